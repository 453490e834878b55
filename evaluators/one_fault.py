"""The rules for one fault on a fixed network, for the studies that follow faults one by one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.jit import kernel, lean
from evaluators.placement import PlacementEvaluator, plan_islands
from evaluators.sections import Sections, cut_into_sections
from instances.arrays import Flags, Floats, Ints
from instances.network import Network
from instances.placement import Placement


class Switching(NamedTuple):
    """By zone, which here is a section. `tie_start` indexes the ties that can carry all that lies below it."""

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


def switching(network: Network, sections: Sections) -> Switching:
    ties, usable = sections.ties, []
    for tie, section in enumerate(ties.section.tolist()):
        while section > ties.meeting[tie] and sections.peak_below_kw[section] <= ties.capacity_kw[tie]:
            usable.append((section, tie))
            section = int(sections.parent[section])
    zone, ready = np.array(sorted(usable), dtype=np.int64).reshape(-1, 2).T
    return Switching(
        sections.parent,
        sections.stop,
        np.append(network.types.clears, True)[sections.kind],
        np.append(network.types.operating_hours, np.inf)[sections.kind],
        np.zeros(len(sections)),
        np.searchsorted(zone, np.arange(len(sections) + 1)),
        ties.other[ready],
        ties.operating_hours[ready],
    )


def as_built(problem: Placement, plan: Ints) -> tuple[Sections, Switching]:
    network = replace(problem.network, device=problem.devices(plan))
    sections = cut_into_sections(network, np.zeros(0, np.int64))
    zones = switching(network, sections)
    if problem.generators:
        generators = PlacementEvaluator(replace(problem, network=network, sites=[]), False).layout.generators
        built = np.ascontiguousarray(plan[len(problem.sites) :], dtype=np.int32)
        chances = plan_islands(generators, built, np.arange(len(sections), dtype=np.uint32))
        zones.p_island[: len(chances)] = chances
    return sections, zones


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
