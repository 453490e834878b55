"""The points of a Pareto front that are known so far, and what the solves behind them have proven."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.pareto import nondominated
from evaluators.core.time_budget import TimeBudget, relative_gap
from instances.arrays import Floats, Ints
from optmodels.core.solver import ExactSolver

RESOLUTION = 1e-7  # points closer than this share of an objective's size count as one
TIGHT_GAP = 1e-9  # for the solves that prove a front complete


class CappedSolve(NamedTuple):
    """No plan within the caps has an augmented objective below the bound."""

    caps: Floats  # on every objective but the last
    found: Floats | None  # the objective values of the best plan, if there was one
    bound: float
    tight: bool  # whether it was solved to TIGHT_GAP


class PartialFront:
    """The last objective is minimised and the others are capped. Points are in the order of the first objective.

    The augmented objective is the last one plus a tiny weight on the others, which breaks ties.
    """

    def __init__(self, solver: ExactSolver, objectives: Sequence[str], wanted: int, time_budget: TimeBudget) -> None:
        self.solver = solver
        self.objectives = list(objectives)
        self.wanted = wanted  # the number of points asked for
        self.time_budget = time_budget
        self.plans: Ints = np.zeros((0, len(solver.evaluator.choices)), np.int32)
        self.objective_values = np.zeros((0, len(objectives)))  # by point and objective
        self.size = np.ones(len(objectives))  # each objective's largest magnitude
        self.weights = np.eye(len(objectives))[-1]  # of the augmented objective
        self.solves: list[CappedSolve] = []
        self._columns = [solver.evaluator.objectives.index(name) for name in objectives]

    def __len__(self) -> int:
        return len(self.plans)

    def augment(self, anchors: list[Incumbent]) -> None:
        """Sets the weights, once each objective has been minimised alone. Those bounds hold under any caps."""
        self.size = np.maximum(np.abs(self.objective_values).max(axis=0), 1e-12)
        self.weights[:-1] = RESOLUTION * self.size[-1] / self.size[:-1]
        no_caps = np.full(len(self.objectives) - 1, np.inf)
        bound = float(self.weights @ [anchor.bound for anchor in anchors])
        self.solves.append(CappedSolve(no_caps, None, bound, tight=False))

    def minimise(self, goal: Goal, gap: float, time_share: float | None = None) -> Incumbent:
        """Solves the goal, starting from the known plans, and adds the best plan if nothing dominates it."""
        time_share = time_share or 1 / np.clip(self.wanted - len(self) + 2, 3, 24)
        incumbent = self.solver.solve(goal, self.time_budget.share(time_share, gap, reporting=False), self.plans)
        if incumbent.feasible and incumbent.plan is not None:
            plans = np.vstack((self.plans, incumbent.plan))
            objective_values = np.vstack((self.objective_values, self._score(incumbent.plan)))
            kept = nondominated(objective_values)
            self.plans = plans[kept]
            self.objective_values = objective_values[kept]
        self.time_budget.say(f"{len(self)} points")
        return incumbent

    def minimise_under(self, caps: Floats, tight: bool = False) -> None:
        """Minimises the augmented objective under the caps, and records what that has proven."""
        goal = Goal(
            weights=dict(zip(self.objectives, self.weights.tolist(), strict=True)),
            caps={name: float(cap) for name, cap in zip(self.objectives, caps, strict=False) if cap < math.inf},
        )
        best = self.minimise(goal, TIGHT_GAP if tight else self.time_budget.gap)
        found = self._score(np.asarray(best.plan)) if best.feasible else None
        self.solves.append(CappedSolve(caps, found, best.bound, tight))

    def bound_under(self, caps: Floats) -> float:
        """The best bound on the augmented objective under the caps. A solve under looser caps gives one too."""
        return max((solve.bound for solve in self.solves if (solve.caps >= caps).all()), default=-math.inf)

    def gap_of(self, point: Floats) -> float:
        """The gap in the last objective, among the plans that are no worse than the point in the others."""
        others = point[:-1]
        bound = self.bound_under(others - 1e-9 * np.abs(others))
        return relative_gap(point[-1], bound - self.weights[:-1] @ others)

    def _score(self, plan: Ints) -> Floats:
        return self.solver.evaluator.score(plan).objective_values[0, self._columns]
