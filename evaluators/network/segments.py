"""The network cut into segments at the ends that hold, or may come to hold, a device.

Segments are numbered depth first from 1, so along any path from a source their numbers grow. Segment 0 is the
world outside: the parent of every source, and the far side of a tie to another supply.
"""

from dataclasses import dataclass

import numpy as np

from evaluators.core.jit import kernel
from instances.arrays import Floats, Ints
from instances.network.model import KINDS, OUTSIDE, Network

SOURCE = len(KINDS)  # the kind at the head of a source's segment
NO_TIE = np.iinfo(np.int32).max


@dataclass(frozen=True)
class TieEnds:
    """Each tie in each direction. Its loop closes at `meeting`, the lowest segment above both ends."""

    segment: Ints
    other: Ints
    meeting: Ints
    operating_hours: Floats
    capacity_kw: Floats


@dataclass(frozen=True)
class Segments:
    of_point: Ints
    parent: Ints
    stop: Ints
    kind: Ints
    peak_below_kw: Floats
    ties: TieEnds

    def __len__(self) -> int:
        return len(self.parent)

    def total(self, points: Ints, amounts: Floats) -> Floats:
        """Sums rows of amounts by the segment of their point."""
        totals = np.zeros((len(self), *amounts.shape[1:]))
        np.add.at(totals, self.of_point[points], amounts)
        return totals

    def reach(self, hours: float) -> Ints:
        """For each segment, the highest meeting point among the ties below it that can carry it by then."""
        ready = self.ties.operating_hours <= hours
        order = np.flatnonzero(ready)[np.argsort(self.ties.meeting[ready], kind="stable")]
        ties = self.ties.segment[order], self.ties.meeting[order], self.ties.capacity_kw[order]
        return _reach(self.parent, self.peak_below_kw, *ties)


def cut_into_segments(network: Network, heads: Ints) -> Segments:
    """`heads` are the points that start a segment, beside sources and existing devices."""
    is_head = (network.parent < 0) | (network.device > 0)
    is_head[heads] = True
    head = np.flatnonzero(is_head)
    of_point = _inherit(network.parent, np.where(is_head, np.cumsum(is_head), 0))
    above = network.parent[head]
    parent = np.append(0, np.where(above < 0, 0, of_point[above])).astype(np.int32)
    stop = np.append(len(head), np.searchsorted(head, network.stop[head])).astype(np.int32) + 1
    kind = np.append(SOURCE, np.where(above < 0, SOURCE, network.device[head])).astype(np.int32)
    peak_kw = np.append(0.0, network.below(network.loads.point, network.loads.peak_kw)[head])
    return Segments(of_point, parent, stop, kind, peak_kw, _tie_ends(network, of_point, parent))


def _tie_ends(network: Network, of_point: Ints, parent: Ints) -> TieEnds:
    ties = network.ties
    inner = np.flatnonzero(ties.other_point != OUTSIDE)
    tie = np.append(np.arange(len(ties.ids)), inner)
    segment = of_point[np.append(ties.point, ties.other_point[inner])]
    other_point = np.append(ties.other_point, ties.point[inner])
    other = np.where(other_point == OUTSIDE, 0, of_point[other_point])
    # The margin keeps rounding in the summed peaks from refusing a tie that is exactly large enough.
    capacity_kw = ties.capacity_kw[tie] * (1 + 1e-9) + 1e-6
    return TieEnds(segment, other, _meetings(parent, segment, other), ties.operating_hours[tie], capacity_kw)


@kernel
def _inherit(parent: Ints, number: Ints) -> Ints:
    for point in range(len(parent)):
        if number[point] == 0:
            number[point] = number[parent[point]]
    return number


@kernel
def _meetings(parent: Ints, one: Ints, other: Ints) -> Ints:
    meeting = np.zeros(len(one), np.int64)
    for tie in range(len(one)):
        a, b = one[tie], other[tie]
        while a != b and min(a, b) > 0:
            a, b = min(a, b), parent[max(a, b)]
        meeting[tie] = min(a, b)
    return meeting


@kernel
def _reach(parent: Ints, peak_below_kw: Floats, start: Ints, meeting: Ints, capacity_kw: Floats) -> Ints:
    reach = np.full(len(parent), NO_TIE, np.int32)
    largest_kw = np.full(len(parent), -1.0)
    for tie in range(len(start)):
        segment = start[tie]
        while segment > meeting[tie] and largest_kw[segment] < capacity_kw[tie] >= peak_below_kw[segment]:
            reach[segment] = min(reach[segment], meeting[tie])
            largest_kw[segment] = capacity_kw[tie]
            segment = parent[segment]
    return reach
