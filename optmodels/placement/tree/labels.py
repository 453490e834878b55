"""The labels of the tree programme: what they hold, and how they grow from the leaves towards the source.

A label is one way to equip a subtree, reduced to what the rest of the network can see of it. In each layer of time:

- `rising` is the weight of the subtree's faults that no device within it stops. They will hit loads outside.
- `load_at_risk` is the load within it that a fault from outside would keep out. Ties lower it, but a tie holds only
  if the fault is stopped below its loop's top. The loops around the subtree are numbered from the outermost, and
  entry j counts the load that no tie of an outside supply, or of a loop before j, saves. The last entry is thus
  the load that no tie at all saves.
- `carried` is the further load that islands carry. A device at the subtree's head takes their place as the first one on
  a fault's way down, and so returns that load to `load_at_risk`. Only a feeder with generators has these entries.
- `pending` is, for each of those loops, a cost that falls due unless a device stops the faults below the loop's top.

Where the case needs them, it also holds the temporary faults that no device has cleared yet, and how many more
devices its ways can take in series.

The subtree's share of the final objective is its `cost`, plus these figures at prices that the rest of the network
sets. docs/tree-programme.md works through an example.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from evaluators.core.jit import inlined, kernel, lean
from evaluators.network.time_layers import Layers
from instances.arrays import Floats, Ints

NO_LOOP = -1
# The entries of `temporary`. With fuse saving, faults that have met a fuse wait for the next other clearing device.
# A recloser opens for them. Below a breaker or the source, the fuses blow at the cost that was noted there.
UNCLEARED_RATE, FUSED_RATE, COST_IF_FUSES_BLOW = range(3)
_PLAIN_FIELDS = 5


class LabelShape(NamedTuple):
    layers: int
    loops: int  # the most that are nested within one another
    carried: int  # entries in each layer: none, or as many as `load_at_risk` has
    temporary: int  # entries: none, UNCLEARED_RATE alone, or with fuse saving all three
    series: int  # limits on devices in series


class Labels(NamedTuple):
    """A table with a row for each label, and views of its columns by name."""

    table: Floats
    cost: Floats  # the priced objective so far: purchases, and the outages that faults within cause to loads within
    lowered_by: Floats  # by how much `cost` has been lowered, to stand for dropped labels too
    use: Floats  # by label and tracked resource, of which there are two
    trail: Floats  # where the record of its purchases begins
    boundary: Floats  # the five below, side by side
    rising: Floats  # by label and layer
    load_at_risk: Floats  # by label, layer and loop, with one entry more than there are loops
    pending: Floats  # by label, layer and loop
    carried: Floats  # as `load_at_risk`
    temporary: Floats  # by label and entry
    crowding: Floats  # by label and limit: the devices in series on its fullest way, less those allowed


class Options(NamedTuple):
    """The devices that may stand at the head of one segment. The first is what is there today."""

    kind: Ints
    cost: Floats  # priced
    use: Floats  # and by tracked resource
    opening_price: Floats  # by kind, not by option: of each temporary fault that it clears
    p_island: float  # the chance that generators carry the subtree, once the device has opened


@kernel
def new_labels(count: int, shape: LabelShape) -> Labels:
    width = _PLAIN_FIELDS + shape.layers * (2 + 2 * shape.loops + shape.carried) + shape.temporary + shape.series
    return named(np.zeros((count, width)), shape)


@kernel
def named(table: Floats, shape: LabelShape) -> Labels:
    """All fields share one table, so that a label is copied, or added to another, as one row."""
    first_limit = table.shape[1] - shape.series
    boundary = table[:, _PLAIN_FIELDS:first_limit]
    per_layer = 2 + 2 * shape.loops + shape.carried
    strides = (table.strides[0], per_layer * table.strides[1], table.strides[1])
    by_layer = as_strided(boundary, (len(table), shape.layers, per_layer), strides)
    return Labels(
        table=table,
        cost=table[:, 0],
        lowered_by=table[:, 1],
        use=table[:, 2:4],
        trail=table[:, 4],
        boundary=boundary,
        rising=by_layer[:, :, 0],
        load_at_risk=by_layer[:, :, 1 : 2 + shape.loops],
        pending=by_layer[:, :, 2 + shape.loops : 2 + 2 * shape.loops],
        carried=by_layer[:, :, 2 + 2 * shape.loops :],
        temporary=boundary[:, shape.layers * per_layer :],
        crowding=table[:, first_limit:],
    )


@kernel
def equipped(
    below: Labels, options: Options, layers: Layers, first_saved: Ints, closing_loop: int, shape: LabelShape
) -> Labels:
    """Every label under every option at the subtree's head, as the parent segment then sees it.

    `first_saved` is, by layer, the first entry of `load_at_risk` that the subtree's best tie clears.
    `closing_loop` is the loop whose top the parent segment is, or NO_LOOP.
    """
    labels = new_labels(len(below.table) * len(options.kind), shape)
    _equip(labels, below, options, layers, first_saved, closing_loop, shape)
    return labels


@lean
def _equip(
    labels: Labels,
    below: Labels,
    options: Options,
    layers: Layers,
    first_saved: Ints,
    closing_loop: int,
    shape: LabelShape,
) -> None:
    for row in range(len(labels.table)):
        original, option = divmod(row, len(options.kind))
        for column in range(labels.table.shape[1]):
            labels.table[row, column] = below.table[original, column]
        labels.cost[row] += options.cost[option]
        labels.use[row, 0] += options.use[option, 0]
        labels.use[row, 1] += options.use[option, 1]
        kind = options.kind[option]
        for layer in range(shape.layers):
            _pass_device(labels, row, layers, layer, kind, first_saved[layer], shape.loops)
            if shape.carried > 0 and kind > 0:
                _form_island(labels, row, layer, options.p_island if layers.isolates[kind, layer] else 0.0)
            labels.cost[row] += layers.open_weight[kind, layer] * labels.load_at_risk[row, layer, shape.loops]
            if closing_loop != NO_LOOP:
                _close_loop(labels, row, layer, closing_loop, shape.loops)


@inlined
def _pass_device(labels: Labels, row: int, layers: Layers, layer: int, kind: int, first_saved: int, loops: int) -> None:
    labels.rising[row, layer] *= layers.passing[kind, layer]
    for loop in range(loops):
        labels.pending[row, layer, loop] *= layers.passing[kind, layer]
    # The device's own fault lies above it, and hits the subtree before the device can let a tie save anything.
    labels.rising[row, layer] += layers.short_weight[kind, layer]
    _charge(labels.cost, labels.pending, row, layer, layers.short_weight[kind, layer], labels.load_at_risk, row)
    if layers.isolates[kind, layer]:
        for loop in range(first_saved, loops + 1):
            labels.load_at_risk[row, layer, loop] = 0.0
        for loop in range(first_saved, labels.carried.shape[2]):
            labels.carried[row, layer, loop] = 0.0


@inlined
def _form_island(labels: Labels, row: int, layer: int, chance: float) -> None:
    for loop in range(labels.carried.shape[2]):
        load = labels.load_at_risk[row, layer, loop] + labels.carried[row, layer, loop]
        labels.carried[row, layer, loop] = chance * load
        labels.load_at_risk[row, layer, loop] = (1 - chance) * load


@inlined
def _close_loop(labels: Labels, row: int, layer: int, loop: int, loops: int) -> None:
    """Faults that get as far as the loop's top black out both ends of its ties, which then save nothing."""
    labels.cost[row] += labels.pending[row, layer, loop]
    labels.pending[row, layer, loop] = 0.0
    for later in range(loop + 1, loops + 1):
        labels.load_at_risk[row, layer, later] = labels.load_at_risk[row, layer, loop]
    for later in range(loop + 1, labels.carried.shape[2]):
        labels.carried[row, layer, later] = labels.carried[row, layer, loop]


@kernel
def joined(left: Labels, right: Labels, earlier: Floats, shape: LabelShape) -> Labels:
    """Every pair of labels of two parts that meet in one segment. Each part's rising faults hit the other's loads.

    The pairs come after the rows of the table `earlier`.
    """
    labels = new_labels(len(earlier) + len(left.table) * len(right.table), shape)
    for row in range(len(earlier)):
        for column in range(earlier.shape[1]):
            labels.table[row, column] = earlier[row, column]
    _join(named(labels.table[len(earlier) :], shape), left, right, shape)
    return labels


@lean
def _join(labels: Labels, left: Labels, right: Labels, shape: LabelShape) -> None:
    for row in range(len(labels.table)):
        one, other = divmod(row, len(right.table))
        for column in range(labels.table.shape[1]):
            labels.table[row, column] = left.table[one, column] + right.table[other, column]
        for limit in range(shape.series):
            labels.crowding[row, limit] = max(left.crowding[one, limit], right.crowding[other, limit])
        for layer in range(shape.layers):
            _charge(labels.cost, labels.pending, row, layer, left.rising[one, layer], right.load_at_risk, other)
            _charge(labels.cost, labels.pending, row, layer, right.rising[other, layer], left.load_at_risk, one)


@inlined
def _charge(cost: Floats, pending: Floats, row: int, layer: int, weight: float, at_risk: Floats, victim: int) -> None:
    """Lets a fault weight hit a label's loads: at a certain cost, or at a pending one where a loop may save them."""
    loops = pending.shape[2]
    cost[row] += weight * at_risk[victim, layer, loops]
    for loop in range(loops):
        saved_by_loop = at_risk[victim, layer, loop] - at_risk[victim, layer, loop + 1]
        pending[row, layer, loop] += weight * saved_by_loop
