"""A plan that is changed move by move, with its totals and the goal that it is judged by."""

import math
from collections.abc import Mapping

import numpy as np

from evaluators.core.incumbent import Goal
from evaluators.core.scoring import TOLERANCE, excess
from heuristics.encodings.neighbourhood import Moves
from heuristics.search import BudgetSpentError, Search
from instances.arrays import Floats, Ints

ROUNDING = 1e-10  # relative; a smaller gain is none


class Walk:
    """Totals and effects have a row for each objective in `names`, and a last one for the violation of other limits."""

    totals: Floats  # of the state, once it has been submitted

    def __init__(self, search: Search) -> None:
        self.search = search
        self.evaluator = evaluator = search.encoding.evaluator
        needed = [*search.objectives, *(limit.objective for limit in evaluator.limits)]
        self.neighbourhood = search.encoding.neighbourhood(needed)
        spending = [name for name in self.neighbourhood.spending if name in evaluator.objectives]
        money = [name for name in (*search.objectives, *spending) if name in spending][:1]
        self.names = list(dict.fromkeys(needed + money))
        self.money = self.names.index(money[0]) if money else None
        self._columns = [*map(evaluator.objectives.index, self.names), -1]
        self._paid_ahead = 0.0  # of an evaluation, since the count is in whole ones
        self.aim(search.objectives[0], {})
        self.state = self.first_state(search.objectives[0])

    def aim(self, objective: str, caps: Mapping[str, float]) -> None:
        """From now on minimises this objective, under these caps and the case's limits."""
        all_caps = Goal({}, caps).all_caps(self.evaluator)
        self.objective = self.names.index(objective)
        self.capped = np.array([self.names.index(name) for name in all_caps], dtype=np.int64)
        self.most = np.array(list(all_caps.values()), dtype=float)

    def first_state(self, objective: str) -> Ints:
        start = self.search.start
        return self.neighbourhood.first_state(objective) if start is None else self.neighbourhood.state_of(start)

    @property
    def plan(self) -> Ints:
        return np.array(self.neighbourhood.plans_of(self.state[None])[0])

    def submit(self) -> None:
        """Has the whole plan scored, and kept if it is good. That also clears the totals of any rounding."""
        self._require(1)
        values, violation = (scores[0] for scores in self.search.score(self.plan[None]))
        for limit in self.evaluator.limits:
            violation -= excess(values[self.evaluator.objectives.index(limit.objective)], limit.most)
        own = float(violation) if violation > ROUNDING else 0.0
        own = self.neighbourhood.violation_by_parts(self.state, own, self._charge)
        self.totals = np.append(values, own)[self._columns]

    def submit_last(self) -> None:
        """With the one evaluation that is kept back for the moment when the budget ends."""
        if self.search.evaluations_left >= 1:
            self.search.score(self.plan[None])

    def effects(self, state: Ints, moves: Moves) -> Floats:
        """By total and move. Each call counts as a whole number of evaluations, and as one at least."""
        self._paid_ahead = 0.0
        self._charge(ROUNDING)
        return self.neighbourhood.effects(state, moves, self._charge)[:, self._columns].T

    def _charge(self, evaluations: float) -> None:
        due = max(0, math.ceil(evaluations - self._paid_ahead - ROUNDING / 2))
        self._require(due)
        self.search.time_budget.count(due)
        self._paid_ahead += due - evaluations

    def _require(self, evaluations: int) -> None:
        if evaluations >= self.search.evaluations_left or self.search.time_budget.over:
            raise BudgetSpentError

    def violation(self, totals: Floats) -> Floats:
        """Of all limits and caps, for one column of totals or for many."""
        violation = np.where(totals[-1] > ROUNDING, totals[-1], 0.0)
        for row, most in zip(self.capped, self.most, strict=True):
            over = (totals[row] - most) / (abs(most) or 1.0)
            violation = violation + np.where(over > TOLERANCE / 2, over, 0.0)
        return violation

    def standing(self, totals: Floats) -> tuple[float, float]:
        """Lower is better: less violation wins, and then the lower objective."""
        return float(self.violation(totals)), float(totals[self.objective])
