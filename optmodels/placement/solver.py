"""Exact placement: one MILP for a small case, and decomposition first for any other."""

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from instances.placement.parts import independent_parts
from optmodels.core.local_search import climb
from optmodels.core.solver import ExactSolver
from optmodels.placement.decomposition import Decomposition
from optmodels.placement.feeder_pricing import MAX_SITES_FOR_CUTS, Feeder, pricing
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
        evaluator, sites = self.evaluator, len(self.evaluator.choices)
        # Cuts close a nonlinear gap far sooner feeder by feeder than in all feeders at once.
        separable = not evaluator.linear and not incumbent.goal.all_caps(evaluator)
        by_weight = "unrestored_weight" in (*incumbent.goal.weights, *incumbent.goal.caps)
        by_substation = by_weight or evaluator.problem.settings.placement.sites == "substations"
        if not by_substation and (sites > SMALL_SITES or separable):
            self.decompose(incumbent, time_budget)
            hopeless = evaluator.markov and not evaluator.problem.generators and sites > 2 * MAX_SITES_FOR_CUTS
            if incumbent.settled or sites > MAX_MILP_SITES or (hopeless and incumbent.feasible):
                return
        climb(incumbent, time_budget.share(0.2))
        super().search(incumbent, time_budget)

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
