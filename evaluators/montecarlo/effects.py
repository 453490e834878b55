"""Which loads each fault interrupts, and when switching brings each of them back."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.montecarlo.elements import Elements
from evaluators.montecarlo.sampling import outage_of
from evaluators.network.one_fault import Switching, follow_fault, new_outcome
from instances.arrays import Floats, Ints


class Effects(NamedTuple):
    """The effects of a list of faults. Loads are sorted by segment, so those of one fault are consecutive.

    Fault `f` interrupts the loads from `first_load[f]` on, for the hours in `switched_hours[start[f] : start[f + 1]]`.
    These are infinite for a load that waits for the repair, so that one table serves for any repair time.
    """

    first_load: Ints
    start: Ints
    switched_hours: Floats


@kernel
def effects_of(
    switching: Switching, elements: Elements, segment_first_load: Ints, failed: Ints, switching_draws: Floats
) -> Effects:
    """`failed` holds the element of each fault."""
    first_load = np.zeros(len(failed), np.uint32)
    start = np.zeros(len(failed) + 1, np.int64)
    switched_hours = np.zeros(1024)
    outcome = new_outcome(switching)
    for fault in range(len(failed)):
        never_repaired = outage_of(elements, failed[fault], np.inf, switching_draws, fault)
        first, stop = follow_fault(switching, never_repaired, outcome)
        first_load[fault] = segment_first_load[first]
        offset = start[fault] - segment_first_load[first]
        start[fault + 1] = offset + segment_first_load[stop]
        while start[fault + 1] > len(switched_hours):
            switched_hours = np.concatenate((switched_hours, switched_hours))
        for segment in range(first, stop):
            for load in range(segment_first_load[segment], segment_first_load[segment + 1]):
                switched_hours[offset + load] = outcome.outage_hours[segment]
    return Effects(first_load, start, switched_hours)


@kernel
def loads_added_by_failing_protection(switching: Switching, segment_first_load: Ints) -> Floats:
    """By segment, how many more loads a lasting fault there interrupts on average than if protection always cleared."""
    if_certain = np.zeros(len(switching.parent))
    expected = np.zeros(len(switching.parent))
    for segment in range(1, len(switching.parent)):
        above = switching.parent[segment]
        loads = segment_first_load[switching.stop[segment]] - segment_first_load[segment]
        chance = switching.clear_probability[segment]
        if_certain[segment] = loads if switching.clears[segment] else if_certain[above]
        expected[segment] = chance * loads + (1 - chance) * expected[above]
    return expected - if_certain
