"""What the rest of the network can charge for a label's boundary figures. Dominance rests on these ranges."""

import numpy as np

from evaluators.core.jit import inlined, kernel, lean
from evaluators.network.time_layers import Layers
from instances.arrays import Floats
from optmodels.placement.tree.labels import COST_IF_FUSES_BLOW, FUSED_RATE, UNCLEARED_RATE, Labels, new_labels
from optmodels.placement.tree.subtrees import Subtrees

# The parts of a segment's subtree that labels cover: the segment alone; all of it, as its parent sees it; and the
# parent with all its children from this one on.
ALONE, OFFERED, JOINED = range(3)


@kernel
def outside_prices(tree: Subtrees, layers: Layers, load_at_risk: Floats, lowest: Labels, highest: Labels) -> Floats:
    """By part, segment and figure, the lowest price and then the spread.

    A label has paid already for what its own faults do to its own loads. So those come off `price_limits`.
    """
    segments = len(tree.parent)
    least_inside = new_labels(segments, tree.shape)
    most_inside = new_labels(segments, tree.shape)
    ranges = np.zeros((2, 3, segments, lowest.boundary.shape[1]))
    loops = tree.shape.loops
    certain = _certain_load(tree, load_at_risk)
    for segment in range(segments):
        for layer in range(tree.shape.layers):
            lowest.rising[segment, layer] += certain[layer, segment]
            least_inside.rising[segment, layer] = load_at_risk[layer, segment]
            most_inside.rising[segment, layer] = max(load_at_risk[layer, segment], 0.0)
        _set_range(ranges, ALONE, segment, lowest, highest, segment, least_inside, most_inside, segment)
        for layer in range(tree.shape.layers):
            most_inside.load_at_risk[segment, layer, loops] = tree.most_fault_weight[layer, segment]
    for segment in range(segments - 1, 0, -1):
        above = tree.parent[segment]
        for layer in range(tree.shape.layers):
            most_inside.load_at_risk[segment, layer, loops] *= _most_passing_at(tree, layers, layer, segment)
            if _may_be_saved(tree, layer, segment):
                least_inside.rising[segment, layer] -= certain[layer, segment]
        _set_range(ranges, OFFERED, segment, lowest, highest, above, least_inside, most_inside, segment)
        for figure in range(lowest.boundary.shape[1]):
            least_inside.boundary[above, figure] += least_inside.boundary[segment, figure]
            most_inside.boundary[above, figure] += most_inside.boundary[segment, figure]
        _set_range(ranges, JOINED, segment, lowest, highest, above, least_inside, most_inside, above)
    return ranges


@kernel
def _certain_load(tree: Subtrees, load_at_risk: Floats) -> Floats:
    """By layer and segment: the load at and below it that a fault there keeps out, whatever the plan."""
    certain: Floats = np.maximum(load_at_risk, 0.0)
    for layer in range(tree.shape.layers):
        for segment in range(len(tree.parent) - 1, 0, -1):
            if not _may_be_saved(tree, layer, segment):
                certain[layer, tree.parent[segment]] += certain[layer, segment]
    return certain


@inlined
def _may_be_saved(tree: Subtrees, layer: int, segment: int) -> bool:
    """Whether a tie or an island may serve the load below the segment's head. No fault crosses a source."""
    may_be_saved = tree.has_island[segment] or tree.parent[segment] == 0
    for tie_set in range(len(tree.first_saved)):
        may_be_saved |= tree.first_saved[tie_set, segment, layer] <= tree.shape.loops
    return bool(may_be_saved)


@inlined
def _set_range(
    ranges: Floats,
    part: int,
    segment: int,
    lowest: Labels,
    highest: Labels,
    priced_at: int,
    least_inside: Labels,
    most_inside: Labels,
    inside_of: int,
) -> None:
    for figure in range(ranges.shape[3]):
        low = lowest.boundary[priced_at, figure] - least_inside.boundary[inside_of, figure]
        high = highest.boundary[priced_at, figure] - most_inside.boundary[inside_of, figure]
        ranges[0, part, segment, figure] = low
        ranges[1, part, segment, figure] = max(high - low, 0.0)


@kernel
def price_limits(tree: Subtrees, layers: Layers, load_at_risk: Floats, opening_price: Floats) -> tuple[Labels, Labels]:
    """The lowest and the highest prices. Each has a row for each segment, for the labels that gather there."""
    lowest = new_labels(len(tree.parent), tree.shape)
    highest = new_labels(len(tree.parent), tree.shape)
    for layer in range(tree.shape.layers):
        passing = _most_passing(tree, layers, layer)
        _price_rising_weight(lowest, tree, layer, passing, np.minimum(load_at_risk[layer], 0.0))
        _price_rising_weight(highest, tree, layer, passing, np.maximum(load_at_risk[layer], 0.0))
        _price_loads(highest, tree, layer, passing, _most_weight(tree, layers, layer, passing))
    if tree.shape.temporary > 0:
        _price_temporary_faults(lowest, highest, tree, opening_price)
    return lowest, highest


@kernel
def _most_passing(tree: Subtrees, layers: Layers, layer: int) -> Floats:
    """By segment, under the option that lets faults spread the furthest. Prices are at their extremes then."""
    passing = np.zeros(len(tree.parent))
    for segment in range(len(tree.parent)):
        passing[segment] = _most_passing_at(tree, layers, layer, segment)
    return passing


@inlined
def _most_passing_at(tree: Subtrees, layers: Layers, layer: int, segment: int) -> float:
    passing = 0.0
    for kind in tree.option_kinds[segment]:
        passing = max(passing, layers.passing[kind, layer])
    return passing


@kernel
def _most_weight(tree: Subtrees, layers: Layers, layer: int, passing: Floats) -> Floats:
    """By segment, the most fault weight that can rise to its head, with each device as fault-prone as it can be."""
    weight: Floats = tree.most_fault_weight[layer].copy()
    for segment in range(len(tree.parent) - 1, 0, -1):
        most_short = most_open = 0.0
        for kind in tree.option_kinds[segment]:
            most_short = max(most_short, layers.short_weight[kind, layer])
            most_open = max(most_open, layers.open_weight[kind, layer])
        weight[segment] += most_open
        weight[tree.parent[segment]] += most_short + passing[segment] * weight[segment]
    return weight


@lean
def _price_rising_weight(prices: Labels, tree: Subtrees, layer: int, passing: Floats, load: Floats) -> None:
    """Rising weight hits at most all the load below the devices that stop it. Sums `load` up the tree in place."""
    for segment in range(len(tree.parent) - 1, 0, -1):
        load[tree.parent[segment]] += load[segment]
    for segment in range(1, len(tree.parent)):
        beyond = prices.rising[tree.parent[segment], layer]
        prices.rising[segment, layer] = (1 - passing[segment]) * load[segment] + passing[segment] * beyond


@lean
def _price_loads(prices: Labels, tree: Subtrees, layer: int, passing: Floats, weight: Floats) -> None:
    """Load is hit by at most all the weight that the devices above it stop, and pending costs fall due at most once."""
    loops = tree.shape.loops
    for segment in range(1, len(tree.parent)):
        above = tree.parent[segment]
        all_weight = prices.load_at_risk[above, layer, loops] + (1 - passing[segment]) * weight[segment]
        prices.load_at_risk[segment, layer, loops] = all_weight
        for loop in range(loops):
            if loop == tree.loop[segment]:
                prices.pending[segment, layer, loop] = 1.0
                prices.load_at_risk[segment, layer, loop] = all_weight
            else:
                prices.pending[segment, layer, loop] = passing[segment] * prices.pending[above, layer, loop]
                prices.load_at_risk[segment, layer, loop] = prices.load_at_risk[above, layer, loop]
        for entry in range(tree.shape.carried):
            prices.carried[segment, layer, entry] = prices.load_at_risk[segment, layer, entry]


@kernel
def _price_temporary_faults(lowest: Labels, highest: Labels, tree: Subtrees, opening_price: Floats) -> None:
    """The extremes over the options at each head. An option that does not settle an entry passes on the range above."""
    faults = tree.temporary
    with_fuse_saving = tree.shape.temporary > FUSED_RATE
    for segment in range(1, len(tree.parent)):
        low_above = lowest.temporary[tree.parent[segment]]
        high_above = highest.temporary[tree.parent[segment]]
        for entry in range(tree.shape.temporary):
            lowest.temporary[segment, entry] = np.inf
            for kind in tree.option_kinds[segment]:
                low = low_above[entry]
                high = high_above[entry]
                price = opening_price[segment, kind]
                if faults.can_be_saved[kind] and with_fuse_saving:
                    if entry == UNCLEARED_RATE:  # either the fuse blows or a recloser above opens
                        low = price * low_above[COST_IF_FUSES_BLOW] + low_above[FUSED_RATE]
                        high = max(price * high_above[COST_IF_FUSES_BLOW], high_above[FUSED_RATE])
                elif faults.clears[kind]:
                    if entry == UNCLEARED_RATE:
                        low = high = price
                    elif entry == FUSED_RATE:
                        low = high = price if faults.is_recloser[kind] else 0.0
                    else:
                        low = high = 0.0 if faults.is_recloser[kind] else 1.0
                lowest.temporary[segment, entry] = min(lowest.temporary[segment, entry], low)
                highest.temporary[segment, entry] = max(highest.temporary[segment, entry], high)
