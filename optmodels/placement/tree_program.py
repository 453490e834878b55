"""Switch placement by dynamic programming over the tree, from the leaves to the source."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.network.segments import NO_TIE
from evaluators.network.time_layers import Layers
from instances.arrays import Flags, Floats, Ints
from optmodels.placement.linear_outages import LinearOutages
from optmodels.placement.tree_labels import COST, STATE, TRAIL, Pruning, columns, equipped, joined, pruned

MAX_NESTED_LOOPS = 6  # deeper loops count as closing higher up, which keeps the bound valid
_MAX_PAIRS = 1_000_000


class Subtrees(NamedTuple):
    """By segment."""

    parent: Ints
    site: Ints
    option_kinds: Ints
    options: Ints  # by site: how many it has
    fault_weight: Floats  # by layer first
    loop: Ints  # its number among the nested tops of loops, or -1
    saved_by: Ints  # and by layer: the loop of its best tie; -1 for an outside supply, `loops` for none
    loops: int


def subtrees(outages: LinearOutages) -> Subtrees:
    layout = outages.layout
    parent, reach = layout.segments.parent, layout.faults.layers.reach
    loop, nearest = np.full(len(parent), -1), np.full(len(parent), -1)
    tops = set(np.unique(reach).tolist()) - {0, NO_TIE}
    for segment in range(1, len(parent)) if tops else ():
        nearest[segment] = nearest[parent[segment]]
        if segment in tops and nearest[segment] + 1 < MAX_NESTED_LOOPS:
            loop[segment] = nearest[segment] = nearest[segment] + 1
    loops = int(loop.max()) + 1
    saved_by = np.where(reach == NO_TIE, loops, nearest[np.where(reach == NO_TIE, 0, reach)])
    kinds = outages.option_kinds()
    options = np.count_nonzero(layout.tree.option_kind, axis=1) + 1
    return Subtrees(parent, outages.site_of_segment(), kinds, options, layout.fault_weight, loop, saved_by, loops)


@kernel
def _worst_prices(tree: Subtrees, layers: Layers, stake: Floats) -> Floats:
    """By segment and column of a label, the highest price that the rest of the network can put on it."""
    loops, segments = tree.loops, len(tree.parent)
    prices = np.zeros((segments, STATE + len(stake) * (2 + 2 * loops)))
    for k in range(len(stake)):
        rising, stakes, pending = columns(k, loops)
        reachable, weight, always_bounds = stake[k].copy(), tree.fault_weight[k].copy(), np.zeros(segments, np.int64)
        for segment in range(segments - 1, 0, -1):
            above, short, cut, always_bounds[segment] = tree.parent[segment], 0.0, 0.0, 1
            for kind in tree.option_kinds[segment]:
                always_bounds[segment] &= layers.bounds[kind, k]
                short, cut = max(short, layers.short_weight[kind, k]), max(cut, layers.open_weight[kind, k])
            weight[segment] += cut
            reachable[above] += reachable[segment]
            weight[above] += short + (0.0 if always_bounds[segment] else weight[segment])
        for segment in range(1, segments):
            above, own = tree.parent[segment], tree.loop[segment]
            prices[segment, rising] = reachable[segment] if always_bounds[segment] else prices[above, rising]
            unsaved = prices[above, stakes + loops] + always_bounds[segment] * weight[segment]
            prices[segment, stakes + loops] = unsaved
            for loop in range(loops):
                # Behind a fixed device, no fault reaches the loop's top: nothing is pending, and its tie holds.
                at_stake = prices[above, pending + loop] * (1 - always_bounds[segment])
                prices[segment, pending + loop] = 1.0 if loop == own else at_stake
                prices[segment, stakes + loop] = unsaved if loop == own else prices[above, stakes + loop]
    return prices


@kernel
def _ceilings(tree: Subtrees, layers: Layers, segment: int, prices: Floats, worst_price: Floats) -> Floats:
    """The most that a label's columns can cost in all before a device at the segment's head would pay."""
    ceiling, kinds = np.full(len(worst_price), np.inf), tree.option_kinds[segment]
    for option in range(len(prices)):
        kind, cost = kinds[option], prices[option, 0]
        for k in range(len(layers.hazard)):
            cost += (layers.short_weight[kind, k] + layers.open_weight[kind, k]) * worst_price[
                columns(k, tree.loops)[0]
            ]
        for k in range(len(layers.hazard)):
            rising, stakes, _ = columns(k, tree.loops)
            stops_faults, saves_loads = (
                layers.bounds[kind, k],
                layers.isolates[kind, k] and tree.saved_by[segment, k] < 0,
            )
            for other in kinds:
                if not _does_all_of(layers, kind, other):
                    stops_faults &= layers.bounds[other, k]
                    saves_loads &= layers.isolates[other, k]
            if stops_faults:
                ceiling[rising] = min(ceiling[rising], cost)
            for loop in range(tree.loops + 1 if saves_loads else 0):
                ceiling[stakes + loop] = min(ceiling[stakes + loop], cost)
    return ceiling


@kernel
def _does_all_of(layers: Layers, kind: int, other: int) -> bool:
    for k in range(len(layers.hazard)):
        if layers.bounds[other, k] > layers.bounds[kind, k] or layers.isolates[other, k] > layers.isolates[kind, k]:
            return False
    return True


@kernel
def best_labels(
    tree: Subtrees, layers: Layers, stake: Floats, spending: Floats, pruning: Pruning, stop: Flags
) -> tuple[Floats, Ints]:
    """The labels left at the source, and their plans. None if there were too many, or on `stop`.

    `stake` is by layer and segment. `spending` is by site and option, and holds the priced cost and the capex.
    """
    segments, depth, loops = len(tree.parent), len(layers.hazard), tree.loops
    worst_price = _worst_prices(tree, layers, stake)
    width = worst_price.shape[1]
    free, no_ceiling = np.zeros((1, 2)), np.full(width, np.inf)
    tables = [_bare(tree, stake, segment, width) for segment in range(segments)]
    trail = [(0, 0, 0, 0)]  # the two labels joined, and the option taken at a segment between them
    for segment in range(segments - 1, 0, -1):
        above = tree.parent[segment]
        left, below = tables[above], tables[segment]
        site = tree.site[segment]
        prices = spending[site, : tree.options[site]] if site >= 0 else free
        kinds = tree.option_kinds[segment, : len(prices)]
        right = equipped(below, layers, kinds, prices, tree.saved_by[segment], tree.loop[above], loops)
        choice: Ints = np.arange(len(right))
        if len(left) > 1:
            most = min(pruning.most_labels, _MAX_PAIRS // len(left))
            right, choice = pruned(
                right, worst_price[above], no_ceiling, Pruning(pruning.tolerance, most, *pruning[2:])
            )
        ceiling = no_ceiling
        if segment == above + 1 and tree.site[above] >= 0:  # the last of its children
            prices_above = spending[tree.site[above], : tree.options[tree.site[above]]]
            ceiling = _ceilings(tree, layers, above, prices_above, worst_price[tree.parent[above]])
        labels, pairs = pruned(joined(left, right, depth, loops), worst_price[above], ceiling, pruning)
        if stop[0] or len(labels) == 0:
            return np.zeros((0, width)), np.zeros((0, len(spending)), np.int32)
        for row in range(len(labels)):
            taken = choice[pairs[row] % len(right)]
            one, other = left[pairs[row] // len(right), TRAIL], below[taken // len(kinds), TRAIL]
            trail.append((int(one), int(other), segment, taken % len(kinds)))
            labels[row, TRAIL] = len(trail) - 1
        tables[above], tables[segment] = labels, free
    plans = np.zeros((len(tables[0]), len(spending)), np.int32)
    for row in range(len(plans)):
        waiting = [int(tables[0][row, TRAIL])]
        while waiting:
            first, second, segment, option = trail[waiting.pop()]
            if segment:
                waiting.append(first)
                waiting.append(second)
            if option:
                plans[row, tree.site[segment]] = option
    return tables[0], plans


@kernel
def _bare(tree: Subtrees, stake: Floats, segment: int, width: int) -> Floats:
    """The one label of a segment on its own."""
    label = np.zeros((1, width))
    for k in range(len(stake)):
        rising, stakes, _ = columns(k, tree.loops)
        label[0, COST] += tree.fault_weight[k, segment] * stake[k, segment]
        label[0, rising] = tree.fault_weight[k, segment]
        for loop in range(tree.loops + 1):
            label[0, stakes + loop] = stake[k, segment]
    return label
