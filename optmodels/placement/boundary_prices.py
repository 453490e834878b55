"""The most that the rest of the network can charge for a label's boundary figures. Dominance rests on these."""

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.time_layers import Layers
from instances.arrays import Flags, Floats
from optmodels.placement.subtrees import Subtrees
from optmodels.placement.tree_labels import Labels, Options, new_labels


@kernel
def highest_prices(tree: Subtrees, layers: Layers, load_at_risk: Floats) -> Labels:
    """A row for each segment, which holds the highest price of each figure of the labels that gather there.

    Prices are highest when nothing is bought, so that faults spread up to the next device that stops them under
    every option. Rising weight then hits all the load below that device, and load is hit by all the weight that
    the devices above it stop.
    """
    segments = len(tree.parent)
    loops = tree.shape.loops
    prices = new_labels(segments, tree.shape)
    for layer in range(tree.shape.layers):
        always_stops = _always_stops(tree, layers, layer)
        load_below = load_at_risk[layer].copy()
        for segment in range(segments - 1, 0, -1):
            load_below[tree.parent[segment]] += load_below[segment]
        weight = _most_weight(tree, layers, layer, always_stops)
        for segment in range(1, segments):
            above = tree.parent[segment]
            stops = always_stops[segment]
            prices.rising[segment, layer] = load_below[segment] if stops else prices.rising[above, layer]
            all_weight = prices.load_at_risk[above, layer, loops] + (weight[segment] if stops else 0.0)
            prices.load_at_risk[segment, layer, loops] = all_weight
            for loop in range(loops):
                if loop == tree.loop[segment]:
                    prices.pending[segment, layer, loop] = 1.0
                    prices.load_at_risk[segment, layer, loop] = all_weight
                else:
                    # Faults behind a device that always stops them never reach the loop's top.
                    prices.pending[segment, layer, loop] = 0.0 if stops else prices.pending[above, layer, loop]
                    prices.load_at_risk[segment, layer, loop] = prices.load_at_risk[above, layer, loop]
    return prices


@kernel
def _always_stops(tree: Subtrees, layers: Layers, layer: int) -> Flags:
    always_stops = np.ones(len(tree.parent), np.bool_)
    for segment in range(len(tree.parent)):
        for kind in tree.option_kinds[segment]:
            always_stops[segment] &= layers.stops_faults[kind, layer]
    return always_stops


@kernel
def _most_weight(tree: Subtrees, layers: Layers, layer: int, always_stops: Flags) -> Floats:
    """By segment, the most fault weight that can rise to its head, with each device as fault-prone as it can be."""
    weight: Floats = tree.fault_weight[layer].copy()
    for segment in range(len(tree.parent) - 1, 0, -1):
        most_short = most_open = 0.0
        for kind in tree.option_kinds[segment]:
            most_short = max(most_short, layers.short_weight[kind, layer])
            most_open = max(most_open, layers.open_weight[kind, layer])
        weight[segment] += most_open
        weight[tree.parent[segment]] += most_short + (0.0 if always_stops[segment] else weight[segment])
    return weight


@kernel
def ceilings(tree: Subtrees, layers: Layers, segment: int, options: Options, prices: Labels) -> Floats:
    """For each boundary figure of a whole subtree, the most that it can cost in all in a best plan.

    If it cost more, a device at the subtree's head that does away with the figure would pay for itself.
    """
    ceiling = new_labels(1, tree.shape)
    ceiling.table.fill(np.inf)
    for option, kind in enumerate(options.kind):
        cost = options.cost[option]
        for layer in range(tree.shape.layers):
            own_faults = layers.short_weight[kind, layer] + layers.open_weight[kind, layer]
            cost += own_faults * prices.rising[tree.parent[segment], layer]
        for layer in range(tree.shape.layers):
            stops_faults = layers.stops_faults[kind, layer]
            saves_loads = layers.isolates[kind, layer] and tree.first_saved[segment, layer] == 0
            # The best plan may have another device there. This one must be fit to replace it, or that one must do
            # the same job.
            for other in options.kind:
                if not _does_all_of(layers, kind, other):
                    stops_faults &= layers.stops_faults[other, layer]
                    saves_loads &= layers.isolates[other, layer]
            if stops_faults:
                ceiling.rising[0, layer] = min(ceiling.rising[0, layer], cost)
            if saves_loads:
                for loop in range(tree.shape.loops + 1):
                    ceiling.load_at_risk[0, layer, loop] = min(ceiling.load_at_risk[0, layer, loop], cost)
    return ceiling.boundary.flatten()


@lean
def _does_all_of(layers: Layers, kind: int, other: int) -> bool:
    for layer in range(len(layers.is_hazard)):
        if layers.stops_faults[other, layer] and not layers.stops_faults[kind, layer]:
            return False
        if layers.isolates[other, layer] and not layers.isolates[kind, layer]:
            return False
    return True
