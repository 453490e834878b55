"""The analytic and Markov kernel: which faults keep which loads out, in every layer of time.

A plan's devices cut the network into zones. In one layer, a fault's weight rises to the nearest device that
bounds it, and from there weighs on every load below, except on those that a tie has taken over. A tie whose
loop closes at segment `t` saves its loads from the faults bounded below `t`, but not from those above: they
black out its other end too. So the weights along a path form a stack, which a tie pops down to `t`.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.segments import NO_TIE
from evaluators.network.time_layers import Layers
from instances.arrays import HOURS_PER_YEAR, Floats, Ints


class Zones(NamedTuple):
    """Room for one plan. Zone 0 is the outside, and stays empty."""

    of_segment: Ints
    head: Ints  # the segment at its top
    parent: Ints
    kind: Ints
    gathered: Floats  # by layer: the weight of the faults that reach its top from below
    out: Floats  # by layer: the weight of the faults that keep its loads out; last, the Markov product's hours
    under: Ints  # by layer: the next entry of its stack


def empty_zones(segments: int, layers: int) -> Zones:
    return Zones(
        np.zeros(segments, np.uint32),
        np.zeros(segments, np.uint32),
        np.zeros(segments, np.uint32),
        np.zeros(segments, np.uint32),
        np.zeros((segments, layers)),
        np.zeros((segments, layers + 1)),
        np.zeros((segments, layers), np.uint32),
    )


@lean
def form_zones(parent: Ints, kind: Ints, zones: Zones) -> int:
    """Returns the number of zones. Written without a branch, since plans are unpredictable."""
    of_segment, head, zone_parent, zone_kind = zones.of_segment, zones.head, zones.parent, zones.kind
    count = np.uint32(1)
    for segment in range(1, len(parent)):
        above = of_segment[np.uint32(parent[segment])]
        head[count], zone_parent[count], zone_kind[count] = segment, above, kind[segment]
        starts = kind[segment] > 0
        of_segment[segment] = count if starts else above
        count = np.uint32(count + np.uint32(starts))
    return int(count)


@kernel
def spread_faults(zones: Zones, count: int, fault_weight: Floats, layers: Layers) -> None:
    """Fills `zones.out` for a network without generators. `fault_weight` is by layer and segment."""
    of_segment, head, parent, kind, gathered, out, under = zones
    isolates, bounds, reach, short_weight, open_weight, _ = layers
    gathered[:count] = 0.0
    for k in range(len(fault_weight)):
        for segment in range(1, len(of_segment)):
            gathered[of_segment[segment], k] += fault_weight[k, segment]
    for z in range(count - 1, 0, -1):
        above, device = parent[z], kind[z]
        for k in range(len(fault_weight)):
            gathered[above, k] += gathered[z, k] * (not bounds[device, k]) + short_weight[device, k]
    for z in range(1, count):
        segment, device = head[z], kind[z]
        for k in range(len(fault_weight)):
            entry, weight = parent[z], gathered[z, k] * bounds[device, k] + open_weight[device, k]
            if reach[segment, k] != NO_TIE and isolates[device, k]:
                entry = _popped(entry, reach[segment, k], head, under, k)
                weight = gathered[z, k]
            under[z, k] = entry
            out[z, k] = out[entry, k] + weight


@lean
def _popped(entry: int, meeting: int, level: Ints, under: Ints, k: int) -> int:
    if meeting == 0:
        return np.uint32(0)  # type: ignore[return-value]
    while level[entry] > meeting:
        entry = under[entry, k]
    return entry


@kernel
def _stacked(zones: Zones, count: int, layers: Layers, k: int, level: Ints, weight: Floats) -> tuple[Floats, Ints]:
    """Stacks a weight of each zone, which counts as bounded at `level`, and lets the ties pop it."""
    total, under = np.zeros(count), np.zeros((count, 1), np.uint32)
    for z in range(1, count):
        entry = zones.parent[z]
        if layers.isolates[zones.kind[z], k]:
            entry = _popped(entry, layers.reach[zones.head[z], k], level, under, 0)
        under[z, 0] = entry
        total[z] = total[entry] + weight[z]
    return total, under


@kernel
def _bounded_at(zones: Zones, count: int, layers: Layers, k: int) -> Ints:
    """The segment at which each zone's faults are bounded."""
    top = np.zeros(count, np.uint32)
    for z in range(1, count):
        top[z] = zones.head[z] if layers.bounds[zones.kind[z], k] else top[zones.parent[z]]
    return top


@kernel
def keep_own_faults(zones: Zones, count: int, layers: Layers) -> None:
    """A device cannot isolate its own fault, so the tie below it does not save its loads from that one."""
    for k in range(len(layers.hazard)):
        level = _bounded_at(zones, count, layers, k)[zones.parent[:count]]
        weight = np.zeros(count)
        for z in range(1, count):
            if layers.isolates[zones.kind[z], k] and layers.reach[zones.head[z], k] < level[z]:
                weight[z] = layers.short_weight[zones.kind[z], k]
        total, _ = _stacked(zones, count, layers, k, level, weight)
        for z in range(count):
            zones.out[z, k] += total[z]


@lean
def _share(amount: float, with_farther: float, hazard: bool) -> float:
    """A group of faults' part in a load's outage. In the Markov product the nearest fault takes the blame."""
    return -math.exp(min(with_farther, 700.0)) * math.expm1(-amount) if hazard else amount


@kernel
def _carried_by_islands(zones: Zones, count: int, layers: Layers, k: int, p_island: Floats) -> Floats:
    """The first usable device between a fault and a load makes the island. It is first for three groups."""
    top, hazard = _bounded_at(zones, count, layers, k), layers.hazard[k]
    level, weight = np.zeros((3, count), np.uint32), np.zeros((3, count))
    for z in range(1, count):
        above, kind = zones.parent[z], zones.kind[z]
        level[0, z], level[1, z], level[2, z] = top[above], top[zones.parent[above]], zones.head[z]
        if p_island[z] > 0 and layers.isolates[kind, k]:
            own, out_above, zone_above = (layers.short_weight[kind, k], zones.out[above, k], zones.gathered[above, k])
            weight[0, z] = _share(zone_above - own, out_above - own, hazard)
            weight[1, z] = _share(layers.short_weight[zones.kind[above], k], out_above - zone_above, hazard)
            weight[2, z] = _share(layers.open_weight[kind, k], zones.out[z, k] - zones.gathered[z, k], hazard)
            for group in range(3):
                weight[group, z] *= p_island[z] * (layers.reach[zones.head[z], k] >= level[group, z])
    carried = np.zeros(count)
    for group in range(3):
        total, _ = _stacked(zones, count, layers, k, level[group], weight[group])
        for z in range(count):
            carried[z] += total[z]
    return carried


@kernel
def apply_islands_and_product(zones: Zones, count: int, layers: Layers, p_island: Floats) -> None:
    """`p_island` is by zone, or empty when the plan has no generator."""
    hazard, hazard_carried = np.zeros(count), np.zeros(count)
    for k in range(len(layers.hazard)):
        carried = _carried_by_islands(zones, count, layers, k, p_island) if len(p_island) else np.zeros(count)
        for z in range(count):
            if layers.hazard[k]:
                hazard[z] += zones.out[z, k]
                hazard_carried[z] += carried[z]
            else:
                zones.out[z, k] -= carried[z]
    for z in range(count):
        unavailability = -math.expm1(-hazard[z]) - hazard_carried[z] * math.exp(-hazard[z])
        zones.out[z, len(layers.hazard)] = HOURS_PER_YEAR * unavailability


@kernel
def exposure(zones: Zones, count: int, layers: Layers, k: int, demand: Floats, p_island: Floats) -> Floats:
    """For a branch fault in each zone, how much of `demand` (by zone) is still out in layer `k`."""
    exposed = demand.copy()
    carried = demand.copy()
    top = _bounded_at(zones, count, layers, k)
    level = top[zones.parent[:count]]
    _, under = _stacked(zones, count, layers, k, level, demand)
    for z in range(count - 1, 0, -1):
        exposed[zones.under[z, k]] += exposed[z]
        carried[under[z, 0]] += carried[z]
    saved = np.zeros(count)
    for z in range(1, len(p_island)):
        if layers.isolates[zones.kind[z], k] and layers.reach[zones.head[z], k] >= level[z]:
            saved[zones.parent[z]] += p_island[z] * carried[z]
    for z in range(1, count):
        exposed[z] = (exposed[z] if layers.bounds[zones.kind[z], k] else exposed[zones.parent[z]]) - saved[z]
    return exposed
