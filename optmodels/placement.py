"""Exact placement: one MILP for a small case, and decomposition first for any other."""

from evaluators.effort import Effort
from evaluators.placement import PlacementEvaluator
from evaluators.scoring import Incumbent
from instances.feeders import independent_parts
from optmodels.decomposition import Decomposition
from optmodels.feeder_pricing import MAX_SITES_FOR_CUTS, Feeder, pricing
from optmodels.placement_model import PlacementModel
from optmodels.proof import ExactSolver, climb

SMALL_SITES = 40
MAX_MILP_SITES = 3000


class ExactPlacement(ExactSolver):
    evaluator: PlacementEvaluator

    def __init__(self, evaluator: PlacementEvaluator) -> None:
        super().__init__(evaluator)
        self._feeders: list[Feeder] = []

    def formulate(self, effort: Effort) -> PlacementModel:
        return PlacementModel(self.evaluator, effort)

    def search(self, incumbent: Incumbent, effort: Effort) -> None:
        evaluator, sites = self.evaluator, len(self.evaluator.choices)
        # Cuts close a nonlinear gap far sooner feeder by feeder than in all feeders at once.
        separable = not evaluator.linear and not incumbent.goal.all_caps(evaluator)
        by_weight = "unrestored_weight" in (*incumbent.goal.weights, *incumbent.goal.caps)
        by_substation = by_weight or evaluator.problem.settings.placement.sites == "substations"
        if not by_substation and (sites > SMALL_SITES or separable):
            self.decompose(incumbent, effort)
            hopeless = evaluator.markov and not evaluator.problem.generators and sites > 2 * MAX_SITES_FOR_CUTS
            if incumbent.settled or sites > MAX_MILP_SITES or (hopeless and incumbent.feasible):
                return
        climb(incumbent, effort.share(0.2))
        super().search(incumbent, effort)

    def decompose(self, incumbent: Incumbent, effort: Effort) -> None:
        if not self._feeders:
            feeders = []
            for part in independent_parts(self.evaluator.problem):
                effort.check()
                feeders.append(Feeder(part))
            self._feeders = feeders
        with pricing(self._feeders, self.evaluator.problem.settings.solver.scheduler) as feeder_pricing:
            Decomposition(feeder_pricing, incumbent, effort).run()

    def come_closest(self, incumbent: Incumbent, effort: Effort) -> None:
        if not self._feeders:
            super().come_closest(incumbent, effort)
