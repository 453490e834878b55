"""The analytic kernel: which faults keep which loads out, in every layer of time.

A plan's devices cut the network into zones. Two passes over them settle a layer for all faults and loads at once.

1. Upwards, each fault's weight rises until devices have stopped all of it.
2. Downwards, a zone's loads are out for all the weight that was stopped on their way from the source.

A tie changes the second pass. It saves the loads below an open device from the faults that were stopped below its
loop's top, but not from those stopped higher up, which black out its other end too. So the weights along the way
from the source are kept as a stack, and a tie pops that stack back to its loop's top.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.segments import NO_TIE
from evaluators.network.time_layers import Layers
from instances.arrays import Floats, Ints


class Zones(NamedTuple):
    """Room for one plan's zones, which are numbered depth first. Zone 0 is the outside, and stays empty."""

    of_segment: Ints
    head: Ints  # the segment at its top
    parent: Ints
    kind: Ints  # of the device at its top
    rising: Floats  # by layer: the weight of the faults that reach its top from below
    # The weight of the faults that keep its loads out: by layer of lasting faults, and then of temporary ones.
    # The last column holds the hours of the Markov product.
    out: Floats
    under: Ints  # by layer: the zone that lies under it on the stack


def empty_zones(segments: int, layers: int, temporary_layers: int) -> Zones:
    return Zones(
        of_segment=np.zeros(segments, np.uint32),
        head=np.zeros(segments, np.uint32),
        parent=np.zeros(segments, np.uint32),
        kind=np.zeros(segments, np.uint32),
        rising=np.zeros((segments, layers)),
        out=np.zeros((segments, layers + temporary_layers + 1), order="F"),
        under=np.zeros((segments, layers), np.uint32),
    )


@kernel
def sums_below(parent: Ints, amounts: Floats) -> Floats:
    """For each row of amounts by segment, the sum over each segment and all below it.

    A zone's own amount is then the sum at its head less the sums at the heads of the next zones, which takes no pass
    over its segments. The amounts are first rounded to the last digit of their total. That makes every sum and
    difference exact, so a zone with nothing in it gets exactly 0.
    """
    below = np.empty(amounts.shape)
    for row in range(len(amounts)):
        shift = 0.0
        for amount in amounts[row]:
            shift += 2 * abs(amount)
        for segment in range(len(parent)):
            below[row, segment] = (amounts[row, segment] + shift) - shift
    for segment in range(len(parent) - 1, 0, -1):
        for row in range(len(amounts)):
            below[row, np.uint32(parent[segment])] += below[row, segment]
    return below


@lean
def form_zones(parent: Ints, kind: Ints, zones: Zones) -> int:
    """Starts a zone at each segment that has a device, and returns the number of zones.

    The next zone's head is written for every segment, and kept only if there is a device. A test before the writing
    would be slower, since the processor cannot predict a plan.
    """
    count = np.uint64(1)
    for segment in range(1, len(parent)):
        above = zones.of_segment[np.uint32(parent[segment])]
        zones.head[count] = segment
        has_device = kind[segment] > 0
        zones.of_segment[segment] = np.uint32(count) if has_device else above
        count += np.uint64(has_device)
    for zone in range(1, np.int64(count)):
        head = zones.head[zone]
        zones.parent[zone] = zones.of_segment[np.uint32(parent[head])]
        zones.kind[zone] = kind[head]
    return np.int64(count)  # type: ignore[return-value]


@lean
def share_among_zones(zones: Zones, count: int, below: Floats, by_zone: Floats) -> None:
    """Fills `by_zone` from one row of `sums_below`."""
    for zone in range(1, count):
        amount = below[zones.head[zone]]
        by_zone[zone] = amount
        by_zone[zones.parent[zone]] -= amount
    by_zone[0] = 0.0


@lean
def raise_faults(zones: Zones, count: int, weight_below: Floats, layers: Layers) -> None:
    """The upward pass, which fills `zones.rising`. `weight_below` is the `sums_below` of the faults, by layer."""
    rising = zones.rising
    for layer in range(len(weight_below)):
        rising[:count, layer] = 0.0
    for step in range(1, count):
        zone = np.uint32(count - step)  # unsigned, which spares numba a test for a negative index
        above = zones.parent[zone]
        head = zones.head[zone]
        kind = zones.kind[zone]
        for layer in range(len(weight_below)):
            below = weight_below[layer, head]
            weight = rising[zone, layer] + below
            rising[zone, layer] = weight
            # The zone above counts all the weight below its head, so it gives back what does not pass this device.
            rising[above, layer] += weight * layers.passing[kind, layer] + (layers.short_weight[kind, layer] - below)
    for layer in range(len(weight_below)):
        rising[0, layer] += weight_below[layer, 0]


@lean
def spread_outages(zones: Zones, count: int, layers: Layers) -> None:
    """The downward pass, which fills `zones.out` as if there were no generators."""
    for layer in range(len(layers.is_hazard)):
        any_is_open = layers.isolates[:, layer].any()
        for zone in range(1, count):
            kind = zones.kind[zone]
            under = zones.parent[zone]
            weight = zones.rising[zone, layer] * (1 - layers.passing[kind, layer]) + layers.open_weight[kind, layer]
            loop_top = layers.loop_top[zones.head[zone], layer] if any_is_open else NO_TIE
            if loop_top != NO_TIE and layers.isolates[kind, layer]:
                under = _popped(under, loop_top, zones.head, zones.under, layer)
                weight = zones.rising[zone, layer]
            zones.under[zone, layer] = under
            zones.out[zone, layer] = zones.out[under, layer] + weight


@lean
def _popped(entry: int, loop_top: int, stopped_at: Ints, under: Ints, layer: int) -> int:
    """The stack's first entry, from `entry` down, whose faults are stopped at or above the loop's top."""
    if loop_top == 0:
        return np.uint32(0)  # type: ignore[return-value]
    while stopped_at[entry] > loop_top:
        entry = under[entry, layer]
    return entry


@kernel
def stack_up(zones: Zones, count: int, layers: Layers, layer: int, stopped_at: Ints) -> Ints:
    """The stack for further weights, one for each zone, that count as stopped at the segments in `stopped_at`.

    Returns the zone that lies under each on that stack.
    """
    under = np.zeros((count, 1), np.uint32)
    for zone in range(1, count):
        entry = zones.parent[zone]
        if layers.isolates[zones.kind[zone], layer]:
            entry = _popped(entry, layers.loop_top[zones.head[zone], layer], stopped_at, under, 0)
        under[zone, 0] = entry
    return under.ravel()


@kernel
def stops(zones: Zones, count: int, layers: Layers, layer: int, origin: Ints) -> list[tuple[Ints, Floats]]:
    """Where faults are stopped that start in the zones `origin`, one for each zone.

    The first entry gives the segment of the first device that may stop each, and the share that it stops. Further
    entries follow for as long as devices let anything pass.
    """
    nearest = np.zeros(count, np.uint32)  # the zone, at or above, whose device stops any share
    for zone in range(1, count):
        nearest[zone] = np.uint32(zone) if layers.passing[zones.kind[zone], layer] < 1 else nearest[zones.parent[zone]]
    device_zone = np.zeros(count, np.uint32)
    left = np.zeros(count)
    for zone in range(1, count):
        device_zone[zone] = nearest[origin[zone]]
        left[zone] = 1.0 if origin[zone] > 0 else 0.0
    found: list[tuple[Ints, Floats]] = []
    while left.any():
        stopped_at = np.zeros(count, np.uint32)
        share = np.zeros(count)
        for zone in range(1, count):
            passing = layers.passing[zones.kind[device_zone[zone]], layer]
            stopped_at[zone] = zones.head[device_zone[zone]]
            share[zone] = left[zone] * (1 - passing)
            left[zone] *= passing
            device_zone[zone] = nearest[zones.parent[device_zone[zone]]]
        found.append((stopped_at, share))
    return found


@kernel
def unsaved_weight(
    zones: Zones, count: int, layers: Layers, layer: int, origin: Ints, weight: Floats, if_tie_holds: bool
) -> Floats:
    """Each zone's `weight` is of faults that start in its `origin`. It falls on the zone and all below it.

    Only the share counts for which the zone's own tie holds, or else only the share for which it does not. Ties
    further down save their loads as usual. Returns the totals by zone.
    """
    total = np.zeros(count)
    stacked = np.zeros(count)
    for stopped_at, share in stops(zones, count, layers, layer, origin):
        under = stack_up(zones, count, layers, layer, stopped_at)
        for zone in range(1, count):
            tie_holds = layers.loop_top[zones.head[zone], layer] < stopped_at[zone]
            stacked[zone] = stacked[under[zone]] + (weight[zone] * share[zone] if tie_holds == if_tie_holds else 0.0)
            total[zone] += stacked[zone]
    return total


@kernel
def keep_own_faults(zones: Zones, count: int, layers: Layers) -> None:
    """A device cannot isolate its own fault. Puts that weight back where the downward pass let a tie take it away."""
    weight = np.zeros(count)
    for layer in range(len(layers.is_hazard)):
        for zone in range(1, count):
            kind = zones.kind[zone]
            has_tie = layers.loop_top[zones.head[zone], layer] != NO_TIE
            weight[zone] = layers.short_weight[kind, layer] if has_tie and layers.isolates[kind, layer] else 0.0
        if weight.any():
            unsaved = unsaved_weight(zones, count, layers, layer, zones.parent, weight, True)
            for zone in range(count):
                zones.out[zone, layer] += unsaved[zone]
