"""Balanced radial AC power flow with constant-power loads, by backward and forward sweeps (Baran and Wu).

No impedance, kW or kvar is negative. So from a flat start the flows only grow and the voltages only fall, and a
limit that one sweep breaks stays broken. More demand anywhere never helps, either: the searches for a restoration
plan rest on that. For the same reason no voltage rises above the source's 1 pu, and no upper limit is checked.

The *excess* says how far the worst limit is broken, as a share of the rating or of the allowed voltage drop. It is
negative when every limit holds.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import in_threads, lean
from instances.arrays import Floats
from instances.restoration.problem import Circuit

# The columns of a state, which has a row for each node. Flows are at the sending end of the branch that feeds it.
STATE_COLUMNS = 4
_KW, _KVAR, _VOLTAGE_SQUARED, _CURRENT_SQUARED = range(STATE_COLUMNS)

COLLAPSE = 1000.0  # the excess given to a power flow that has no solution
_COLLAPSED_VOLTAGE_SQUARED = 0.01
_CONVERGED_CHANGE = 1e-11
_MAX_SWEEPS = 300


class PowerFlows(NamedTuple):
    """One row for each set of demands. A row with no solution has the excess COLLAPSE, no voltage and no flow."""

    voltage_pu: Floats  # by node
    kva: Floats  # by node, at the sending end of the branch that feeds it
    excess: Floats
    kw: Floats  # the two parts of `kva`
    kvar: Floats


def power_flow(circuit: Circuit, load_kw: Floats) -> PowerFlows:
    load_kw = np.ascontiguousarray(np.atleast_2d(load_kw), dtype=float)
    nodes = len(circuit.parent)
    states = np.zeros((len(load_kw), nodes, STATE_COLUMNS))
    excess = np.zeros(len(load_kw))
    in_threads(lambda part: _solve_each(circuit, load_kw[part], states[part], excess[part]), len(load_kw), nodes / 20)
    states[excess == COLLAPSE] = 0.0
    kw, kvar = states[..., _KW], states[..., _KVAR]
    return PowerFlows(np.sqrt(states[..., _VOLTAGE_SQUARED]), np.hypot(kw, kvar), excess, kw, kvar)


@lean
def _solve_each(circuit: Circuit, load_kw: Floats, states: Floats, excess: Floats) -> None:
    for row in range(len(load_kw)):
        excess[row] = sweep_to_excess(circuit, load_kw[row], states[row], math.inf)


@lean
def sweep_to_excess(circuit: Circuit, load_kw: Floats, state: Floats, threshold: float) -> float:
    """Returns the excess, and leaves the flows and voltages in `state`.

    The sweeps stop as soon as it is clear on which side of `threshold` the excess lies. With an infinite threshold
    they go on until they converge.
    """
    for node in range(len(circuit.parent)):
        state[node, _VOLTAGE_SQUARED] = 1.0
    for _ in range(_MAX_SWEEPS):
        _sum_flows_towards_source(circuit, load_kw, state)
        change, lowest_voltage_squared, highest_loading_squared = _drop_voltages_from_source(circuit, state)
        if not lowest_voltage_squared > _COLLAPSED_VOLTAGE_SQUARED:
            return COLLAPSE
        share_of_allowed_drop = (1 - math.sqrt(lowest_voltage_squared)) / (1 - circuit.min_voltage)
        excess = min(max(math.sqrt(highest_loading_squared), share_of_allowed_drop) - 1, COLLAPSE / 2)
        # Each sweep leaves a small part of the last one's change, so a wide margin settles the question early.
        clearly_below = change < 1e-3 and excess + 1e3 * change < threshold < math.inf
        if change < _CONVERGED_CHANGE or excess > threshold or clearly_below:
            return excess
    return COLLAPSE


@lean
def _sum_flows_towards_source(circuit: Circuit, load_kw: Floats, state: Floats) -> None:
    """The backward sweep: each branch carries the loads and the losses below it, and its own loss."""
    for node in range(len(circuit.parent)):
        state[node, _KW] = 0.0
        state[node, _KVAR] = 0.0
    for load in range(len(load_kw)):
        state[circuit.load_node[load], _KW] += load_kw[load]
        state[circuit.load_node[load], _KVAR] += load_kw[load] * circuit.kvar_per_kw[load]
    for node in range(len(circuit.parent) - 1, 0, -1):
        parent = circuit.parent[node]
        if parent != node:
            current_squared = (state[node, _KW] ** 2 + state[node, _KVAR] ** 2) / state[node, _VOLTAGE_SQUARED]
            state[node, _CURRENT_SQUARED] = current_squared
            state[node, _KW] += circuit.r[node] * current_squared
            state[node, _KVAR] += circuit.x[node] * current_squared
            state[parent, _KW] += state[node, _KW]
            state[parent, _KVAR] += state[node, _KVAR]


@lean
def _drop_voltages_from_source(circuit: Circuit, state: Floats) -> tuple[float, float, float]:
    """The forward sweep. `change` is the most by which a squared voltage has moved."""
    change = 0.0
    lowest_voltage_squared = 1.0
    highest_loading_squared = 0.0
    for node in range(1, len(circuit.parent)):
        parent = circuit.parent[node]
        if parent != node:
            r, x = circuit.r[node], circuit.x[node]
            kw, kvar = state[node, _KW], state[node, _KVAR]
            drop = 2 * (r * kw + x * kvar) - (r**2 + x**2) * state[node, _CURRENT_SQUARED]
            voltage_squared = state[parent, _VOLTAGE_SQUARED] - drop
            change = max(change, abs(voltage_squared - state[node, _VOLTAGE_SQUARED]))
            lowest_voltage_squared = min(lowest_voltage_squared, voltage_squared)
            loading_squared = (kw * kw + kvar * kvar) / circuit.limit_kva[node] ** 2
            highest_loading_squared = max(highest_loading_squared, loading_squared)
            state[node, _VOLTAGE_SQUARED] = voltage_squared
    return change, lowest_voltage_squared, highest_loading_squared
