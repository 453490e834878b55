"""Best benefit for the money first.

A table holds the effect of every option of every decision. A purchase outdates the entries of its own part of the
network, and these are scored again when they come to the top.
"""

import math

import numpy as np

from evaluators.core.time_budget import TimeBudget
from heuristics.baselines.walk import ROUNDING, Walk
from heuristics.encodings.neighbourhood import Moves
from instances.arrays import Floats, Ints
from instances.offers import first_rows, rows_of

_NEARLY_THE_BEST = 0.98  # purchases in other parts that are so good are made in the same pass
_FEWEST_TRIALS = 8
_MOST_PARTS_AT_A_TIME = 256
_SHARE_FOR_THE_FIRST_SURVEY = 0.4  # of the budget that is left
_SHARE_FOR_A_LATER_SURVEY = 0.1
_PIECES_OF_A_SURVEY = 8
_NEVER = -1


class Greedy:
    """A row of the table is an option of a decision."""

    def __init__(self, walk: Walk, random: np.random.Generator) -> None:
        self.walk = walk
        self.random = random
        self.choices = walk.neighbourhood.choices
        self.first_row = first_rows(self.choices)
        self.decision = np.repeat(np.arange(len(self.choices)), self.choices)
        self.option = np.arange(len(self.decision)) - self.first_row[self.decision]
        self.part = walk.neighbourhood.part[self.decision]
        self.effects = np.zeros((len(walk.names) + 1, len(self.decision)))
        # The clock counts changes to the plan. An entry is up to date unless its part has changed since it was scored.
        self.clock = 0
        self.scored_at: Ints = np.full(len(self.decision), _NEVER)
        self.changed_at: Ints = np.zeros(walk.neighbourhood.part_count, np.int64)
        self.trials = _FEWEST_TRIALS * min(len(np.unique(self.part)), _MOST_PARTS_AT_A_TIME)

    def build(self, share: float, submitting: bool) -> None:
        """Buys until nothing more fits or helps. With `submitting`, the plans on the way are kept for a front.

        One purchase can make another worth more, as a switch does a tie. So all entries are scored again whenever the
        number of purchases has doubled, and at the end. It stops early once it has used that share of the budget.
        """
        if self.walk.money is None:
            return
        search = self.walk.search
        allowed = search.time_budget.share(share)
        last_evaluation = search.time_budget.record.evaluations + share * search.evaluations_left
        self._survey(_SHARE_FOR_THE_FIRST_SURVEY, allowed, last_evaluation)
        bought = 0
        while share == 1 or not (allowed.over or allowed.record.evaluations > last_evaluation):
            more = self.buy(most=max(1, bought), submitting=submitting)
            bought += more
            if not self._survey(_SHARE_FOR_A_LATER_SURVEY, allowed, last_evaluation) and not more:
                return

    def buy(self, held: Ints | None = None, most: float = math.inf, submitting: bool = False) -> int:
        """Mends any broken limit, and then spends what is left. Returns the number of changes that it made."""
        made = 0
        trials = self.trials
        while made < most and self.walk.money is not None:
            scales = self._scales()
            merit = self._merit(self.effects, scales)
            if held is not None:
                merit[self._rows(held)] = 0.0
            rows = np.flatnonzero(merit > 0)
            if not len(rows):
                break
            if len(rows) > trials:
                rows = rows[np.sort(np.argpartition(-merit[rows], trials)[:trials])]
            rows = rows[merit[rows] >= 0.5 * merit.max()]
            self._score(self._outdated(rows))
            merit[rows] = self._merit(self.effects[:, rows], scales)
            rows = rows[(merit[rows] >= _NEARLY_THE_BEST * merit.max()) & (merit[rows] > 0)]
            taken = self._take(rows[np.argsort(-merit[rows], kind="stable")])
            made += taken
            trials = self.trials if taken else min(2 * trials, len(merit))
            if taken and submitting:
                self.walk.submit()
        return made

    def note_changes(self, changed: Ints, around: Ints) -> None:
        """For changes that were made by other means. The entries of the decisions `around` them are scored again."""
        if len(changed) and self.walk.money is not None:
            self._outdate(changed)
            self.effects[:, self._rows(changed)] = 0.0
            self._score(self._outdated(self._rows(np.union1d(changed, around))))

    def saved(self) -> tuple[Floats, Ints, Ints]:
        return self.effects.copy(), self.scored_at.copy(), self.changed_at.copy()

    def restore(self, saved: tuple[Floats, Ints, Ints]) -> None:
        self.effects, self.scored_at, self.changed_at = saved

    def _scales(self) -> tuple[float, float]:
        """The sizes of the objective and of the money."""
        walk = self.walk
        objective, money = (np.abs(self.effects[row]).max() or 1.0 for row in (walk.objective, walk.money))
        return max(objective, abs(walk.totals[walk.objective])), money

    def _merit(self, effects: Floats, scales: tuple[float, float]) -> Floats:
        """The benefit for what an option uses up, or 0 if it does not help or does not fit.

        It uses up a share of the room under each cap. Where it uses none, its price decides. While a limit is broken,
        the benefit is the violation that it removes, and any loss in the objective counts as used up too.
        """
        walk = self.walk
        objective_scale, money_scale = scales
        use = 1e-12 + 1e-6 / money_scale * np.maximum(effects[walk.money], 0.0)
        for row, most in zip(walk.capped, walk.most, strict=True):
            if (room := most - walk.totals[row]) >= 0:
                use += np.maximum(effects[row], 0.0) / max(room, 1e-6 * abs(most), 1e-12)
        violation = walk.violation(walk.totals)
        violation_after = walk.violation(walk.totals[:, None] + effects)
        if violation > 0:
            benefit = violation - violation_after
            use += np.maximum(effects[walk.objective], 0.0) / objective_scale
        else:
            benefit = np.where(violation_after > 0, 0.0, -effects[walk.objective] / objective_scale)
        return np.where(benefit > ROUNDING, benefit / use, 0.0)

    def _take(self, rows: Ints) -> int:
        """Each in turn, unless an earlier one has outdated it or used up its room."""
        walk = self.walk
        standing = walk.standing(walk.totals)
        mending = standing[0] > 0
        taken = 0
        for row in rows.tolist():
            if self.scored_at[row] < self.changed_at[self.part[row]]:
                continue
            totals = walk.totals + self.effects[:, row]
            if not (after := walk.standing(totals)) < standing and taken:
                continue
            decision = self.decision[row]
            walk.state[decision] = self.option[row]
            walk.totals = totals
            standing = after
            own = slice(self.first_row[decision], self.first_row[decision] + self.choices[decision])
            self.effects[:, own] -= self.effects[:, [row]]
            self._outdate([decision])
            taken += 1
            if mending and standing[0] == 0:
                break
        return taken

    def _survey(self, share: float, allowed: TimeBudget, last_evaluation: float) -> bool:
        """Scores the outdated entries, or as many as that share of the budget allows. Returns whether it scored any."""
        evaluations = share * (last_evaluation - allowed.record.evaluations)
        if evaluations < 1 or allowed.over:
            return False
        rows = self._outdated(np.arange(len(self.decision)))
        part_size = np.bincount(self.walk.neighbourhood.part)[self.part[rows]].sum() / max(len(rows), 1)
        affordable = evaluations * len(self.choices) / max(part_size, 1)
        if len(rows) > affordable:
            rows = np.sort(self.random.choice(rows, int(affordable), replace=False))
        time_share = allowed.share(share)
        for piece in np.array_split(rows, min(_PIECES_OF_A_SURVEY, 1 + len(rows) // 1000)):
            self._score(piece)
            if time_share.over:
                break
        return len(rows) > 0

    def _rows(self, decisions: Ints) -> Ints:
        return rows_of(self.first_row[decisions], self.choices[decisions])

    def _outdated(self, rows: Ints) -> Ints:
        is_taken = self.option[rows] == self.walk.state[self.decision[rows]]
        return np.asarray(rows[(self.scored_at[rows] < self.changed_at[self.part[rows]]) & ~is_taken])

    def _outdate(self, changed: Ints | list[int]) -> None:
        neighbourhood = self.walk.neighbourhood
        self.clock += 1
        for part in set(neighbourhood.part[changed].tolist()):
            self.changed_at[neighbourhood.parts_affected(part)] = self.clock

    def _score(self, rows: Ints) -> None:
        if len(rows):
            moves = Moves.of(self.decision[rows], self.option[rows])
            self.effects[:, rows] = self.walk.effects(self.walk.state, moves)
            self.scored_at[rows] = self.clock
