"""From an order of loads to their earliest pickups, and searches over orders.

An earlier pickup has a smaller K and has decayed further at every later minute. So for a given order the
earliest feasible pickups are best, and a complete search over orders is exact.
"""

import math

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.restoration.cold_load import NOT_YET, Event, Work, fill_demand, first_breach, new_work
from evaluators.restoration.power_flow import sweep_to_excess
from instances.arrays import Flags, Floats, Ints
from instances.restoration.problem import Circuit


@lean
def _fits_steady(
    circuit: Circuit, event: Event, delays: Ints, i: int, minute: int, k_minute: int, allowed: float, work: Work
) -> bool:
    """Whether load `i` can come back at `minute`, if it had the K of `k_minute`."""
    fill_demand(event, delays, minute, False, work.load_kw)
    load = event.waiting[i]
    work.load_kw[load] = event.other_kw[0, load] + event.thermostatic_kw[0, load] * event.k_factor[k_minute]
    return sweep_to_excess(circuit, work.load_kw, work.state, allowed) <= allowed


@lean
def earliest_pickup(
    circuit: Circuit, event: Event, delays: Ints, i: int, start: int, allowed: float, work: Work
) -> int:
    """No earlier than `start`, which is no earlier than any pickup so far. NOT_YET if no minute fits."""
    step, last, minute = event.step_minutes, event.max_delay_minutes, start
    while minute <= last:
        if len(event.other_kw) > 1:
            delays[i] = minute
            breach = first_breach(circuit, event, delays, minute, allowed, work)
            delays[i] = NOT_YET
            if breach < 0:
                return minute
            minute = (breach // step + 1) * step
        elif _fits_steady(circuit, event, delays, i, minute, minute, allowed, work):
            return minute
        else:
            # With K held where it is, waiting only helps, so bisegment is safe. The true K is checked next.
            low, high, stride = minute, last + step, 32 * step
            while high - low > step:
                middle = min(low + stride, (low + high) // (2 * step) * step)
                if _fits_steady(circuit, event, delays, i, middle, minute, allowed, work):
                    high = middle
                else:
                    low, stride = middle, 2 * stride
            minute = high
    return NOT_YET


@kernel
def _still_out(circuit: Circuit, event: Event) -> Ints:
    """Loads out by node, with a last entry of 0 for "no node above"."""
    count = np.zeros(len(circuit.parent) + 1, np.int64)
    for node in event.node:
        count[node] += 1
    return count


@kernel
def decode_orders(circuit: Circuit, event: Event, keys: Floats, allowed: float, delays: Ints) -> None:
    """Picks up, each time, the load with the lowest key among those with none out above them."""
    work = new_work(circuit)
    for row in range(len(keys)):
        still_out, plan, now = _still_out(circuit, event), delays[row], 0
        plan[:] = NOT_YET
        for _ in range(len(plan)):
            chosen = -1
            for i in range(len(plan)):
                if (
                    plan[i] == NOT_YET
                    and still_out[event.node_above[i]] == 0
                    and (chosen < 0 or keys[row, i] < keys[row, chosen])
                ):
                    chosen = i
            now = min(earliest_pickup(circuit, event, plan, chosen, now, allowed, work), event.max_delay_minutes)
            plan[chosen] = now
            still_out[event.node[chosen]] -= 1


@kernel
def search_orders(
    circuit: Circuit, event: Event, weights: Floats, ceilings: Floats, allowed: float, max_nodes: int, stop: Flags
) -> tuple[Ints, bool, int]:
    """Branch and bound. Returns the best delays found (NOT_YET if none), whether it finished, and the nodes used.

    `weights` has a row for the objective and one for each cap, and `ceilings` the values that they may not
    pass. A partial order is bounded by giving every other load the pickup that it would get if it came next.
    """
    count, work, still_out = len(event.waiting), new_work(circuit), _still_out(circuit, event)
    delays, best = np.full(count, NOT_YET, np.int32), np.full(count, NOT_YET, np.int32)
    soonest, tried = np.zeros((count + 1, count), np.int64), np.zeros((count + 1, count), np.bool_)
    order, ceilings = np.zeros(count + 1, np.int64), ceilings.copy()
    depth, nodes, entering = 0, 0, True
    while depth >= 0:
        if stop[0] or nodes >= max_nodes:
            return best, False, nodes
        now = delays[order[depth - 1]] if depth else 0
        if entering:
            nodes += 1
            for i in range(count):
                soonest[depth, i] = (
                    max(now, soonest[depth - 1, i] if depth else 0) if delays[i] == NOT_YET else delays[i]
                )
            for i in range(count):
                tried[depth, i] = delays[i] != NOT_YET or still_out[event.node_above[i]] > 0
                if delays[i] == NOT_YET and _promising(weights, soonest[depth], ceilings):
                    soonest[depth, i] = earliest_pickup(circuit, event, delays, i, soonest[depth, i], allowed, work)
                # Loads that come back in the same minute need trying in one order only.
                tried[depth, i] |= depth > 0 and soonest[depth, i] == now and i < order[depth - 1]
        chosen = -1
        if _promising(weights, soonest[depth], ceilings):
            if depth == count:
                best[:] = delays
                ceilings[0] = (weights[0] * delays).sum() * (1 - 1e-12) - 1e-300
            for i in range(count):
                if not tried[depth, i] and (chosen < 0 or soonest[depth, i] < soonest[depth, chosen]):
                    chosen = i
        entering = chosen >= 0
        if entering:
            tried[depth, chosen], order[depth], delays[chosen] = True, chosen, soonest[depth, chosen]
            still_out[event.node[chosen]] -= 1
        elif depth:
            delays[order[depth - 1]] = NOT_YET
            still_out[event.node[order[depth - 1]]] += 1
        depth += 1 if entering else -1
    return best, True, nodes


@lean
def _promising(weights: Floats, soonest: Ints, ceilings: Floats) -> bool:
    for row in range(len(weights)):
        total = 0.0
        for i in range(len(soonest)):
            total += math.inf if soonest[i] == NOT_YET else weights[row, i] * soonest[i]
        if total > ceilings[row] or total == math.inf:
            return False
    return True
