"""The steps that every study's exact solver takes. A study supplies its model, and may supply a faster search."""

from abc import ABC, abstractmethod
from contextlib import suppress

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.scoring import Evaluator
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from instances.arrays import Ints
from optmodels.core.curves import Curve
from optmodels.core.cut_loop import least_excess, prove
from optmodels.core.formulation import Formulation

# The closest plan to an infeasible problem only explains what is wrong, so it gets little time and a loose gap.
_CLOSEST_SECONDS = 20
_CLOSEST_GAP = 1e-3


class ExactSolver(ABC):
    """Solves any goal on one problem, so that the points of a front can share what it has built."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self._whole: Formulation | None = None

    @abstractmethod
    def formulate(self, time_budget: TimeBudget) -> Formulation:
        """Builds the whole problem as one MILP."""

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """Improves the incumbent's plan and bound until the gap closes or the time is up."""
        prove(self.whole(time_budget), incumbent, time_budget)

    def whole_curve(self, capped: str, minimised: str, points: int, time_budget: TimeBudget) -> Curve | None:
        """A front of two objectives in one pass, where that is quicker than solving for that many points."""
        return None

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """Offers the incumbent the plans that break the limits least."""
        least_excess(self.whole(time_budget), incumbent, time_budget)

    def whole(self, time_budget: TimeBudget) -> Formulation:
        """The model from `formulate`, which is built only once."""
        self._whole = self._whole or self.formulate(time_budget)
        return self._whole

    def solve(
        self, goal: Goal, time_budget: TimeBudget, starts: Ints | None = None, closest: bool = False
    ) -> Incumbent:
        """Searches from the best of `starts` and the plan that does nothing.

        With `closest`, an infeasible problem yields the plan that breaks its limits least.
        """
        incumbent = Incumbent(self.evaluator, goal, time_budget)
        incumbent.offer(self.evaluator.idle())
        if starts is not None and len(starts):
            incumbent.offer(starts)
        with suppress(OutOfTimeError):
            self.search(incumbent, time_budget)
            if closest and not incumbent.feasible and not time_budget.over:
                time_share = min(1.0, _CLOSEST_SECONDS / time_budget.remaining)
                self.come_closest(incumbent, time_budget.share(time_share, gap=max(time_budget.gap, _CLOSEST_GAP)))
        return incumbent
