"""Faults that go away once the current stops. Nothing is repaired or switched.

The nearest clearing device above the fault opens, and all loads below it are back after that device's time. With
fuse saving, a recloser opens in place of the fuses below it, unless a breaker lies between.

Each distinct time of a clearing device has a layer, whose weight is the rate of the faults that such devices open for.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.network.outages import Zones
from evaluators.network.segments import Segments
from evaluators.network.time_layers import Quantity, damage_quantity
from instances.arrays import Flags, Floats, Ints
from instances.network.economics import OutageCosts
from instances.network.model import Network


class TemporaryFaults(NamedTuple):
    rate: Floats  # by segment
    clears: Flags  # by kind
    can_be_saved: Flags  # by kind: it is a fuse, and fuse saving is on
    is_recloser: Flags  # by kind
    layer: Ints  # by kind that clears
    layer_hours: Floats  # empty if the network has no temporary faults


def temporary_faults(network: Network, segments: Segments) -> TemporaryFaults:
    types = network.types
    hours = types.reclosing_hours
    layer_hours = np.unique(hours[types.clears]) if network.temporary_rate.any() else np.zeros(0)
    return TemporaryFaults(
        rate=segments.total(network.body, network.temporary_rate),
        clears=types.clears,
        can_be_saved=types.acts_as("fuse") & network.fuse_saving,
        is_recloser=types.acts_as("recloser"),
        layer=np.where(types.clears, np.searchsorted(layer_hours, hours), 0),
        layer_hours=layer_hours,
    )


def temporary_yields(layer_hours: Floats, momentary_hours: float, outage_costs: OutageCosts) -> Floats:
    """By layer and quantity, what one interruption adds."""
    curves = len(outage_costs.curve_per_kw)
    yields = np.zeros((len(layer_hours), damage_quantity(curves)))
    is_sustained = layer_hours > momentary_hours * (1 + 1e-12)
    yields[:, Quantity.INTERRUPTIONS] = 1.0
    yields[:, Quantity.HOURS] = layer_hours
    yields[:, Quantity.SUSTAINED] = is_sustained
    yields[:, Quantity.SUSTAINED_HOURS] = layer_hours * is_sustained
    for curve in range(curves):
        yields[:, damage_quantity(curve)] = outage_costs.damage_per_kw(curve, layer_hours)
    return yields


@kernel
def opening_zones(zones: Zones, count: int, faults: TemporaryFaults) -> Ints:
    """By zone, the zone whose device opens for its temporary faults."""
    opens = np.zeros(count, np.uint32)
    past_the_fuses = np.zeros(count, np.uint32)  # the nearest clearing device that cannot be saved
    for zone in range(1, count):
        kind = zones.kind[zone]
        above = zones.parent[zone]
        if not faults.clears[kind]:
            past_the_fuses[zone] = past_the_fuses[above]
            opens[zone] = opens[above]
        elif faults.can_be_saved[kind]:
            past_the_fuses[zone] = past_the_fuses[above]
            is_saved = faults.is_recloser[zones.kind[past_the_fuses[zone]]]
            opens[zone] = past_the_fuses[zone] if is_saved else np.uint32(zone)
        else:
            past_the_fuses[zone] = zone
            opens[zone] = zone
    return opens


@kernel
def spread_temporary_faults(zones: Zones, count: int, faults: TemporaryFaults, first_layer: int) -> None:
    """Fills the layers of `zones.out` from `first_layer` on."""
    opens = opening_zones(zones, count, faults)
    openings = np.zeros(count)
    for segment in range(1, len(faults.rate)):
        openings[opens[zones.of_segment[segment]]] += faults.rate[segment]
    for zone in range(1, count):
        for layer in range(first_layer, first_layer + len(faults.layer_hours)):
            zones.out[zone, layer] = zones.out[zones.parent[zone], layer]
        zones.out[zone, first_layer + faults.layer[zones.kind[zone]]] += openings[zone]
