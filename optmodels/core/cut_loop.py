"""The loop behind every exact answer: HiGHS proposes, the evaluator decides, and a cut mends any difference."""

import math

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats
from optmodels.core import highs
from optmodels.core.formulation import Formulation

MAX_ROUNDS = 200


def _scale(incumbent: Incumbent) -> float:
    """HiGHS's tolerances are absolute, so objectives are brought to a size at which they do not matter."""
    return 1e4 / abs(incumbent.value) if 1e-12 < abs(incumbent.value) < math.inf else 1.0


def prove(formulation: Formulation, incumbent: Incumbent, time_budget: TimeBudget, enough: float = math.inf) -> None:
    """Goes on until the gap is closed, the time is up, or the bound has reached `enough`."""
    scale = _scale(incumbent)
    formulation.set_goal(incumbent.goal, scale)

    def on_solution(values: Floats) -> None:
        incumbent.offer(formulation.plan_of(values))

    def on_bound(bound: float) -> bool:
        if math.isfinite(bound):
            incumbent.raise_bound(min(bound / scale, formulation.outside_bound))
        return (
            incumbent.settled
            or incumbent.bound >= enough
            or (math.isfinite(bound) and time_budget.closed(incumbent.upper, bound / scale))
        )

    watch = highs.Watch(formulation.choices, on_solution, on_bound)
    gap = time_budget.gap * (0.99 if formulation.is_exact else 0.25)
    for _ in range(MAX_ROUNDS):
        if incumbent.settled or incumbent.bound >= enough or time_budget.over:
            return
        if incumbent.plan is not None and incumbent.feasible:
            formulation.start_from(incumbent.plan)
        outcome = highs.solve(
            formulation.model, time_budget.share(gap=gap), incumbent.feasible, watch=watch, **formulation.highs_options
        )
        if outcome.found:
            incumbent.offer(plan := formulation.plan())
        # Excluded plans have all been scored, so the bound may hold for the rest alone.
        incumbent.raise_bound(min(outcome.bound / scale, formulation.outside_bound))
        if not (outcome.found and outcome.finished) or time_budget.closed(incumbent.upper, outcome.bound / scale):
            return
        if not formulation.refine(plan):
            formulation.exclude(plan)


def least_excess(formulation: Formulation, incumbent: Incumbent, time_budget: TimeBudget) -> None:
    formulation.set_goal(incumbent.goal, _scale(incumbent), closest=True)
    for _ in range(5):
        if not highs.solve(formulation.model, time_budget, **formulation.highs_options).found:
            return
        incumbent.offer(plan := formulation.plan())
        if not formulation.refine(plan):
            return


def solve_extended(formulation: Formulation, goal: Goal, time_budget: TimeBudget) -> Incumbent:
    """For a model with a user's own constraints. The evaluator cannot see those, so only HiGHS may propose."""
    incumbent = Incumbent(formulation.evaluator, goal, time_budget)
    prove(formulation, incumbent, time_budget)
    return incumbent
