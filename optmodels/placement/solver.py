"""Exact placement: one MILP for a small case, and decomposition first for any other."""

from dataclasses import replace
from functools import cached_property

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from instances.placement.offers import GeneratorOffers
from instances.placement.parts import independent_parts
from optmodels.core.local_search import climb
from optmodels.core.solver import ExactSolver
from optmodels.placement.cluster_pricing import pricing
from optmodels.placement.decomposition import Decomposition
from optmodels.placement.feeder import MAX_SITES_FOR_CUTS, Feeder
from optmodels.placement.model import PlacementModel

SMALL_SITES = 40
MAX_MILP_SITES = 3000


class ExactPlacement(ExactSolver):
    evaluator: PlacementEvaluator

    def __init__(self, evaluator: PlacementEvaluator) -> None:
        super().__init__(evaluator)
        self._feeders: list[Feeder] = []

    def formulate(self, time_budget: TimeBudget) -> PlacementModel:
        return PlacementModel(self.evaluator, time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if self._decomposition_suits(incumbent.goal):
            if self.evaluator.problem.has_generators:
                self.start_without_generators(incumbent, time_budget.share(0.3, reporting=False))
            self.decompose(incumbent, time_budget)
            if incumbent.settled or not self._milp_may_help(incumbent):
                return
        climb(incumbent, time_budget.share(0.2))
        super().search(incumbent, time_budget)

    @cached_property
    def _without_generators(self) -> "ExactPlacement":
        problem = self.evaluator.problem
        devices_only = replace(problem, generator_offers=GeneratorOffers(problem.settings.rdg))
        return ExactPlacement(PlacementEvaluator(devices_only, self.evaluator.markov))

    def start_without_generators(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """That problem is far quicker to solve, so an offer of generators need not leave the plan worse."""
        devices = self._without_generators.solve(incumbent.goal, time_budget).plan
        if devices is not None:
            plan = self.evaluator.idle()
            plan[: len(devices)] = devices
            incumbent.offer(plan)

    def _decomposition_suits(self, goal: Goal) -> bool:
        evaluator = self.evaluator
        by_weight = "unrestored_weight" in (*goal.weights, *goal.caps)
        if by_weight or evaluator.problem.settings.placement.sites == "substations":
            return False
        # With no shared limit, cuts close a nonlinear gap far sooner feeder by feeder than in all feeders at once.
        needs_cuts_only = not evaluator.linear and not goal.all_caps(evaluator)
        return len(evaluator.choices) > SMALL_SITES or needs_cuts_only

    def _milp_may_help(self, incumbent: Incumbent) -> bool:
        """On many sites, the MILP's bound on a Markov objective is no better than the decomposition's."""
        sites = len(self.evaluator.choices)
        only_markov_gap = self.evaluator.markov and not self.evaluator.problem.has_generators and incumbent.feasible
        return sites <= (2 * MAX_SITES_FOR_CUTS if only_markov_gap else MAX_MILP_SITES)

    def decompose(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if not self._feeders:
            feeders = []
            for part in independent_parts(self.evaluator.problem):
                time_budget.check()
                feeders.append(Feeder(part))
            self._feeders = feeders
        with pricing(self._feeders, self.evaluator.problem.settings.solver.scheduler) as feeder_pricing:
            Decomposition(feeder_pricing, incumbent, time_budget).run()

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if not self._feeders:
            super().come_closest(incumbent, time_budget)
