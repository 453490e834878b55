"""Which labels the tree programme may drop without harming its bound.

One label dominates another if it is no worse however the rest of the network is equipped. The rest only sets a
price, within a known range, on each boundary figure. Charge both labels the lowest prices. The first is then worse
than the second by at most its extra cost, plus each figure in which it is higher times the spread of that figure's
price. If that sum is not above 0, the second label is needless.

If the sum is above 0 but within a tolerance, the second label is dropped too, and the first one's cost is lowered by
the sum. It then dominates in earnest, so the least cost at the source is still a lower bound.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from instances.arrays import Floats, Ints
from optmodels.placement.tree_labels import Labels, LabelShape, named, new_labels

_NONE = -1


class Resource(NamedTuple):
    """Capex, or the number of devices. Its `price` is part of the labels' cost."""

    is_tracked: bool = False
    price: float = 0.0


class PriceRange(NamedTuple):
    """By boundary figure: a unit of it costs from `lowest` to `lowest + spread`, and all of it at most `ceiling`."""

    lowest: Floats
    spread: Floats
    ceiling: Floats


class Pruning(NamedTuple):
    """With a `margin`, the programme lists all plans whose cost is within that of the least.

    A label that uses less of a tracked resource is then kept unless it is worse by more than the margin.
    """

    tolerance: float
    most_labels: int
    margin: float = 0.0
    capex: Resource = Resource()
    devices: Resource = Resource()


@kernel
def pruned(labels: Labels, prices: PriceRange, pruning: Pruning, most: int, shape: LabelShape) -> tuple[Labels, Ints]:
    """At most `most` labels that stand for all, and their rows. There are none if that many cannot do so."""
    least_cost = _at_lowest_prices(labels, prices.lowest)
    cheapest_first = np.argsort(least_cost, kind="mergesort")
    room = min(most, len(cheapest_first)) + 1
    kept = new_labels(room, shape)
    rows = np.zeros(room, np.int64)
    discount = np.zeros(room)
    spread = np.zeros(len(prices.spread))
    tolerance = pruning.tolerance
    for _ in range(4 if pruning.margin > 0 else 1000):
        count = 0
        dominator = 0
        for row in cheapest_first:
            if least_cost[row] == np.inf:
                break
            _cap_prices(spread, labels, row, prices, pruning.margin)
            dominator, shortfall = _find_dominator(
                kept, count, dominator, labels, row, least_cost[row], spread, tolerance, pruning
            )
            if dominator != _NONE:
                discount[dominator] = max(discount[dominator], shortfall)
                continue
            for column in range(labels.table.shape[1]):
                kept.table[count, column] = labels.table[row, column]
            kept.cost[count] = least_cost[row]
            rows[count] = row
            discount[count] = 0.0
            dominator = count
            count += 1
            if count > most:
                break
        if count <= most:
            for row in range(count):
                kept.cost[row] = labels.cost[rows[row]] - discount[row]
                kept.allowance[row] += discount[row]
            return named(kept.table[:count], shape), rows[:count]
        # Too many are left. A wider tolerance leaves fewer, at the price of a weaker bound.
        tolerance = max(3 * tolerance, 1e-4 * (kept.cost[most] - kept.cost[0]), 1e-300)
    return new_labels(0, shape), rows[:0]


@kernel
def _at_lowest_prices(labels: Labels, lowest: Floats) -> Floats:
    cost: Floats = labels.cost.copy()
    for figure in range(len(lowest)):
        if lowest[figure] != 0:
            for row in range(len(cost)):
                cost[row] += lowest[figure] * labels.boundary[row, figure]
    return cost


@lean
def _cap_prices(spread: Floats, labels: Labels, row: int, prices: PriceRange, margin: float) -> None:
    """A label matters only at prices at which it can be part of a good plan, and so keeps within the ceilings."""
    for figure in range(len(spread)):
        most_in_all = prices.ceiling[figure] + margin + labels.allowance[row]
        spread[figure] = min(prices.spread[figure], most_in_all / max(labels.boundary[row, figure], 1e-300))


@lean
def _find_dominator(
    kept: Labels,
    count: int,
    first: int,
    labels: Labels,
    row: int,
    cost: float,
    spread: Floats,
    tolerance: float,
    pruning: Pruning,
) -> tuple[int, float]:
    """A kept label that makes the one in `row` needless, and by how much its cost must be lowered for that.

    The search starts at `first`, since neighbours in cost often fall to the same label.
    """
    for step in range(count):
        rival = first + step if first + step < count else first + step - count
        more_capex = kept.capex[rival] - labels.capex[row]
        more_devices = kept.devices[rival] - labels.devices[row]
        uses_more = (pruning.capex.is_tracked and more_capex > 0) or (pruning.devices.is_tracked and more_devices > 0)
        # Where resources are tracked, the rival must be as good without the credit for those that it saves.
        resource_cost = pruning.capex.price * more_capex + pruning.devices.price * more_devices
        beyond_margin = -pruning.margin - kept.allowance[rival] if pruning.margin > 0 else -np.inf
        allowed = beyond_margin if uses_more else max(tolerance + resource_cost, beyond_margin)

        worse_by = kept.cost[rival] - cost
        figure = len(spread) - 1
        while worse_by <= allowed and figure >= 0:
            worse_by += spread[figure] * max(kept.boundary[rival, figure] - labels.boundary[row, figure], 0.0)
            figure -= 1
        if worse_by <= allowed:
            return rival, 0.0 if worse_by <= beyond_margin else worse_by - resource_cost
    return _NONE, 0.0
