"""The network as one forest of points.

A point is a node or the body of a branch. The edge from a point to its parent is a branch end, which may
hold a device: the near end above a body, the far end above a node. Points are numbered depth first, so the
points below `p`, with `p`, are `range(p, stop[p])`.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from instances.arrays import Flags, Floats, Ints
from instances.case import Case, Rows, needed, optional, setting_fault
from instances.errors import Fault, Lookalikes, listing, suggestion
from instances.schema.network import DEVICE_KINDS, Device, Indices

KINDS = ("", *DEVICE_KINDS)
CLEARING_KINDS = ("breaker", "recloser", "fuse")
OUTSIDE = -1


@dataclass(frozen=True)
class DeviceTypes:
    """Arrays by kind, numbered as in KINDS. Kind 0 is an end with no device."""

    clears: Flags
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
    ens_kw: Floats


@dataclass(frozen=True)
class Ties:
    ids: list[str]
    point: Ints
    other_point: Ints
    operating_hours: Floats
    capacity_kw: Floats


@dataclass(frozen=True)
class Network:
    parent: Ints
    stop: Ints
    device: Ints
    node_point: dict[str, int]
    branch_ids: list[str]
    body: Ints  # by branch; its far node is the next point
    failure_rate: Floats
    repair_hours: Floats
    loads: Loads
    ties: Ties
    types: DeviceTypes
    momentary_hours: float

    def below(self, points: Ints, amounts: Floats) -> Floats:
        """For every point, the sum of the amounts that lie at or below it."""
        running = np.concatenate(([0.0], np.cumsum(np.bincount(points, amounts, len(self.parent)))))
        return np.asarray(running[self.stop] - running[:-1])

    def children(self, point: int) -> list[int]:
        found, child = [], int(point) + 1
        while child < self.stop[point]:
            found.append(child)
            child = int(self.stop[child])
        return found

    def end_points(self) -> dict[tuple[str, str], int]:
        return {
            (branch, end): body + offset
            for branch, body in zip(self.branch_ids, self.body.tolist(), strict=True)
            for offset, end in enumerate(("near", "far"))
        }


@dataclass
class _Walk:
    parent: list[int] = field(default_factory=list)
    node_point: dict[str, int] = field(default_factory=dict)
    body: dict[int, int] = field(default_factory=dict)
    closing: dict[int, tuple[int, int]] = field(default_factory=dict)


def _walk(sources: tuple[str, ...], branches: Rows) -> _Walk:
    """Depth first from each source. A branch that reaches a node already seen closes a loop."""
    neighbours: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for branch, (one, other) in enumerate(zip(branches.texts("from"), branches.texts("to"), strict=True)):
        if one is not None and other is not None:
            neighbours[one].append((branch, other))
            neighbours[other].append((branch, one))
    walk = _Walk()
    stack = [(-1, source, -1) for source in reversed(dict.fromkeys(sources))]
    while stack:
        branch, node, above = stack.pop()
        if branch in walk.body or branch in walk.closing or (branch < 0 and node in walk.node_point):
            continue
        if node in walk.node_point:
            walk.closing[branch] = (above, walk.node_point[node])
            continue
        if branch >= 0:
            walk.body[branch] = len(walk.parent)
            walk.parent.append(above)
        point = walk.node_point[node] = len(walk.parent)
        walk.parent.append(point - 1 if branch >= 0 else -1)
        stack.extend((onward, far, point) for onward, far in reversed(neighbours[node]) if onward != branch)
    return walk


def network_faults(case: Case) -> list[Fault]:
    faults = [
        setting_fault(case, f"devices.{kind}.repair_hours", "is needed, since the device has a failure_rate")
        for kind, device in case.settings.devices
        if device.failure_rate > 0 and "repair_hours" not in device.model_fields_set
    ]
    branches = optional(case, "branches")
    if branches is None:
        return faults
    per_km, length_km = branches.numbers("failure_rate_per_km", 0), branches.numbers("length_km")
    faults += branches.faults((per_km > 0) & np.isnan(length_km), "length_km", "is needed with failure_rate_per_km")
    unrepaired = (_failure_rate(branches) > 0) & np.isnan(branches.numbers("repair_hours"))
    faults += branches.faults(unrepaired, "repair_hours", "is needed, since the branch can fail")
    if not case.settings.sources:
        return [*faults, setting_fault(case, "sources", 'is needed, such as sources = ["SP"]')]
    return faults + _topology_faults(case, branches)


def _topology_faults(case: Case, branches: Rows) -> list[Fault]:
    sources = case.settings.sources
    nodes = {*branches.texts("from"), *branches.texts("to")} - {None}
    faults = []
    lookalikes = Lookalikes(nodes)
    for source in sources:
        if nodes and source not in nodes:
            hint = lookalikes.hint(source) or suggestion(source, nodes)
            faults.append(setting_fault(case, "sources", f"names {source!r}, which no branch touches{hint}"))
    if faults and nodes.isdisjoint(sources):
        return faults
    walk = _walk(sources, branches)
    ids, rows = [str(name) for name in branches.texts("id")], branches.frame.index
    branch_at = {point: branch for branch, point in walk.body.items()}

    def between(one: int, other: int) -> list[int]:
        path = []
        while one != other:
            one, other = max(one, other), min(one, other)
            path.append(one)
            one = walk.parent[one]
        return [branch_at[point] for point in path if point in branch_at]

    remedy = "; move the open point to the ties table"
    for count, (branch, ends) in enumerate(walk.closing.items()):
        loop = listing([ids[member] for member in (branch, *(between(*ends) if count < 100 else ()))], 30)
        faults.append(branches.fault(rows[branch], None, f"closed loop of the branches {loop}{remedy}"))
    for source in sources:
        if path := between(walk.node_point[source], -1):
            joined = listing([ids[member] for member in path], 30)
            message = f"closed loop: the branches {joined} join source {source!r} to another source{remedy}"
            faults.append(branches.fault(rows[path[0]], None, message))
    cut_off = [
        branch for branch, node in enumerate(branches.texts("from")) if node is not None and node not in walk.node_point
    ]
    if cut_off:
        names = listing([ids[branch] for branch in cut_off], 30)
        supplied = Lookalikes(walk.node_point)
        hints = (supplied.hint(node) for node in sorted(nodes - walk.node_point.keys()))
        message = f"no path to a source from the branches {names}{next(filter(None, hints), '')}"
        faults.append(branches.fault(rows[cut_off[0]], None, message))
    if loads := optional(case, "loads"):
        stranded = [node in nodes and node not in walk.node_point for node in loads.texts("node")]
        faults += loads.faults(stranded, "node", "has no path to a source")
    return faults


def _failure_rate(branches: Rows) -> Floats:
    per_km = branches.numbers("failure_rate_per_km", 0)
    return np.asarray(branches.numbers("failure_rate", 0) + per_km * branches.numbers("length_km", 0))


def build_network(case: Case) -> Network:
    branches, loads = needed(case, "branches", "the network"), needed(case, "loads", "the network")
    walk = _walk(case.settings.sources, branches)
    stop = list(range(1, len(walk.parent) + 1))
    for point in reversed(range(len(stop))):
        if (above := walk.parent[point]) >= 0 and stop[point] > stop[above]:
            stop[above] = stop[point]
    body = np.array([walk.body[branch] for branch in range(len(branches))])
    device = np.zeros(len(stop), dtype=np.int64)
    for offset, column in enumerate(("device", "far_device")):
        device[body + offset] = [KINDS.index(kind or "") for kind in branches.texts(column)]
    return Network(
        np.array(walk.parent),
        np.array(stop),
        device,
        walk.node_point,
        branches.texts("id"),
        body,
        _failure_rate(branches),
        branches.numbers("repair_hours", 0),
        _loads(loads, walk.node_point, case.settings.indices),
        _ties(optional(case, "ties"), walk.node_point),
        _device_types(case),
        case.settings.indices.momentary_minutes / 60,
    )


def _points(rows: Rows, column: str, node_point: dict[str, int]) -> Ints:
    return np.array([OUTSIDE if node is None else node_point[node] for node in rows.texts(column)], dtype=np.int64)


def _loads(rows: Rows, node_point: dict[str, int], indices: Indices) -> Loads:
    average_kw, peak_kw = (rows.numbers(column) * indices.load_scale for column in ("average_kw", "peak_kw"))
    peak_kw = np.where(np.isnan(peak_kw), average_kw, peak_kw)
    ens_kw = peak_kw if indices.load_basis == "peak" else average_kw
    point = _points(rows, "node", node_point)
    return Loads(rows.texts("id"), point, rows.numbers("customers"), average_kw, peak_kw, ens_kw)


def _ties(rows: Rows | None, node_point: dict[str, int]) -> Ties:
    if rows is None:
        return Ties([], np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    ends = _points(rows, "node", node_point), _points(rows, "other_node", node_point)
    return Ties(rows.texts("id"), *ends, rows.numbers("operating_hours"), rows.numbers("capacity_kw", np.inf))


def _device_types(case: Case) -> DeviceTypes:
    devices: list[Device] = [Device(), *(getattr(case.settings.devices, kind) for kind in DEVICE_KINDS)]
    return DeviceTypes(
        clears=np.array([kind in CLEARING_KINDS for kind in KINDS]),
        operating_hours=np.array([np.inf] + [device.operating_hours for device in devices[1:]]),
        failure_rate=np.array([device.failure_rate for device in devices]),
        repair_hours=np.array([device.repair_hours for device in devices]),
        fails_open=np.array([device.failure_mode == "open" for device in devices]),
        capex=np.array([device.capex for device in devices]),
        opex_per_year=np.array([device.opex_per_year for device in devices]),
    )
