"""The network as one forest of points.

A point is a node or the body of a branch. The edge from a point to its parent is a branch end, which may
hold a device: the near end above a body, the far end above a node. Points are numbered depth first, so the
points below `p`, with `p`, are `range(p, stop[p])`.
"""

from dataclasses import dataclass

import numpy as np

from instances.arrays import Flags, Floats, Ints
from instances.schema.network import DEVICE_KINDS

KINDS = ("", *DEVICE_KINDS)
CLEARING_KINDS = ("breaker", "recloser", "fuse")
OUTSIDE = -1  # in place of a point: the far side of a tie to a supply that the case does not model


@dataclass(frozen=True)
class DeviceTypes:
    """Arrays by kind, numbered as in KINDS. Kind 0 is an end with no device."""

    clears: Flags  # whether it interrupts fault current
    operating_hours: Floats
    failure_rate: Floats
    repair_hours: Floats
    fails_open: Flags
    capex: Floats
    opex_per_year: Floats


@dataclass(frozen=True)
class Loads:
    ids: list[str]
    point: Ints
    customers: Floats
    average_kw: Floats
    peak_kw: Floats
    ens_kw: Floats  # the load that energy not supplied is counted at: the average or the peak


@dataclass(frozen=True)
class Ties:
    ids: list[str]
    point: Ints
    other_point: Ints
    operating_hours: Floats
    capacity_kw: Floats


@dataclass(frozen=True)
class Network:
    parent: Ints  # by point; -1 at a source
    stop: Ints  # by point; one past the last point below it
    device: Ints  # by point; the kind of device between it and its parent
    node_point: dict[str, int]
    branch_ids: list[str]
    body: Ints  # by branch; its far node is the next point
    failure_rate: Floats  # by branch, per year
    repair_hours: Floats  # by branch
    loads: Loads
    ties: Ties
    types: DeviceTypes
    momentary_hours: float

    def below(self, points: Ints, amounts: Floats) -> Floats:
        """For every point, the sum of the amounts that lie at or below it."""
        running = np.concatenate(([0.0], np.cumsum(np.bincount(points, amounts, len(self.parent)))))
        return np.asarray(running[self.stop] - running[:-1])

    def children(self, point: int) -> list[int]:
        found = []
        child = int(point) + 1
        while child < self.stop[point]:
            found.append(child)
            child = int(self.stop[child])
        return found

    def end_points(self) -> dict[tuple[str, str], int]:
        """By branch id and end, the point just below that end."""
        return {
            (branch, end): body + offset
            for branch, body in zip(self.branch_ids, self.body.tolist(), strict=True)
            for offset, end in enumerate(("near", "far"))
        }
