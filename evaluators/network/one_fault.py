"""The rules for one fault on a fixed network, for the studies that follow faults one by one."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.segments import Segments
from instances.arrays import Flags, Floats, Ints
from instances.network.model import Network


class Switching(NamedTuple):
    """By zone, which here is a segment. `tie_start` indexes the ties that can carry all that lies below it."""

    parent: Ints
    stop: Ints
    clears: Flags
    operating_hours: Floats
    p_island: Floats
    tie_start: Ints
    tie_other: Ints
    tie_hours: Floats


class Outage(NamedTuple):
    """One fault. A device takes `offset + scale * operating_hours`, and a tie likewise."""

    zone: int
    broken: int  # the zone whose own device has failed, or 0
    fails_open: bool
    repair_hours: float
    device_offset: float = 0.0
    device_scale: float = 1.0
    tie_offset: float = 0.0
    tie_scale: float = 1.0
    luck: float = 1.0  # an island is carried if this is below its P_island


def switching(network: Network, segments: Segments) -> Switching:
    ties, usable = segments.ties, []
    for tie, segment in enumerate(ties.segment.tolist()):
        while segment > ties.meeting[tie] and segments.peak_below_kw[segment] <= ties.capacity_kw[tie]:
            usable.append((segment, tie))
            segment = int(segments.parent[segment])
    zone, ready = np.array(sorted(usable), dtype=np.int64).reshape(-1, 2).T
    return Switching(
        segments.parent,
        segments.stop,
        np.append(network.types.clears, True)[segments.kind],
        np.append(network.types.operating_hours, np.inf)[segments.kind],
        np.zeros(len(segments)),
        np.searchsorted(zone, np.arange(len(segments) + 1)),
        ties.other[ready],
        ties.operating_hours[ready],
    )


@lean
def outage_hours(zones: Switching, fault: Outage, hours: Floats, work: Floats) -> tuple[int, int]:
    """Returns the range of zones that are interrupted, and fills in `hours` for them. `work` has two rows."""
    top, soonest = fault.zone, np.inf
    if fault.fails_open:
        top = fault.broken
    while not fault.fails_open and not zones.clears[top]:
        work[0, top] = soonest
        soonest = min(soonest, fault.device_offset + fault.device_scale * zones.operating_hours[top])
        top = zones.parent[top]
    stop = zones.stop[top]
    work[0, top] = soonest  # row 0: when the source is back; row 1: whether the island's device has been passed
    for z in range(top + 1, stop):
        if not z <= fault.zone < zones.stop[z]:
            work[0, z] = work[0, zones.parent[z]]
    for z in range(top, stop):
        feeds_fault = z <= fault.zone < zones.stop[z]
        inherits = z > top and not feeds_fault
        back = hours[zones.parent[z]] if inherits else min(fault.repair_hours, work[0, z])
        work[1, z] = work[1, zones.parent[z]] if inherits else 0.0
        if not feeds_fault and (z != fault.broken or fault.fails_open):
            opened = fault.device_offset + fault.device_scale * zones.operating_hours[z]
            for tie in range(zones.tie_start[z], zones.tie_start[z + 1]):
                other = zones.tie_other[tie]
                closed = fault.tie_offset + fault.tie_scale * zones.tie_hours[tie]
                back = min(back, max(opened, closed, work[0, other] if top <= other < stop else 0.0))
            if work[1, z] == 0 and fault.luck < zones.p_island[z]:
                back = min(back, opened)
            work[1, z] = 1.0
        hours[z] = back
    return top, stop


@kernel
def waiting_zones(zones: Switching, fault: Outage) -> Flags:
    """The zones that are out until the repair."""
    hours = np.full(len(zones.parent), -1.0)
    outage_hours(zones, fault, hours, np.zeros((2, len(hours))))
    return hours >= fault.repair_hours
