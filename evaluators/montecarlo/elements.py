"""The branches and devices that can fail, and how one is picked in proportion to its failure rate."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import lean
from evaluators.network.one_fault import NO_DEVICE
from evaluators.network.segments import Segments
from instances.arrays import Flags, Floats, Ints
from instances.network.model import SOURCE, Network


class Elements(NamedTuple):
    """By element: the branches that can fail, and then the devices."""

    failure_rate: Floats
    keep_chance: Floats  # with `alias`, Walker's alias table
    alias: Ints
    repair_hours: Floats
    duration_type: Ints  # its row in Durations
    segment: Ints  # where its fault lies; that of a device lies in the segment above it
    failed_device: Ints  # as in Outage
    fails_open: Flags


def build_elements(network: Network, segments: Segments, branch_type: Ints, device_kind_type: Ints) -> Elements:
    """`branch_type` and `device_kind_type` give the row in Durations of each branch and of each kind of device."""
    branch_count = len(network.body)
    device_segment = np.flatnonzero(segments.kind != SOURCE)
    kind = segments.kind[device_segment]
    failure_rate = np.append(network.failure_rate, network.types.failure_rate[kind])
    can_fail = failure_rate > 0
    keep_chance, alias = _alias_table(failure_rate[can_fail])
    return Elements(
        failure_rate=failure_rate[can_fail],
        keep_chance=keep_chance,
        alias=alias,
        repair_hours=np.append(network.repair_hours, network.types.repair_hours[kind])[can_fail],
        duration_type=np.append(branch_type, device_kind_type[kind])[can_fail],
        segment=np.append(segments.of_point[network.body], segments.parent[device_segment]).astype(np.int64)[can_fail],
        failed_device=np.append(np.full(branch_count, NO_DEVICE, np.int64), device_segment)[can_fail],
        fails_open=np.append(np.zeros(branch_count, bool), network.types.fails_open[kind])[can_fail],
    )


def _alias_table(rate: Floats) -> tuple[Floats, Ints]:
    """Each element gets a slot of equal width. A rare one keeps a part of it, and a frequent one takes the rest."""
    keep_chance = (rate / rate.sum() * len(rate)).tolist()
    alias = list(range(len(rate)))
    rare = [element for element in alias if keep_chance[element] < 1]
    frequent = [element for element in alias if keep_chance[element] >= 1]
    while rare and frequent:
        owner = rare.pop()
        guest = frequent.pop()
        alias[owner] = guest
        keep_chance[guest] -= 1 - keep_chance[owner]
        if keep_chance[guest] < 1:
            rare.append(guest)
        else:
            frequent.append(guest)
    return np.array(keep_chance), np.array(alias, dtype=np.int64)


@lean
def pick_element(elements: Elements, uniform_draw: float) -> np.uint32:
    """Indices are unsigned in the hot loops, which spares numba its test for negative ones."""
    position = uniform_draw * len(elements.failure_rate)
    slot = np.uint32(position)
    return np.uint32(slot if position - slot < elements.keep_chance[slot] else elements.alias[slot])
