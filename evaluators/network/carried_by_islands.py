"""What generators take off the outages, and the Markov product, which has to be formed together with that.

An island is all that lies below the first usable device on the way from a fault to a load. A zone's device is that
first one for three groups of faults:

- those in the zone above it, or rising into that zone from another side;
- the fault of the device at the top of the zone above, which that device cannot isolate itself;
- its own fault, if it fails open.
"""

import math

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.outages import Zones, unsaved_weight
from evaluators.network.time_layers import Layers
from instances.arrays import HOURS_PER_YEAR, Floats

_IN_THE_ZONE_ABOVE, _OF_THE_DEVICE_ABOVE, _OF_ITS_OWN_DEVICE = range(3)


@kernel
def apply_islands_and_product(zones: Zones, count: int, layers: Layers, p_island: Floats) -> None:
    """Finishes `zones.out`. `p_island` is by zone, or empty when the plan has no generator."""
    hazard = np.zeros(count)
    hazard_carried = np.zeros(count)
    for layer in range(len(layers.is_hazard)):
        carried = _carried(zones, count, layers, layer, p_island) if len(p_island) else np.zeros(count)
        for zone in range(count):
            if layers.is_hazard[layer]:
                hazard[zone] += zones.out[zone, layer]
                hazard_carried[zone] += carried[zone]
            else:
                zones.out[zone, layer] -= carried[zone]
    for zone in range(count):
        unavailability = -math.expm1(-hazard[zone]) - hazard_carried[zone] * math.exp(-hazard[zone])
        zones.out[zone, -1] = HOURS_PER_YEAR * unavailability


@kernel
def _carried(zones: Zones, count: int, layers: Layers, layer: int, p_island: Floats) -> Floats:
    """By zone, the weight of the faults from which an island saves its loads, and no tie does so anyway."""
    carried = np.zeros(count)
    origin = np.zeros(count, np.uint32)
    weight = np.zeros(count)
    for group in (_IN_THE_ZONE_ABOVE, _OF_THE_DEVICE_ABOVE, _OF_ITS_OWN_DEVICE):
        for zone in range(1, count):
            if group == _IN_THE_ZONE_ABOVE:
                origin[zone] = zones.parent[zone]
            elif group == _OF_THE_DEVICE_ABOVE:
                origin[zone] = zones.parent[zones.parent[zone]]
            else:
                origin[zone] = zone
            is_island = p_island[zone] > 0 and layers.isolates[zones.kind[zone], layer]
            weight[zone] = p_island[zone] * _group_weight(zones, layers, layer, zone, group) if is_island else 0.0
        if not weight.any():
            continue
        unsaved = unsaved_weight(zones, count, layers, layer, origin, weight, False)
        for zone in range(count):
            carried[zone] += unsaved[zone]
    return carried


@lean
def _group_weight(zones: Zones, layers: Layers, layer: int, zone: int, group: int) -> float:
    """A group's part in the outage of the zone's loads."""
    above = zones.parent[zone]
    if group == _IN_THE_ZONE_ABOVE:
        own_fault = layers.short_weight[zones.kind[zone], layer]
        weight = zones.rising[above, layer] - own_fault
        with_farther_faults = zones.out[above, layer] - own_fault
    elif group == _OF_THE_DEVICE_ABOVE:
        weight = layers.short_weight[zones.kind[above], layer]
        with_farther_faults = zones.out[above, layer] - zones.rising[above, layer]
    else:
        weight = layers.open_weight[zones.kind[zone], layer]
        with_farther_faults = zones.out[zone, layer] - zones.rising[zone, layer]
    if not layers.is_hazard[layer]:
        return float(weight)
    # Of simultaneous faults, the one nearest the load sets the island. This is the chance that the group has a fault
    # and nothing nearer has, divided by the chance of no fault at all, which the caller multiplies by again.
    return -math.exp(min(with_farther_faults, 700.0)) * math.expm1(-weight)
