"""From an order of loads to their earliest pickups.

An earlier pickup has a smaller K and has decayed further at every later minute. So for a given order the earliest
feasible pickups are best. Here `i` is a load's place in `event.waiting`.
"""

import heapq

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.restoration.cold_load import NOT_YET, Event, fill_demand
from evaluators.restoration.limits import NEVER, Workspace, exceeds_limits, first_breach, new_workspace
from instances.arrays import Flags, Ints
from instances.restoration.problem import Circuit

_FIRST_STRIDE_STEPS = 32
_END_OF_LIST = -1


@kernel
def decode_orders(circuit: Circuit, event: Event, rankings: Ints, allowed: float, stop: Flags, plans: Ints) -> None:
    """Fills in a row of delays for each row of `rankings`, which lists the loads from the most urgent on.

    A load that never fits gets the longest delay. So do all that are left when another thread sets `stop[0]`.
    """
    workspace = new_workspace(circuit)
    for row in range(len(rankings)):
        order = _order_of_pickup(circuit, event, rankings[row])
        _pick_up_in_order(circuit, event, order, allowed, stop, plans[row], workspace)


@lean
def _pick_up_in_order(
    circuit: Circuit, event: Event, order: Ints, allowed: float, stop: Flags, delays: Ints, workspace: Workspace
) -> None:
    """Many loads often come back in the same minute, so they are tried in batches that grow while they fit."""
    delays[:] = NOT_YET
    now = 0
    done = 0
    batch = 1
    while done < len(order) and now < event.max_delay_minutes and not stop[0]:
        if batch == 1:
            minute = earliest_pickup(circuit, event, delays, order[done], now, allowed, workspace)
            batch = 2 if minute == now else 1
            now = min(minute, event.max_delay_minutes)
            delays[order[done]] = now
            done += 1
        elif _pick_up_together(circuit, event, delays, order[done : done + batch], now, allowed, workspace):
            done += batch
            batch *= 2
        else:
            batch //= 2
    for i in order[done:]:
        delays[i] = event.max_delay_minutes


@lean
def _pick_up_together(
    circuit: Circuit, event: Event, delays: Ints, loads: Ints, minute: int, allowed: float, workspace: Workspace
) -> bool:
    """Gives the loads this minute as their delay if they all fit, and says whether they did."""
    for i in loads:
        delays[i] = minute
    if event.steady:
        fill_demand(event, delays, minute, workspace.load_kw)
        they_fit = not exceeds_limits(circuit, allowed, workspace)
    else:
        they_fit = first_breach(circuit, event, delays, minute, allowed, workspace) == NEVER
    if not they_fit:
        for i in loads:
            delays[i] = NOT_YET
    return they_fit


@kernel
def loads_out_by_node(circuit: Circuit, event: Event) -> Ints:
    """The number of loads that are out at each node, with a last entry of 0 for NO_NODE."""
    count = np.zeros(len(circuit.parent) + 1, np.int64)
    for node in event.node:
        count[node] += 1
    return count


@kernel
def _order_of_pickup(circuit: Circuit, event: Event, ranking: Ints) -> Ints:
    """The next load is always the first in the ranking that is still out and has none out above it."""
    out_at_node = loads_out_by_node(circuit, event)
    # The ranks that were passed over form a linked list for each node that they wait for.
    first_waiting = np.full(len(out_at_node), _END_OF_LIST)
    next_waiting = np.full(len(ranking), _END_OF_LIST)
    order = np.zeros(len(ranking), np.int64)
    done = 0
    for rank in range(len(ranking)):
        ready = [rank]
        while ready:
            first = heapq.heappop(ready)
            i = ranking[first]
            above, node = event.node_above[i], event.node[i]
            if out_at_node[above] > 0:
                next_waiting[first] = first_waiting[above]
                first_waiting[above] = first
                continue
            order[done] = i
            done += 1
            out_at_node[node] -= 1
            released = first_waiting[node] if out_at_node[node] == 0 else _END_OF_LIST
            while released != _END_OF_LIST:
                heapq.heappush(ready, released)
                released = next_waiting[released]
    return order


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
