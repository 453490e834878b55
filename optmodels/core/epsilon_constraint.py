"""Exact Pareto fronts by the augmented epsilon-constraint method, for any study's exact solver.

Each objective is first minimised alone, which gives the front's extremes, or anchors. The last objective is then
minimised again and again under caps on the others. With two objectives the caps follow the curve, and with three
they lie on a grid. A solver that can draw a whole curve in one pass does that instead.
"""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.pareto import thinned
from evaluators.core.scoring import excess
from evaluators.core.time_budget import OutOfTimeError, TimeBudget, relative_gap
from instances.arrays import Floats, Ints
from optmodels.core.front_curve import trace_curve
from optmodels.core.partial_front import TIGHT_GAP, CappedSolve, PartialFront
from optmodels.core.solver import ExactSolver

_ONE_PASS_TIME_SHARE = 0.5
_FIRST_SOLVE_TIME_SHARE = 0.3  # it has no plan to start from, and builds what the later solves reuse


class ExactFront(NamedTuple):
    plans: Ints
    gaps: list[float]
    complete: bool  # whether it is proven that no point is missing
    infeasible: bool  # whether it is proven that no plan meets the limits


class EpsilonConstraint:
    def __init__(self, solver: ExactSolver, objectives: Sequence[str], points: int, time_budget: TimeBudget) -> None:
        """The last objective is the one that is minimised."""
        self.front = PartialFront(solver, objectives, points, time_budget)

    def run(self) -> ExactFront:
        return self._at_once() or self._point_by_point()

    def _at_once(self) -> ExactFront | None:
        front = self.front
        curve = None
        if len(front.objectives) == 2:
            capped, minimised = front.objectives
            with suppress(OutOfTimeError):
                time_budget = front.time_budget.share(_ONE_PASS_TIME_SHARE, reporting=False)
                curve = front.solver.whole_curve(capped, minimised, front.wanted, time_budget)
        if curve is None:
            return None
        is_allowed = np.ones(len(curve.objective_values), bool)
        for name, most in Goal({}).all_caps(front.solver.evaluator).items():
            is_allowed &= excess(curve.objective_values[:, front.objectives.index(name)], most) == 0
        allowed = np.flatnonzero(is_allowed)
        plans = curve.plans_at(allowed[thinned(curve.objective_values[allowed], front.wanted)])
        return ExactFront(plans, [0.0] * len(plans), 0 < len(plans) == len(allowed), infeasible=len(allowed) == 0)

    def _point_by_point(self) -> ExactFront:
        front = self.front
        anchors: list[Incumbent] = []
        for name in front.objectives:
            time_share = None if anchors else _FIRST_SOLVE_TIME_SHARE
            anchors.append(front.minimise(Goal({name: 1.0}), front.time_budget.gap, time_share))
            if len(front) == 0:
                return ExactFront(front.plans, [], complete=False, infeasible=anchors[0].bound == math.inf)
        front.augment(anchors)

        if len(front.objectives) == 2:
            complete = trace_curve(front)
        elif len(front) == 1:
            # One plan is best in every objective, which is the only way to prove a front of three complete.
            complete = all(relative_gap(anchor.upper, anchor.bound) <= TIGHT_GAP for anchor in anchors)
        else:
            _search_grids(front)
            complete = False

        kept = thinned(front.objective_values, front.wanted)
        gaps = [front.gap_of(point) for point in front.objective_values[kept]]
        return ExactFront(front.plans[kept], gaps, complete=complete and len(kept) == len(front), infeasible=False)


def _search_grids(front: PartialFront) -> None:
    """Tries ever finer grids of caps, each from loose to tight, until there are enough points."""
    side = max(2, math.ceil(math.sqrt(front.wanted)))
    for steps in (min(side, 3), side, 2 * side, 4 * side):
        capped_values = front.objective_values[:, :-1]
        axes = np.linspace(capped_values.max(axis=0), capped_values.min(axis=0), steps).T
        for caps in map(np.array, itertools.product(*axes)):
            if front.time_budget.over:
                return
            earlier_solves = front.solves[1:]  # The first entry only holds the anchors' bound.
            if not any(_also_answers(solve, caps) for solve in earlier_solves):
                front.minimise_under(caps)
        if len(front) >= front.wanted:
            return


def _also_answers(solve: CappedSolve, caps: Floats) -> bool:
    """A solve under looser caps settles these too, if it found nothing or a plan that meets them."""
    if not (solve.caps >= caps).all():
        return False
    return solve.found is None or bool((solve.found[:-1] <= caps).all())
