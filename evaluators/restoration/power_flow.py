"""Balanced radial AC power flow with constant-power loads, by backward and forward sweeps (Baran and Wu).

From a flat start the flows only grow and the voltages only fall, so a limit that one sweep breaks stays
broken. More demand anywhere never helps, either: the searches for a restoration plan rest on that.
"""

import math

import numpy as np

from evaluators.core.jit import in_threads, lean
from instances.arrays import Floats
from instances.restoration.problem import Circuit

KW, KVAR, VOLTAGE_SQUARED, CURRENT_SQUARED = range(4)
COLLAPSE = 1000.0  # the excess given to a power flow that has no solution
_MAX_SWEEPS = 300


@lean
def sweep_to_excess(circuit: Circuit, load_kw: Floats, state: Floats, give_up_above: float) -> float:
    """The worst relative excess over a rating or over the allowed voltage drop; negative when all hold.

    Leaves in `state`, by node, the flow at the sending end of its branch and its voltage.
    """
    parent, r, x = circuit.parent, circuit.r, circuit.x
    for node in range(len(parent)):
        state[node, VOLTAGE_SQUARED] = 1.0
    excess = COLLAPSE
    for _ in range(_MAX_SWEEPS):
        for node in range(len(parent)):
            state[node, KW] = state[node, KVAR] = 0.0
        for load in range(len(load_kw)):
            state[circuit.load_node[load], KW] += load_kw[load]
            state[circuit.load_node[load], KVAR] += load_kw[load] * circuit.kvar_per_kw[load]
        for node in range(len(parent) - 1, 0, -1):
            if parent[node] != node:
                current = (state[node, KW] ** 2 + state[node, KVAR] ** 2) / state[node, VOLTAGE_SQUARED]
                state[node, CURRENT_SQUARED] = current
                state[node, KW] += r[node] * current
                state[node, KVAR] += x[node] * current
                state[parent[node], KW] += state[node, KW]
                state[parent[node], KVAR] += state[node, KVAR]
        change, lowest, loading = 0.0, 1.0, 0.0
        for node in range(1, len(parent)):
            if parent[node] != node:
                kw, kvar = state[node, KW], state[node, KVAR]
                drop = (
                    2 * (r[node] * kw + x[node] * kvar) - (r[node] ** 2 + x[node] ** 2) * state[node, CURRENT_SQUARED]
                )
                voltage = state[parent[node], VOLTAGE_SQUARED] - drop
                change, lowest = (max(change, abs(voltage - state[node, VOLTAGE_SQUARED])), min(lowest, voltage))
                loading = max(loading, (kw * kw + kvar * kvar) / circuit.limit_kva[node] ** 2)
                state[node, VOLTAGE_SQUARED] = voltage
        if not lowest > 0.01:
            change = 1.0
            break
        excess = min(max(math.sqrt(loading), (1 - math.sqrt(lowest)) / (1 - circuit.min_voltage)) - 1, COLLAPSE / 2)
        # Each sweep leaves a small part of the last one's change, so a wide margin settles a yes or no early.
        clear = change < 1e-3 and excess + 1e3 * change < give_up_above < math.inf
        if change < 1e-11 or excess > give_up_above or clear:
            change = 0.0
            break
    return excess if change == 0 else COLLAPSE


@lean
def _solve_each(circuit: Circuit, load_kw: Floats, states: Floats, excess: Floats) -> None:
    for row in range(len(load_kw)):
        excess[row] = sweep_to_excess(circuit, load_kw[row], states[row], math.inf)


def power_flow(circuit: Circuit, load_kw: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row of demands: voltages in pu and sending-end kVA by node, and the excess.

    A row with no solution has the excess COLLAPSE, voltages of 0 and no flows.
    """
    load_kw = np.ascontiguousarray(np.atleast_2d(load_kw), dtype=float)
    states, excess = np.zeros((len(load_kw), len(circuit.parent), 4)), np.zeros(len(load_kw))
    in_threads(
        lambda part: _solve_each(circuit, load_kw[part], states[part], excess[part]), len(load_kw), len(circuit.r) / 20
    )
    states[excess == COLLAPSE] = 0.0
    return np.sqrt(states[..., VOLTAGE_SQUARED]), np.hypot(states[..., KW], states[..., KVAR]), excess
