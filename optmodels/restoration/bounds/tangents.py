"""Linear limits on the loads that every demand allowed by the AC power flow meets, losses included.

A branch's squared current is |S|^2 / v, with the power S and the squared voltage v at its far end. For any complex
number c that is at least 2 c.S - |c|^2 v, where c.S is the dot product of the two as vectors. The two sides are equal
at c = S / v. Flows and voltage drops only grow with the currents, so with these tangents they are never overstated.

A *limit* is a number: a node's own for the rating of the branch that feeds it, and the node count more for its voltage.
"""

import numpy as np

from evaluators.core.jit import kernel
from evaluators.core.scoring import TOLERANCE
from evaluators.restoration.power_flow import COLLAPSE, PowerFlows, power_flow
from instances.arrays import Floats, Ints
from instances.restoration.problem import Circuit

_PASSES = 4  # each adds the losses that the last one's losses cause
_MARGIN = 10 * TOLERANCE  # the evaluator lets a limit be passed by a hair
_MAX_HALVINGS = 60


def flows_short_of_collapse(circuit: Circuit, load_kw: Floats) -> PowerFlows:
    """The power flow of each row of demands. A row that has none is halved until it has, as any tangent is valid."""
    flows = power_flow(circuit, load_kw)
    for _ in range(_MAX_HALVINGS):
        collapsed = flows.excess == COLLAPSE
        if not collapsed.any():
            break
        load_kw = np.where(collapsed[:, None], load_kw / 2, load_kw)
        flows = power_flow(circuit, load_kw)
    return flows


def peak_loadings(circuit: Circuit, flows: PowerFlows) -> Floats:
    """By flow and limit, the share of the limit that is taken up; but 0 if that of a neighbouring node is higher."""
    ratings = flows.kva / circuit.limit_kva
    voltages = (1 - flows.voltage_pu) / (1 - circuit.min_voltage)
    return np.hstack((_peaks(circuit.parent, ratings), _peaks(circuit.parent, voltages)))


@kernel
def _peaks(parent: Ints, loading: Floats) -> Floats:
    peaks = loading.copy()
    for row in range(len(loading)):
        for node in range(len(parent)):
            if loading[row, node] > loading[row, parent[node]]:
                peaks[row, parent[node]] = 0.0
            elif parent[node] != node:
                peaks[row, node] = 0.0
    return peaks


def tangent_limits(circuit: Circuit, flows: PowerFlows, flow_rows: Ints, limits: Ints) -> tuple[Floats, Floats]:
    """`use` and `room` such that `use @ load_kw <= room`, with a row for each limit. A whole limit counts as 1.

    Each row is exact at the power flow in `flow_rows` that goes with it.
    """
    use = np.zeros((len(limits), len(circuit.load_node)))
    room = np.zeros(len(limits))
    impedance = circuit.r + 1j * circuit.x
    for flow in np.unique(flow_rows):
        sent = flows.kw[flow] + 1j * flows.kvar[flow]
        voltage_squared = np.maximum(flows.voltage_pu[flow], 1e-3) ** 2
        received = sent - impedance * flows.kva[flow] ** 2 / voltage_squared[circuit.parent]
        for row in np.flatnonzero(flow_rows == flow):
            room[row] = _fill_tangent(circuit, impedance, sent, received / voltage_squared, limits[row], use[row])
    return use, room


@kernel
def _fill_tangent(circuit: Circuit, impedance: Floats, sent: Floats, touch: Floats, limit: int, use: Floats) -> float:
    """Fills in `use` and returns the room. `touch` is the number c of each branch.

    The loading is kept as a weighted sum over the nodes of three things: the power received, the drop 1 - v, and the
    squared current. Each pass rewrites the first two by loads and currents, and then the currents by their tangents.
    """
    nodes = len(circuit.parent)
    per_kva = np.zeros(nodes, np.complex128)
    per_drop = np.zeros(nodes)
    per_current = np.zeros(nodes)
    if limit < nodes:  # a flow's kVA is at least its projection on any direction
        direction = sent[limit] / abs(sent[limit]) if abs(sent[limit]) > 0 else 1 + 0j
        per_kva[limit] = direction / circuit.limit_kva[limit]
        per_current[limit] = _dot(per_kva[limit], impedance[limit])
    else:
        per_drop[limit - nodes] = 1 / (1 - circuit.min_voltage**2)
    room = 1 + _MARGIN
    for this_pass in range(_PASSES):
        if this_pass > 0:
            for node in range(nodes):
                per_kva[node] = 2 * per_current[node] * touch[node]
                per_drop[node] = per_current[node] * _dot(touch[node], touch[node])
                room += per_drop[node]
                per_current[node] = 0.0
        # A drop is the sum of 2 z.S + |z|^2 * squared current over the branches on the way to the source.
        for node in range(nodes - 1, 0, -1):
            if circuit.parent[node] != node:
                per_drop[circuit.parent[node]] += per_drop[node]
                per_kva[node] += 2 * per_drop[node] * impedance[node]
                per_current[node] += per_drop[node] * _dot(impedance[node], impedance[node])
        # The power received is the sum of the loads and of z * squared current below.
        for node in range(nodes):
            if circuit.parent[node] != node:
                per_current[node] += _dot(per_kva[circuit.parent[node]], impedance[node])
                per_kva[node] += per_kva[circuit.parent[node]]
        for load in range(len(use)):
            use[load] += _dot(per_kva[circuit.load_node[load]], 1 + 1j * circuit.kvar_per_kw[load])
    return room


@kernel
def _dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag
