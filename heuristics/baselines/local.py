"""Iterated local search.

A round kicks the plan in one or more windows of neighbouring decisions, and in each makes the best move until none
helps. Meanwhile the caps are replaced by prices, so that money can leave one feeder for another. The greedy rule then
brings the plan back within its limits, and the round is undone if the plan has got worse.
"""

import numpy as np

from heuristics.baselines.greedy import Greedy
from heuristics.baselines.prices import marginal_prices
from heuristics.baselines.walk import ROUNDING, Walk
from heuristics.encodings.neighbourhood import Moves
from instances.arrays import Flags, Floats, Ints

_DECISIONS_PER_WINDOW = 50  # sets the most windows in a round
_PRICE_SCATTER = 0.15
_CHANCE_TO_DROP = 0.35
_CHANCE_TO_FORCE = 0.35
_CHANCE_OF_AN_ENABLER = 0.2
_CHANCE_OF_A_PURCHASE = 0.4
_STEP_ON_A_FRONT = 0.05  # of an objective's range


class LocalSearch:
    def __init__(self, walk: Walk, random: np.random.Generator) -> None:
        self.walk = walk
        self.random = random
        self.neighbourhood = walk.neighbourhood
        self.greedy = Greedy(walk, random)
        self.open_decisions = np.flatnonzero(self.neighbourhood.choices > 1)

    def go_to(self, state: Ints) -> None:
        changed = np.flatnonzero(state != self.walk.state)
        if len(changed):
            self.walk.state = state
            self.walk.submit()
            self.greedy.note_changes(changed, changed)

    def improve(self, plan: Ints) -> None:
        """One round from that plan. On a front, one objective is improved under caps near its values in the others."""
        walk = self.walk
        self.go_to(self.neighbourhood.state_of(plan))
        if len(walk.search.objectives) > 1:
            self._aim_near_here()
        if self.greedy.buy():
            walk.submit()
        self.round()

    def round(self) -> None:
        walk = self.walk
        state, totals, table = walk.state.copy(), walk.totals, self.greedy.saved()
        prices = marginal_prices(walk, self.greedy.effects) * self.random.lognormal(0, _PRICE_SCATTER, len(walk.capped))
        kicks = int((2 + len(self.open_decisions) / _DECISIONS_PER_WINDOW) ** self.random.random())
        if kicks == 1:
            self._kick_once(prices)
        else:
            self._kick_often(prices, kicks)
        walk.submit()
        if walk.standing(walk.totals) > walk.standing(totals):
            walk.state, walk.totals = state, totals
            self.greedy.restore(table)

    def _kick_once(self, prices: Floats) -> None:
        """The kick stands even if it does not pay at these prices, since it may fit the limits better."""
        walk = self.walk
        window = self._window()
        state, totals, held = self._kicked(window, walk.state, walk.totals)
        totals = self._descend(state, totals, np.setdiff1d(window, held), prices)
        if self._adopt(state, totals, window):
            self.greedy.buy(held)
            state = walk.state.copy()
            self._adopt(state, self._descend(state, walk.totals, window, None), held)
            self.greedy.buy()

    def _kick_often(self, prices: Floats, count: int) -> None:
        """Each kick stands only if it pays at these prices."""
        walk = self.walk
        state, totals = walk.state, walk.totals
        searched = []
        for _ in range(count):
            window = self._window()
            trial, outcome, held = self._kicked(window, state, totals)
            outcome = self._descend(trial, outcome, np.setdiff1d(window, held), prices)
            if self._better(outcome[:, None], totals, prices)[0].any():
                state, totals = trial, outcome
                searched.append(window)
        if searched and self._adopt(state, totals, np.concatenate(searched)):
            self.greedy.buy()

    def _adopt(self, state: Ints, totals: Floats, around: Ints) -> bool:
        """Returns whether the state differs from the present one."""
        changed = np.flatnonzero(state != self.walk.state)
        self.walk.state, self.walk.totals = state, totals
        self.greedy.note_changes(changed, around)
        return len(changed) > 0

    def _window(self) -> Ints:
        """Its centre is often a purchase, since most decisions of a large case buy nothing."""
        draw = self.random.random()
        among = self.neighbourhood.enablers if draw < _CHANCE_OF_AN_ENABLER else np.flatnonzero(self.walk.state)
        if draw > _CHANCE_OF_AN_ENABLER + _CHANCE_OF_A_PURCHASE or not len(among):
            among = self.open_decisions
        return self.neighbourhood.window(self.walk.state, int(among[self.random.integers(len(among))]), self.random)

    def _kicked(self, window: Ints, before: Ints, totals: Floats) -> tuple[Ints, Floats, Ints]:
        """A copy of the state with purchases dropped, or another option forced at the centre, or as it is.

        With it come its totals, and the decisions that must stay as the kick has left them.
        """
        state = before.copy()
        draw = self.random.random()
        held = window[:0]
        if draw < _CHANCE_TO_DROP:
            state[window[: 1 + self.random.integers(len(window))]] = 0
        elif draw < _CHANCE_TO_DROP + _CHANCE_TO_FORCE:
            held = window[:1]
            choices = self.neighbourhood.choices[held]
            state[held] = (state[held] + self.random.integers(1, choices)) % choices
        changed = window[state[window] != before[window]]
        if len(changed):
            totals = totals + self.walk.effects(before, Moves.of(changed[None], state[changed][None]))[:, 0]
        return state, totals, held

    def _descend(self, state: Ints, totals: Floats, window: Ints, prices: Floats | None) -> Floats:
        """Makes the best move in the window until none helps. Changes the state, and returns its totals.

        After a move, the others that helped are tried again first, which is cheaper than trying all.
        """
        moves = None
        while len(window):
            is_complete = moves is None
            moves = self.neighbourhood.moves(state, window) if moves is None else moves
            if not moves.total and is_complete:
                break
            outcomes = totals[:, None] + self.walk.effects(state, moves)
            helps, best = self._better(outcomes, totals, prices)
            if not helps.any():
                if is_complete:
                    break
                moves = None
                continue
            moves.make(best, state)
            totals = outcomes[:, best]
            helps[best] = False
            moves = moves.only(helps) if helps.any() else None
        return totals

    def _better(self, outcomes: Floats, totals: Floats, prices: Floats | None) -> tuple[Flags, int]:
        """Which outcomes beat the totals, and the best of those. With prices, the caps are not enforced."""
        walk = self.walk
        both = np.column_stack((outcomes, totals))
        value = both[walk.objective]
        if prices is None:
            violation = walk.violation(both)
        else:
            violation = np.where(both[-1] > ROUNDING, both[-1], 0.0)
            value = value + prices @ both[walk.capped]
        gains = value[:-1] < value[-1] - ROUNDING * np.abs(value).max()
        helps = (violation[:-1] < violation[-1] - ROUNDING) | (gains & (violation[:-1] <= violation[-1]))
        return helps, int(np.lexsort((value[:-1], violation[:-1], ~helps))[0])

    def _aim_near_here(self) -> None:
        walk = self.walk
        names = walk.search.objectives
        known = walk.search.objective_values
        spans = np.ptp(known, axis=0) if len(known) > 1 else np.abs(walk.totals[: len(names)])
        steps = self.random.normal(0, _STEP_ON_A_FRONT, len(names)) * self.random.integers(2)
        caps = dict(zip(names, walk.totals[: len(names)] + steps * spans, strict=True))
        objective = names[self.random.integers(len(names))]
        del caps[objective]
        walk.aim(objective, caps)
