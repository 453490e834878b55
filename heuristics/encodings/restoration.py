"""Restoration for heuristics: the thesis's delays, or an order whose earliest pickups are worked out."""

from collections.abc import Collection

import numpy as np

from evaluators.restoration.evaluator import RestorationEvaluator
from heuristics.encodings.base import Encoding, Random
from heuristics.encodings.neighbourhood import Moves, Neighbourhood
from instances.arrays import Floats, Ints

_PRIORITY_LEVELS = 256
_FARTHEST_MOVE = 20  # places in the order
_MICROSECONDS_PER_BATCH = 5000  # of scoring; working out the pickups takes several times as long


class Orders(Neighbourhood):
    """A state gives each load its place in the order of pickup. A move takes a load to another place, or swaps two."""

    window_size = 1  # beside the centre
    evaluator: RestorationEvaluator

    def __init__(self, evaluator: RestorationEvaluator) -> None:
        loads = len(evaluator.choices)
        super().__init__(evaluator, np.full(loads, max(loads, 2)))
        self.cells_per_batch = int(loads * _MICROSECONDS_PER_BATCH / evaluator.plan_microseconds)

    def first_state(self, objective: str) -> Ints:
        """The greedy order. Capacity is what is scarce, so the loads with the most benefit for their kW come first."""
        event = self.evaluator.event
        cold_kw = (event.other_kw[0] + event.thermostatic_kw[0] * event.k_factor[0])[event.waiting]
        benefit = self.evaluator.per_minute[self.evaluator.objectives.index(objective)]
        return _places(-benefit / np.maximum(cold_kw, 1e-9))

    def state_of(self, plan: Ints) -> Ints:
        return _places(plan)

    def plans_of(self, states: Ints) -> Ints:
        return self.evaluator.from_orders(states.astype(float))

    def moves(self, state: Ints, window: Ints) -> Moves:
        """Each load of the window takes the place of any other. The two swap, or else those between them close up."""
        order = np.argsort(state, kind="stable")
        place = _places(state)
        orders = []
        for here in place[window].tolist():
            for there in range(max(0, here - _FARTHEST_MOVE), min(len(state), here + _FARTHEST_MOVE + 1)):
                moved = order.tolist()
                moved.insert(there, moved.pop(here))
                orders += [moved] if there != here else []
                if abs(there - here) > 1:
                    swapped = order.tolist()
                    swapped[here], swapped[there] = swapped[there], swapped[here]
                    orders.append(swapped)
        loads = np.array(orders, dtype=np.int64).reshape(-1, len(state))
        return Moves.of(loads, np.tile(np.arange(len(state)), (len(loads), 1)))


def _places(keys: Floats | Ints) -> Ints:
    """Each one's place when they are sorted. Equal keys keep their order, in which a load follows those above it."""
    return np.argsort(np.argsort(keys, kind="stable"), kind="stable").astype(np.int32)


class _Pickups(Encoding):
    discrete = False
    evaluator: RestorationEvaluator

    def neighbourhood(self, objectives: Collection[str]) -> Orders:
        return Orders(self.evaluator)


class OrderEncoding(_Pickups):
    """A gene is a load's priority; the lowest is picked up first."""

    def __init__(self, evaluator: RestorationEvaluator) -> None:
        super().__init__(evaluator, np.full(len(evaluator.choices), _PRIORITY_LEVELS))

    def decode(self, genes: Floats) -> Ints:
        return self.evaluator.from_orders(genes)

    def encode(self, plan: Ints) -> Floats:
        return (_places(plan) + 0.5) * _PRIORITY_LEVELS / len(self.upper)


class DelayEncoding(_Pickups):
    """A gene is a load's delay, in steps. A load waits at least for those on its way to the source."""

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
