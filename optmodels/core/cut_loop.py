"""The loop behind every exact answer: HiGHS proposes, the evaluator decides, and a cut mends any difference."""

import math

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats
from optmodels.core import highs
from optmodels.core.formulation import Formulation

MAX_ROUNDS = 200
_MAX_ROUNDS_FOR_LEAST_EXCESS = 5


def prove(formulation: Formulation, incumbent: Incumbent, time_budget: TimeBudget, enough: float = math.inf) -> None:
    """Improves the incumbent's plan and bound until the gap closes, the time is up, or the bound reaches `enough`.

    A model may think better of a plan than the evaluator does. It is then refined at that plan, or else the plan
    is excluded, and HiGHS runs again. An excluded plan has been scored, so the bound need only cover the others.
    """
    scale = _objective_scale(incumbent)
    formulation.set_goal(incumbent.goal, scale)

    def done() -> bool:
        return incumbent.settled or incumbent.bound >= enough

    def raise_bound(model_bound: float) -> None:
        incumbent.raise_bound(min(model_bound / scale, formulation.outside_bound))

    def model_has_no_better_plan(model_bound: float) -> bool:
        return time_budget.closed(incumbent.upper, model_bound / scale)

    def on_solution(values: Floats) -> None:
        incumbent.offer(formulation.plan_of(values))

    def on_bound(model_bound: float) -> bool:
        if not math.isfinite(model_bound):
            return done()
        raise_bound(model_bound)
        return done() or model_has_no_better_plan(model_bound)

    watch = highs.Watch(formulation.choices, on_solution, on_bound)
    # An inexact model leaves most of the gap for its difference from the evaluator.
    gap = time_budget.gap * (0.99 if formulation.is_exact else 0.25)
    for _ in range(MAX_ROUNDS):
        if done() or time_budget.over:
            return
        if incumbent.plan is not None and incumbent.feasible:
            formulation.start_from(incumbent.plan)
        outcome = highs.solve(
            formulation.model,
            time_budget.share(gap=gap),
            warm=incumbent.feasible,
            watch=watch,
            **formulation.highs_options,
        )
        if not outcome.found:
            raise_bound(outcome.bound)
            return
        plan = formulation.plan()
        incumbent.offer(plan)
        raise_bound(outcome.bound)
        if not outcome.finished or model_has_no_better_plan(outcome.bound):
            return
        if not formulation.refine(plan):
            formulation.exclude(plan)


def least_excess(formulation: Formulation, incumbent: Incumbent, time_budget: TimeBudget) -> None:
    """Looks for the plan that breaks the limits least. It proves nothing."""
    formulation.set_goal(incumbent.goal, _objective_scale(incumbent), closest=True)
    for _ in range(_MAX_ROUNDS_FOR_LEAST_EXCESS):
        if not highs.solve(formulation.model, time_budget, **formulation.highs_options).found:
            return
        plan = formulation.plan()
        incumbent.offer(plan)
        if not formulation.refine(plan):
            return


def solve_extended(formulation: Formulation, goal: Goal, time_budget: TimeBudget) -> Incumbent:
    """Solves a model with a user's own constraints. The evaluator cannot see those, so only HiGHS may propose."""
    incumbent = Incumbent(formulation.evaluator, goal, time_budget)
    prove(formulation, incumbent, time_budget)
    return incumbent


def _objective_scale(incumbent: Incumbent) -> float:
    """HiGHS's tolerances are absolute, so objectives are brought to a size at which they do not matter."""
    return 1e4 / abs(incumbent.value) if 1e-12 < abs(incumbent.value) < math.inf else 1.0
