"""Whether the network can carry a plan's demand at every minute. `allowed` is the excess that is let pass."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.restoration.cold_load import BLOCK_MINUTES, NOT_YET, Event, fill_block_ceiling, fill_demand
from evaluators.restoration.power_flow import STATE_COLUMNS, sweep_to_excess
from instances.arrays import Floats, Ints
from instances.restoration.problem import Circuit

NEVER = -1  # in place of a minute


class Workspace(NamedTuple):
    """The arrays of one power flow, which are made once and used again."""

    load_kw: Floats
    state: Floats


@kernel
def new_workspace(circuit: Circuit) -> Workspace:
    return Workspace(np.zeros(len(circuit.load_node)), np.zeros((len(circuit.parent), STATE_COLUMNS)))


@lean
def exceeds_limits(circuit: Circuit, allowed: float, workspace: Workspace) -> bool:
    """Whether the demand in the workspace breaks a rating or the voltage limit."""
    return sweep_to_excess(circuit, workspace.load_kw, workspace.state, allowed) > allowed


@lean
def first_breach(circuit: Circuit, event: Event, delays: Ints, start: int, allowed: float, workspace: Workspace) -> int:
    """The first minute from `start` at which varying demand breaks a limit, or NEVER.

    One power flow clears a whole block of minutes, if the network can carry the block's highest demands.
    """
    horizon = len(event.other_kw)
    while start < horizon:
        end = min((start // BLOCK_MINUTES + 1) * BLOCK_MINUTES, horizon)
        fill_block_ceiling(event, delays, start, workspace.load_kw)
        if exceeds_limits(circuit, allowed, workspace):
            for minute in range(start, end):
                fill_demand(event, delays, minute, workspace.load_kw)
                if exceeds_limits(circuit, allowed, workspace):
                    return minute
        start = end
    return NEVER


@lean
def worst_excess(circuit: Circuit, event: Event, delays: Ints, allowed: float, workspace: Workspace) -> float:
    """The worst excess at any minute, or 0 if it never passes `allowed`.

    With steady demand the load only falls between pickups, so only the repair and the pickups are checked.
    """
    worst = allowed
    minute = 0 if event.steady else first_breach(circuit, event, delays, 0, worst, workspace)
    while minute != NEVER:
        fill_demand(event, delays, minute, workspace.load_kw)
        if exceeds_limits(circuit, worst, workspace):
            worst = sweep_to_excess(circuit, workspace.load_kw, workspace.state, math.inf)
        if event.steady:
            minute = _next_pickup(delays, minute)
        else:
            minute = first_breach(circuit, event, delays, minute + 1, worst, workspace)
    return worst if worst > allowed else 0.0


@lean
def _next_pickup(delays: Ints, minute: int) -> int:
    earliest = NOT_YET
    for delay in delays:
        earliest = min(earliest, delay) if delay > minute else earliest
    return earliest if earliest < NOT_YET else NEVER
