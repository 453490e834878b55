"""The outages seen from the fault's side: how much load a fault in each zone keeps out."""

import numpy as np

from evaluators.core.jit import kernel
from evaluators.network.outages import Zones, stack_up, stops
from evaluators.network.time_layers import Layers
from instances.arrays import Floats


@kernel
def exposure(zones: Zones, count: int, layers: Layers, layer: int, at_risk: Floats, p_island: Floats) -> Floats:
    """For a branch fault in each zone, how much of `at_risk` (by zone) is still out in the layer."""
    # Weight that is stopped at a zone falls on every zone that has it on its stack.
    hit_from = at_risk.copy()
    for zone in range(count - 1, 0, -1):
        hit_from[zones.under[zone, layer]] += hit_from[zone]
    carried = _carried_by_islands(zones, count, layers, layer, at_risk, p_island)
    exposed = np.zeros(count)
    for zone in range(1, count):
        passing = layers.passing[zones.kind[zone], layer]
        exposed[zone] = (1 - passing) * hit_from[zone] + passing * exposed[zones.parent[zone]] - carried[zone]
    return exposed


@kernel
def _carried_by_islands(
    zones: Zones, count: int, layers: Layers, layer: int, at_risk: Floats, p_island: Floats
) -> Floats:
    """For a fault that reaches each zone, how much the islands just below that zone carry, and no tie would."""
    carried = np.zeros(count)
    if len(p_island) == 0:
        return carried
    for stopped_at, share in stops(zones, count, layers, layer, zones.parent):
        under = stack_up(zones, count, layers, layer, stopped_at)
        unsaved = at_risk.copy()
        for zone in range(count - 1, 0, -1):
            unsaved[under[zone]] += unsaved[zone]
            tie_holds = layers.loop_top[zones.head[zone], layer] < stopped_at[zone]
            if layers.isolates[zones.kind[zone], layer] and not tie_holds:
                carried[zones.parent[zone]] += share[zone] * p_island[zone] * unsaved[zone]
    return carried
