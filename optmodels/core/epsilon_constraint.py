"""Exact Pareto fronts by the augmented epsilon-constraint method, for any study's exact solver.

One objective is minimised and the others are capped. A tiny weight on the capped ones breaks ties, and the
plans found so far are every solve's warm starts.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.pareto import nondominated, thinned
from evaluators.core.time_budget import TimeBudget, relative_gap
from instances.arrays import Floats, Ints
from optmodels.core.solver import ExactSolver

RESOLUTION = 1e-7  # points closer than this share of an objective's size count as one
_TIGHT_GAP = 1e-9


class ExactFront(NamedTuple):
    plans: Ints
    gaps: list[float]
    complete: bool
    infeasible: bool


class _Solve(NamedTuple):
    caps: Floats
    found: Floats | None
    bound: float  # on the augmented objective
    tight: bool


class EpsilonConstraint:
    def __init__(self, solver: ExactSolver, objectives: Sequence[str], points: int, time_budget: TimeBudget) -> None:
        """The last objective is the one that is minimised."""
        self.solver, self.names, self.points, self.time_budget = solver, list(objectives), points, time_budget
        self.columns = [solver.evaluator.objectives.index(name) for name in objectives]
        self.plans: Ints = np.zeros((0, len(solver.evaluator.choices)), np.int32)
        self.objective_values = np.zeros((0, len(objectives)))
        self.weights, self.size = np.eye(len(objectives))[-1], np.ones(len(objectives))
        self.solves: list[_Solve] = []

    def run(self) -> ExactFront:
        anchors: list[Incumbent] = []
        for name in self.names:
            anchors.append(self._minimise(Goal({name: 1.0}), self.time_budget.gap, share=None if anchors else 0.3))
            if not len(self.plans):
                return ExactFront(self.plans, [], False, anchors[0].bound == math.inf)
        self.size = np.maximum(np.abs(self.objective_values).max(axis=0), 1e-12)
        self.weights[:-1] = RESOLUTION * self.size[-1] / self.size[:-1]
        self.solves.append(_Solve(np.full(len(self.names) - 1, np.inf), None, self._augmented_bound(anchors), False))
        complete = self._along_a_curve() if len(self.names) == 2 else self._on_a_grid(anchors)
        kept = thinned(self.objective_values, self.points)
        return ExactFront(
            self.plans[kept],
            [self._gap(loss) for loss in self.objective_values[kept]],
            complete and len(kept) == len(self.objective_values),
            False,
        )

    def _augmented_bound(self, anchors: list[Incumbent]) -> float:
        return float(self.weights @ [anchor.bound for anchor in anchors])

    def _minimise(self, goal: Goal, gap: float, share: float | None = None) -> Incumbent:
        share = share or 1 / np.clip(self.points - len(self.plans) + 2, 3, 24)
        incumbent = self.solver.solve(goal, self.time_budget.share(share, gap, reporting=False), self.plans)
        if incumbent.feasible and incumbent.plan is not None:
            plans = np.vstack((self.plans, incumbent.plan))
            objective_values = np.vstack(
                (self.objective_values, self.solver.evaluator.score(incumbent.plan).objective_values[:, self.columns])
            )
            kept = nondominated(objective_values)
            self.plans, self.objective_values = plans[kept], objective_values[kept]
        self.time_budget.say(f"{len(self.plans)} points")
        return incumbent

    def _capped(self, caps: Floats, tight: bool = False) -> None:
        limits = {name: float(cap) for name, cap in zip(self.names, caps, strict=False) if cap < math.inf}
        goal = Goal(dict(zip(self.names, self.weights.tolist(), strict=True)), limits)
        best = self._minimise(goal, _TIGHT_GAP if tight else self.time_budget.gap)
        found = (
            self.solver.evaluator.score(np.asarray(best.plan)).objective_values[0, self.columns]
            if best.feasible
            else None
        )
        self.solves.append(_Solve(caps, found, best.bound, tight))

    def _gap(self, loss: Floats) -> float:
        """Of the minimised objective, among the plans that are no worse in the others."""
        covering = (solve.bound for solve in self.solves if (solve.caps >= loss[:-1] - 1e-9 * np.abs(loss[:-1])).all())
        return relative_gap(loss[-1], max(covering, default=-math.inf) - self.weights[:-1] @ loss[:-1])

    def _along_a_curve(self) -> bool:
        """Splits the widest stretch that may hide a point. Returns whether none is proven to be left."""
        if len(self.objective_values) > 1:
            self._capped(self.objective_values[0, :1])
        while not self.time_budget.over and len(self.objective_values) <= self.points:
            tops = np.append(self.objective_values[1:, 0] - RESOLUTION * self.size[0], np.inf)
            caps = np.array([solve.caps[0] for solve in self.solves])
            if (cap := self._next_cap(tops[:-1], caps)) is not None:
                known = self.plans, self.objective_values
                self._capped(np.array([cap]))
                if len(self.objective_values) > self.points:
                    self.plans, self.objective_values = known
                    return False
                continue
            bounds = np.array([solve.bound for solve in self.solves])
            proven = [
                bounds[caps >= top].max() >= value - 5 * _TIGHT_GAP * abs(value) - 1e-12
                for top, value in zip(tops, self.objective_values @ self.weights, strict=True)
            ]
            if all(proven):
                before = len(self.objective_values), self.objective_values[0, 0]
                least = self._minimise(Goal({self.names[0]: 1.0}), _TIGHT_GAP)
                if before == (len(self.objective_values), self.objective_values[0, 0]):
                    return least.settled
            elif any(solve.tight and solve.caps[0] == tops[proven.index(False)] for solve in self.solves):
                return False
            else:
                self._capped(tops[[proven.index(False)]], tight=True)
        return False

    def _next_cap(self, tops: Floats, caps: Floats) -> float | None:
        """None once a cap just below every point has been tried."""
        best, widest, span = None, -1.0, np.maximum(np.ptp(self.objective_values, axis=0), 1e-300)
        for left, right, top in zip(self.objective_values, self.objective_values[1:], tops, strict=False):
            tried = caps[(caps >= left[0]) & (caps < right[0])]
            low = tried.max(initial=left[0])
            width = math.hypot((top - low) / span[0], (left[1] - right[1]) / span[1])
            if low < top and width > widest:
                # Halving spreads the points; stepping down from the right needs only one solve for each.
                stepping = len(tried) > 2 or len(self.objective_values) >= min(self.points, 40)
                best, widest = top if stepping else (low + top) / 2, width
        return best

    def _on_a_grid(self, anchors: list[Incumbent]) -> bool:
        """Finer grids follow until there are enough points. Only a front of one ideal point is ever complete."""
        if len(self.objective_values) == 1:
            return all(relative_gap(anchor.upper, anchor.bound) <= _TIGHT_GAP for anchor in anchors)
        side = max(2, math.ceil(math.sqrt(self.points)))
        for steps in (min(side, 3), side, 2 * side, 4 * side):
            axes = np.linspace(
                self.objective_values[:, :-1].max(axis=0), self.objective_values[:, :-1].min(axis=0), steps
            ).T
            for caps in map(np.array, itertools.product(*axes)):
                if self.time_budget.over:
                    return False
                if not any(self._answers(solve, caps) for solve in self.solves[1:]):
                    self._capped(caps)
            if len(self.objective_values) >= self.points:
                break
        return False

    @staticmethod
    def _answers(solve: _Solve, caps: Floats) -> bool:
        """A solve under looser caps settles these too, if it found nothing or a plan that meets them."""
        return bool((solve.caps >= caps).all() and (solve.found is None or (solve.found[:-1] <= caps).all()))
