"""A network for a local search. Purchases move along a feeder, and only the feeder that has changed is scored."""

from collections import deque
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evaluators.placement.split import NetworkEvaluator, Split
from heuristics.encodings.neighbourhood import Charge, Moves, Neighbourhood
from instances.arrays import Floats, Ints

_NO_FEEDER = -1


class Trees(NamedTuple):
    """Each decision hangs from the nearest site on its way to the source. The sites are the first decisions."""

    sites: int
    above: Ints  # by decision; at the top of a tree, the decision itself
    supply_sites: dict[int, list[int]]  # by decision on a tie or a generator: the site above each of its ends


class Network(Neighbourhood):
    """Scores whole plans, for a network that does not fall into feeders."""

    spending = ("totex", "capex", "devices", "length_m", "renewal_capex", "device_capex")

    def __init__(self, evaluator: NetworkEvaluator, trees: Trees) -> None:
        super().__init__(evaluator)
        self.kind[trees.sites :] = 1 + np.arange(len(self.choices) - trees.sites)  # only devices move
        self.supply_sites = trees.supply_sites
        self.enablers = np.array(list(trees.supply_sites), dtype=np.int64)
        self.above: list[int] = trees.above.tolist()
        self.adjacent: list[list[int]] = [[] for _ in self.above]
        for decision, parent in enumerate(self.above):
            if parent != decision:
                self.adjacent[decision].append(parent)
                self.adjacent[parent].append(decision)

    def window(self, state: Ints, centre: int, random: np.random.Generator) -> Ints:
        """A stretch of the way to the source, and what lies nearest to it. Others fill up a tree that is too small.

        A tie or a generator is of use only with a switch between it and the fault, so its ways are taken far up.
        """
        found = {centre: None}
        is_supply = centre in self.supply_sites
        for decision in self.supply_sites.get(centre, [centre]):
            for _ in range(2 * self.window_size if is_supply else random.integers(self.window_size)):
                found[decision] = None
                decision = self.above[decision]
        waiting = deque(found)
        while waiting and len(found) < self.window_size:
            new = [each for each in self.adjacent[waiting.popleft()] if each not in found]
            if len(new) > self.window_size // 2:
                new = random.choice(new, self.window_size // 2, replace=False).tolist()
            found |= dict.fromkeys(new)
            waiting += new
        if len(found) < self.window_size:
            nearby = centre + random.integers(-self.window_size, self.window_size, self.window_size - len(found))
            found |= dict.fromkeys((nearby % len(self.above)).tolist())
        return np.array(list(found))


class Feeders(Network):
    """Each feeder is a part. So is each tie between two feeders, whose effect is scored on both."""

    evaluator: NetworkEvaluator

    def __init__(self, evaluator: NetworkEvaluator, trees: Trees) -> None:
        super().__init__(evaluator, trees)
        self.split = split = evaluator.split
        # By decision: the one or two feeders that have it, and its number in each.
        self.feeder = np.full((len(self.choices), 2), _NO_FEEDER)
        self.number_within = np.zeros((len(self.choices), 2), np.int64)
        for feeder, decisions in enumerate(split.decisions):
            side = (self.feeder[decisions, 0] != _NO_FEEDER).astype(int)
            self.feeder[decisions, side] = feeder
            self.number_within[decisions, side] = np.arange(len(decisions))
        self.part = self.feeder[:, 0].copy()
        self.part[split.is_shared] = len(split.decisions) + np.arange(split.is_shared.sum())
        self.affected = [np.union1d(self.part[own], [feeder]).tolist() for feeder, own in enumerate(split.decisions)]
        for tie in np.flatnonzero(split.is_shared):
            beside = [self.affected[feeder] for feeder in self.feeder[tie] if feeder != _NO_FEEDER]
            self.affected.append(list({int(self.part[tie])}.union(*beside)))
        self.part_count = len(self.affected)

    def parts_affected(self, part: int) -> list[int]:
        return list(self.affected[part])

    def violation_by_parts(self, state: Ints, whole: float, charge: Charge) -> float:
        """The whole network counts only its worst way with too many devices in series, and the parts one each."""
        if whole == 0:
            return 0.0
        charge(1)
        parts = zip(self.split.evaluators, self.split.decisions, strict=True)
        return float(sum(feeder.measure(state[own][None]).violation[0] for feeder, own in parts))

    def effects(self, state: Ints, moves: Moves, charge: Charge) -> Floats:
        """An objective that the feeders lack is left at 0."""
        effects = np.zeros((moves.total, len(self.evaluator.objectives) + 1))
        change, side = np.nonzero(self.feeder[moves.decision] != _NO_FEEDER)
        feeders = self.feeder[moves.decision[change], side]
        order = np.argsort(feeders, kind="stable")
        for group in np.split(order, 1 + np.flatnonzero(np.diff(feeders[order]))) if len(order) else ():
            feeder = feeders[group[0]]
            own = change[group]
            numbers, renumbered = np.unique(moves.number[own], return_inverse=True)
            within = Moves(renumbered, self.number_within[moves.decision[own], side[group]], moves.option[own])
            measure = self.split.evaluators[feeder].measure
            found = self.effects_by(measure, state[self.split.decisions[feeder]], within, charge)
            effects[numbers, : found.shape[1] - 1] += found[:, :-1]
            effects[numbers, -1] += found[:, -1]
        for tie in np.flatnonzero(self.split.is_shared[moves.decision]):  # which neither feeder pays for
            spending = self.evaluator.spending_of(moves.decision[tie])
            effects[moves.number[tie], :-1] += spending[moves.option[tie]] - spending[state[moves.decision[tie]]]
        return effects


def adds_up(split: Split, objectives: Collection[str]) -> bool:
    """Whether there are several feeders, which all have these objectives."""
    return len(split.evaluators) > 1 and set(objectives) <= set(split.evaluators[0].objectives)
