"""The loop behind every exact answer: HiGHS proposes, the evaluator decides, and a cut mends any difference."""

import math
from abc import ABC, abstractmethod
from contextlib import suppress

import numpy as np

from evaluators.effort import Effort, OutOfTimeError
from evaluators.scoring import Evaluator, Goal, Incumbent
from instances.arrays import Floats, Ints
from optmodels import highs
from optmodels.formulation import Formulation

MAX_ROUNDS = 200
MAX_DECISIONS_TO_CLIMB = 1500


class ExactSolver(ABC):
    """Solves any goal on one problem, so that the points of a front can share what it has built."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self._whole: Formulation | None = None

    @abstractmethod
    def formulate(self, effort: Effort) -> Formulation:
        """The whole problem as one MILP."""

    def search(self, incumbent: Incumbent, effort: Effort) -> None:
        prove(self.whole(effort), incumbent, effort)

    def come_closest(self, incumbent: Incumbent, effort: Effort) -> None:
        least_excess(self.whole(effort), incumbent, effort)

    def whole(self, effort: Effort) -> Formulation:
        self._whole = self._whole or self.formulate(effort)
        return self._whole

    def solve(self, goal: Goal, effort: Effort, starts: Ints | None = None, closest: bool = False) -> Incumbent:
        """With `closest`, an infeasible problem yields the plan that breaks its limits least."""
        incumbent = Incumbent(self.evaluator, goal, effort)
        incumbent.offer(self.evaluator.idle())
        if starts is not None and len(starts):
            incumbent.offer(starts)
        with suppress(OutOfTimeError):
            self.search(incumbent, effort)
            if closest and not incumbent.feasible and not effort.over:
                self.come_closest(incumbent, effort.share(min(1.0, 20 / effort.remaining), gap=max(effort.gap, 1e-3)))
        return incumbent


def single_changes(plan: Ints, choices: Ints) -> Ints:
    """Every plan that differs from this one in at most one decision."""
    decision, option = np.nonzero(np.arange(choices.max(initial=0)) < choices[:, None])
    plans = np.repeat(plan[None], len(decision), axis=0)
    plans[np.arange(len(decision)), decision] = option
    return plans


def climb(incumbent: Incumbent, effort: Effort) -> None:
    """Local search for a start: makes the best single change until none helps."""
    choices, before = incumbent.evaluator.choices, None
    while incumbent.plan is not before and 0 < len(choices) <= MAX_DECISIONS_TO_CLIMB and not effort.over:
        before = incumbent.plan
        incumbent.offer(single_changes(np.asarray(before), choices))


def _scale(incumbent: Incumbent) -> float:
    """HiGHS's tolerances are absolute, so objectives are brought to a size at which they do not matter."""
    return 1e4 / abs(incumbent.value) if 1e-12 < abs(incumbent.value) < math.inf else 1.0


def prove(formulation: Formulation, incumbent: Incumbent, effort: Effort, enough: float = math.inf) -> None:
    """Goes on until the gap is closed, the time is up, or the bound has reached `enough`."""
    scale = _scale(incumbent)
    formulation.aim(incumbent.goal, scale)

    def on_solution(values: Floats) -> None:
        incumbent.offer(formulation.plan_of(values))

    def on_bound(bound: float) -> bool:
        if math.isfinite(bound):
            incumbent.raise_bound(min(bound / scale, formulation.outside_bound))
        return (
            incumbent.settled
            or incumbent.bound >= enough
            or (math.isfinite(bound) and effort.closed(incumbent.upper, bound / scale))
        )

    watch = highs.Watch(formulation.choices, on_solution, on_bound)
    gap = effort.gap * (0.99 if formulation.faithful else 0.25)
    for _ in range(MAX_ROUNDS):
        if incumbent.settled or incumbent.bound >= enough or effort.over:
            return
        if incumbent.plan is not None and incumbent.feasible:
            formulation.start_from(incumbent.plan)
        outcome = highs.solve(
            formulation.model, effort.share(gap=gap), incumbent.feasible, watch=watch, **formulation.highs_options
        )
        if outcome.found:
            incumbent.offer(plan := formulation.plan())
        # Excluded plans have all been scored, so the bound may hold for the rest alone.
        incumbent.raise_bound(min(outcome.bound / scale, formulation.outside_bound))
        if not (outcome.found and outcome.finished) or effort.closed(incumbent.upper, outcome.bound / scale):
            return
        if not formulation.refine(plan):
            formulation.exclude(plan)


def least_excess(formulation: Formulation, incumbent: Incumbent, effort: Effort) -> None:
    formulation.aim(incumbent.goal, _scale(incumbent), closest=True)
    for _ in range(5):
        if not highs.solve(formulation.model, effort, **formulation.highs_options).found:
            return
        incumbent.offer(plan := formulation.plan())
        if not formulation.refine(plan):
            return


def solve_extended(formulation: Formulation, goal: Goal, effort: Effort) -> Incumbent:
    """For a model with a user's own constraints. The evaluator cannot see those, so only HiGHS may propose."""
    incumbent = Incumbent(formulation.evaluator, goal, effort)
    prove(formulation, incumbent, effort)
    return incumbent
