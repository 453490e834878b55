"""The order in which to buy a plan's purchases if the money comes slowly, and what each one is worth."""

from typing import NamedTuple

import numpy as np

from evaluators.placement.split import NetworkEvaluator, Split
from instances.arrays import Floats, Ints

_WORK = 1e8  # segments and decisions, summed over all the trial plans; a few seconds
_FEWEST_TRIALS = 4  # at each step
_PLANS_AT_A_TIME = 256


class BuildOrder(NamedTuple):
    """By step."""

    decisions: Ints
    values_after: Floats  # and by objective
    loss_if_dropped: Floats


class _Part:
    """One part of the network, as it is built up."""

    def __init__(self, evaluator: NetworkEvaluator, full_plan: Ints, purchases: Ints) -> None:
        """`purchases` has, for each decision that buys something, the purchase's number in the whole plan."""
        self.evaluator = evaluator
        self.full_plan = full_plan
        self.decisions = np.flatnonzero(full_plan)
        self.purchases = purchases
        self.plan = evaluator.idle()
        self.effects = np.zeros((len(purchases), len(evaluator.objectives)))  # of adding each, when last tried
        self.is_current = np.zeros(len(purchases), bool)

    def effects_of_switching(self, plan: Ints, places: Ints) -> Floats:
        """What it adds to the objectives to buy each of these purchases, or to drop it if the plan has it."""
        found = []
        for start in range(0, len(places), _PLANS_AT_A_TIME):
            decisions = self.decisions[places[start : start + _PLANS_AT_A_TIME]]
            plans = np.repeat(plan[None], 1 + len(decisions), axis=0)
            plans[1 + np.arange(len(decisions)), decisions] = self.full_plan[decisions] - plan[decisions]
            values = self.evaluator.measure(plans).objective_values
            found.append(values[1:] - values[0])
        return np.concatenate(found)


class _Greedy:
    """After each purchase, it tries again all those left in the same part, or in a large plan only the likeliest."""

    def __init__(
        self, parts: list[_Part], own_effects: Floats, weights: Floats, totex: Floats, most_work: float
    ) -> None:
        self.parts = parts
        self.effects = own_effects.copy()
        self.weights = weights
        self.totex = totex
        self.merit = np.zeros(len(totex))
        self.places: list[list[tuple[_Part, int]]] = [[] for _ in totex]
        for part in parts:
            for place, purchase in enumerate(part.purchases):
                self.places[purchase].append((part, place))
        work = sum(len(part.purchases) * (len(part.plan) + len(part.evaluator.layout.segments)) for part in parts)
        self.most_trials = max(_FEWEST_TRIALS, int(most_work / max(work, 1)))
        self._rank(np.arange(len(totex)))
        for part in parts:
            self._try(part, len(part.purchases))

    def buy_next(self) -> tuple[int, Floats]:
        """The purchase and its effect."""
        while True:
            best = int(np.argmax(self.merit))
            outdated = [part for part, place in self.places[best] if not part.is_current[place]]
            if not outdated:
                break
            self._try(outdated[0], self.most_trials)
        self.merit[best] = -np.inf
        for part, place in self.places[best]:
            part.plan[part.decisions[place]] = part.full_plan[part.decisions[place]]
            part.is_current[:] = False
            self._try(part, self.most_trials)
        return best, self.effects[best]

    def _try(self, part: _Part, most: int) -> None:
        places = np.flatnonzero(~part.is_current & (part.plan[part.decisions] == 0))
        if len(places) > most:
            places = places[np.argsort(-self.merit[part.purchases[places]], kind="stable")[:most]]
        if len(places):
            effects = part.effects_of_switching(part.plan, places)
            self.effects[part.purchases[places]] += effects - part.effects[places]
            part.effects[places] = effects
            part.is_current[places] = True
            self._rank(part.purchases[places])

    def _rank(self, purchases: Ints) -> None:
        """A purchase at no totex counts as having a tiny one. So it comes first if it helps, and last if it harms."""
        gain = -self.effects[purchases] @ self.weights
        self.merit[purchases] = gain / np.maximum(self.totex[purchases], 1e-30)


def build_order(
    evaluator: NetworkEvaluator, split: Split, plan: Ints, objective: str, totex: Floats, share_of_work: float = 1.0
) -> BuildOrder:
    """`totex` is by purchase, in the order of their decisions."""
    decisions = np.flatnonzero(plan)
    parts = [
        _Part(part, plan[own].astype(np.int32), np.searchsorted(decisions, own[plan[own] > 0]))
        for part, own in zip(split.evaluators, split.decisions, strict=True)
        if plan[own].any()
    ]
    count = len(split.evaluators[0].objectives)
    first_row = evaluator.first_row[decisions]
    spent = evaluator.spending[first_row + plan[decisions], :count] - evaluator.spending[first_row, :count]
    unseen_by_parts = spent * split.is_shared[decisions, None]
    before = evaluator.score(evaluator.idle()).objective_values[0, :count]

    column = evaluator.objectives.index(objective)
    loss_if_dropped = -unseen_by_parts[:, column]
    for part in parts:
        dropping = part.effects_of_switching(part.full_plan, np.arange(len(part.purchases)))
        loss_if_dropped[part.purchases] += dropping[:, column]

    # An objective that only spends, such as totex, ranks all purchases alike. A tiny weight on SAIDI then decides.
    weights = np.eye(count)[column]
    saidi = evaluator.objectives.index("saidi")
    weights[saidi] += 1e-9 * np.abs(spent[:, column]).sum() / (before[saidi] or 1.0)
    greedy = _Greedy(parts, unseen_by_parts, weights, totex, share_of_work * _WORK)
    steps = [greedy.buy_next() for _ in decisions]
    order = np.array([purchase for purchase, _ in steps], dtype=np.int64)
    effects = np.array([effect for _, effect in steps]).reshape(len(steps), count)
    return BuildOrder(decisions[order], before + np.cumsum(effects, axis=0), loss_if_dropped[order])
