"""Restoration for heuristics: the thesis's delays, or an order whose earliest pickups are worked out."""

import numpy as np

from evaluators.restoration.evaluator import RestorationEvaluator
from heuristics.encodings.base import Encoding, Random
from instances.arrays import Floats, Ints

_PRIORITY_LEVELS = 256


class OrderEncoding(Encoding):
    """A gene is a load's priority; the lowest is picked up first."""

    discrete = False
    evaluator: RestorationEvaluator

    def __init__(self, evaluator: RestorationEvaluator) -> None:
        super().__init__(evaluator, np.full(len(evaluator.choices), _PRIORITY_LEVELS))

    def decode(self, genes: Floats) -> Ints:
        return self.evaluator.from_orders(genes)


class DelayEncoding(Encoding):
    """A gene is a load's delay, in steps. A load waits at least for those on its way to the source."""

    discrete = False

    def __init__(self, evaluator: RestorationEvaluator) -> None:
        super().__init__(evaluator)
        event = evaluator.event
        self.waits_for = [np.flatnonzero(event.node == above) for above in event.node_above]

    def repair(self, genes: Floats, random: Random) -> Floats:
        for load, upstream in enumerate(self.waits_for):
            genes[:, load] = np.maximum(genes[:, load], genes[:, upstream].max(axis=1, initial=0.0))
        return genes


def encoding(evaluator: RestorationEvaluator) -> Encoding:
    if evaluator.problem.settings.encoding == "order":
        return OrderEncoding(evaluator)
    return DelayEncoding(evaluator)
