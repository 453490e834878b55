"""Exact placement: one MILP for a small case, and decomposition first for any other. Investment extends it."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.split import NetworkEvaluator
from instances.placement.problem import PlacementProblem
from optmodels.core.curves import Curve
from optmodels.core.local_search import climb
from optmodels.core.solver import ExactSolver
from optmodels.placement.decomposition.cluster_pricing import pricing
from optmodels.placement.decomposition.columns import Columns
from optmodels.placement.decomposition.curve import curve_suits, feeders_curve
from optmodels.placement.decomposition.feeder import MAX_SITES_FOR_CUTS, Feeder
from optmodels.placement.decomposition.search import Decomposition
from optmodels.placement.model import PlacementModel

SMALL_SITES = 40
MAX_MILP_SITES = 3000


class ExactPlacement(ExactSolver):
    evaluator: NetworkEvaluator
    model = PlacementModel

    def __init__(self, evaluator: PlacementEvaluator) -> None:
        super().__init__(evaluator)
        self.placement = evaluator
        self._columns: Columns | None = None

    def formulate(self, time_budget: TimeBudget) -> PlacementModel:
        return self.model(self.evaluator, time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if self._decomposition_suits(incumbent.goal):
            if self.placement.problem.has_generators:
                self.start_without_generators(incumbent, time_budget.share(0.5, reporting=False))
            self.decompose(incumbent, time_budget)
            if incumbent.settled or not self._milp_may_help(incumbent):
                return
        climb(incumbent, time_budget.share(0.2))
        super().search(incumbent, time_budget)

    def with_sites(self, sites: PlacementProblem) -> "ExactPlacement":
        """The solver of the same problem, with other devices and generators on offer."""
        return ExactPlacement(PlacementEvaluator(sites, self.placement.markov))

    @cached_property
    def _without_generators(self) -> "ExactPlacement":
        return self.with_sites(self.placement.problem.without_generators())

    def start_without_generators(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """That problem is quicker to solve, so an offer of generators need not leave the plan worse."""
        solver = self._without_generators
        if len(solver.evaluator.choices) > SMALL_SITES:  # The MILP's turn comes later, with the generators.
            best = Incumbent(solver.evaluator, incumbent.goal, time_budget)
            with suppress(OutOfTimeError):
                solver.decompose(best, time_budget)
        else:
            best = solver.solve(incumbent.goal, time_budget)
        others = best.plan
        if others is not None:
            problem = self.placement.problem
            no_generators = np.zeros(len(problem.generator_offers), np.int32)
            incumbent.offer(np.insert(others, len(problem.device_offers), no_generators))

    def _has_tree_form(self, goal: Goal) -> bool:
        by_weight = "unrestored_weight" in (*goal.weights, *goal.caps)
        return not by_weight and self.placement.problem.settings.placement.sites != "substations"

    def _decomposition_suits(self, goal: Goal) -> bool:
        evaluator = self.evaluator
        if not self._has_tree_form(goal):
            return False
        # With no shared limit, cuts close a nonlinear gap far sooner feeder by feeder than in all feeders at once.
        needs_cuts_only = not evaluator.linear and not goal.all_caps(evaluator)
        return len(evaluator.choices) > SMALL_SITES or needs_cuts_only

    def _milp_may_help(self, incumbent: Incumbent) -> bool:
        """On many sites, the MILP's bound on a Markov objective is no better than the decomposition's."""
        only_markov_gap = self.placement.markov and incumbent.feasible
        return len(self.evaluator.choices) <= (2 * MAX_SITES_FOR_CUTS if only_markov_gap else MAX_MILP_SITES)

    def _feeder_columns(self, time_budget: TimeBudget) -> Columns:
        """The feeders' plans are kept, and so serve every later goal, such as the next point of a front."""
        if self._columns is None:
            time_budget.check()
            count = len(self.evaluator.split_in_time(time_budget).evaluators)
            feeders = [Feeder(self.evaluator, number, self.model) for number in time_budget.in_time(range(count))]
            self._columns = Columns(self.evaluator, feeders)
        return self._columns

    def decompose(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        columns = self._feeder_columns(time_budget)
        with pricing(columns.feeders, self.placement.problem.settings.solver.scheduler) as feeder_pricing:
            Decomposition(feeder_pricing, columns, incumbent, time_budget).run()

    def whole_curve(self, capped: str, minimised: str, points: int, time_budget: TimeBudget) -> Curve | None:
        if not self._has_tree_form(Goal({minimised: 1.0})):
            return None
        self.evaluator.split_in_time(time_budget)
        if not curve_suits(self.evaluator, capped, minimised, points):
            return None
        columns = self._feeder_columns(time_budget)
        with pricing(columns.feeders, self.placement.problem.settings.solver.scheduler) as feeder_pricing:
            return feeders_curve(feeder_pricing, columns, capped, minimised, time_budget)

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if not self._decomposition_suits(incumbent.goal):
            super().come_closest(incumbent, time_budget)
