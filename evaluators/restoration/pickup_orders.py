"""From an order of loads to their earliest pickups.

An earlier pickup has a smaller K and has decayed further at every later minute. So for a given order the earliest
feasible pickups are best. Here `i` is a load's place in `event.waiting`.
"""

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.restoration.cold_load import NOT_YET, Event, fill_demand
from evaluators.restoration.limits import NEVER, Workspace, exceeds_limits, first_breach, new_workspace
from instances.arrays import Floats, Ints
from instances.restoration.problem import Circuit

_FIRST_STRIDE_STEPS = 32


@kernel
def decode_orders(circuit: Circuit, event: Event, priorities: Floats, allowed: float, plans: Ints) -> None:
    """Fills in a row of delays for each row of priorities. A load that never fits gets the longest delay."""
    workspace = new_workspace(circuit)
    for row in range(len(priorities)):
        out_at_node = loads_out_by_node(circuit, event)
        delays = plans[row]
        delays[:] = NOT_YET
        now = 0
        for _ in range(len(delays)):
            i = _next_in_order(event, priorities[row], delays, out_at_node)
            now = min(earliest_pickup(circuit, event, delays, i, now, allowed, workspace), event.max_delay_minutes)
            delays[i] = now
            out_at_node[event.node[i]] -= 1


@kernel
def loads_out_by_node(circuit: Circuit, event: Event) -> Ints:
    """The number of loads that are out at each node, with a last entry of 0 for NO_NODE."""
    count = np.zeros(len(circuit.parent) + 1, np.int64)
    for node in event.node:
        count[node] += 1
    return count


@lean
def _next_in_order(event: Event, priority: Floats, delays: Ints, out_at_node: Ints) -> int:
    """The load with the lowest priority number, among those still out that have none out above them."""
    chosen = -1
    for i in range(len(delays)):
        may_come_next = delays[i] == NOT_YET and out_at_node[event.node_above[i]] == 0
        if may_come_next and (chosen < 0 or priority[i] < priority[chosen]):
            chosen = i
    return chosen


@lean
def earliest_pickup(
    circuit: Circuit, event: Event, delays: Ints, i: int, start: int, allowed: float, workspace: Workspace
) -> int:
    """The first minute from `start` at which load `i` fits, or NOT_YET. No pickup so far may be later than `start`."""
    if event.steady:
        return _earliest_with_steady_demand(circuit, event, delays, i, start, allowed, workspace)
    return _earliest_with_varying_demand(circuit, event, delays, i, start, allowed, workspace)


@lean
def _earliest_with_varying_demand(
    circuit: Circuit, event: Event, delays: Ints, i: int, start: int, allowed: float, workspace: Workspace
) -> int:
    """Any later pickup before a breach would draw at least as much at that minute, so the next try is after it."""
    minute = start
    while minute <= event.max_delay_minutes:
        delays[i] = minute
        breach = first_breach(circuit, event, delays, minute, allowed, workspace)
        delays[i] = NOT_YET
        if breach == NEVER:
            return minute
        minute = (breach // event.step_minutes + 1) * event.step_minutes
    return NOT_YET


@lean
def _earliest_with_steady_demand(
    circuit: Circuit, event: Event, delays: Ints, i: int, start: int, allowed: float, workspace: Workspace
) -> int:
    """Waiting lets the others' cold load decay, but raises this load's own K.

    With K held at its present value waiting only helps, so bisection finds the first minute that could fit. That
    minute is then tried with its true K, and the search goes on from there if it fails.
    """
    step = event.step_minutes
    minute = start
    while minute <= event.max_delay_minutes:
        k_factor = event.k_factor[minute]
        if _fits(circuit, event, delays, i, minute, k_factor, allowed, workspace):
            return minute
        too_early = minute
        late_enough = event.max_delay_minutes + step
        stride = _FIRST_STRIDE_STEPS * step  # most waits are short, so the near future is tried first
        while late_enough - too_early > step:
            trial = min(too_early + stride, (too_early + late_enough) // (2 * step) * step)
            if _fits(circuit, event, delays, i, trial, k_factor, allowed, workspace):
                late_enough = trial
            else:
                too_early = trial
                stride *= 2
        minute = late_enough
    return NOT_YET


@lean
def _fits(
    circuit: Circuit,
    event: Event,
    delays: Ints,
    i: int,
    minute: int,
    k_factor: float,
    allowed: float,
    workspace: Workspace,
) -> bool:
    """Whether, under steady demand, load `i` can come back at `minute` with this K."""
    fill_demand(event, delays, minute, workspace.load_kw)
    load = event.waiting[i]
    workspace.load_kw[load] = event.other_kw[0, load] + event.thermostatic_kw[0, load] * k_factor
    return not exceeds_limits(circuit, allowed, workspace)
