"""What a partial plan costs at least once it is complete, by the prices of the rows and by those of the queue.

A partial plan gives each load an interval, or OUT. Within an interval, loads come back in the order of their numbers.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, lean
from evaluators.restoration.cold_load import NOT_YET
from instances.arrays import Flags, Floats, Ints
from optmodels.restoration.bounds.queue import QueuePrices, cell_of, no_queue, reward_before
from optmodels.restoration.bounds.relaxation import NO_LOAD, Relaxation, Rows, use
from optmodels.restoration.bounds.row_prices import RowPrices

OUT = -1


class Guide(NamedTuple):
    relaxation: Relaxation
    rows: RowPrices
    queue: QueuePrices


class Outlook(NamedTuple):
    """What the bounds need to know of a partial plan."""

    cost: float
    place: float  # in the queue
    next_loads: Ints  # those that are out although the one above them is on
    priced_use_from: Floats  # by row: the price of what the plan uses of the rows from there on, less their room


class Scratch(NamedTuple):
    """Arrays that are made once and used again."""

    interval: Ints
    used: Floats
    next_loads: Ints
    priced_use_from: Floats


def no_guide() -> Guide:
    """Has no intervals, and so guides nothing."""
    ints, floats, table = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))
    rows = Rows(ints, floats, table, table, table, table, table)
    return Guide(
        Relaxation(ints, ints, floats, ints, ints, ints, ints, rows), RowPrices(floats, ints, table, table), no_queue(0)
    )


def new_scratch(guide: Guide) -> Scratch:
    loads, rows = len(guide.queue.size), len(guide.rows.price)
    return Scratch(np.zeros(loads, np.int16), np.zeros(rows), np.zeros(loads, np.int64), np.zeros(rows + 1))


@lean
def close_pickups(guide: Guide, delays: Ints, soonest: Ints, ceiling: float, scratch: Scratch, closed: Flags) -> None:
    """Closes each load whose pickup as the next, at its soonest minute, would take a plan's bound above the ceiling."""
    relaxation = guide.relaxation
    cost = 0.0
    scratch.used[:] = 0.0
    for i in range(len(delays)):
        scratch.interval[i] = OUT
        if delays[i] != NOT_YET:
            scratch.interval[i] = _interval_of(relaxation, delays[i])
            cost += relaxation.weight[i] * delays[i]
            for row in range(len(scratch.used)):
                scratch.used[row] += use(relaxation.rows, row, i, scratch.interval[i])
    outlook = look_out(guide, scratch.interval, scratch.used, cost, scratch)
    for i in outlook.next_loads:
        k = _interval_of(relaxation, soonest[i])
        # In a longer interval, the loads need not come back in the order of their numbers.
        is_one_step = relaxation.first[k] == relaxation.last[k]
        if bound_by_queue(guide, outlook, i, k) > ceiling or (
            is_one_step and bound_by_rows(guide, outlook, i, k) > ceiling
        ):
            closed[i] = True


@lean
def _interval_of(relaxation: Relaxation, minute: int) -> int:
    k = 0
    while k + 1 < len(relaxation.first) and relaxation.first[k + 1] <= minute:
        k += 1
    return k


@inlined
def look_out(guide: Guide, interval: Ints, used: Floats, cost: float, scratch: Scratch) -> Outlook:
    """The result borrows the arrays of `scratch`. Only a lean kernel may call this, as it counts no references."""
    above = guide.relaxation.above
    place = guide.queue.start
    count = 0
    for i in range(len(above)):
        if interval[i] != OUT:
            place += guide.queue.size[i]
        elif above[i] == NO_LOAD or interval[above[i]] != OUT:
            scratch.next_loads[count] = i
            count += 1
    total = 0.0
    for row in range(len(used) - 1, -1, -1):
        total += guide.rows.price[row] * (used[row] - guide.relaxation.rows.room[row])
        scratch.priced_use_from[row] = total
    return Outlook(cost, place, scratch.next_loads[:count], scratch.priced_use_from)


@inlined
def bound_by_rows(guide: Guide, outlook: Outlook, i: int, k: int) -> float:
    """If load `i` comes back next, in interval `k`."""
    rows = guide.rows
    total = outlook.cost + outlook.priced_use_from[rows.first_row[k]] + rows.cost_now[k, i]
    for other in outlook.next_loads:
        if other < i:
            total += rows.cost_later[k, other]
        elif other > i:
            total += min(rows.cost_now[k, other], rows.cost_later[k, other])
    return float(total)


@inlined
def bound_by_queue(guide: Guide, outlook: Outlook, i: int, k: int) -> float:
    """If load `i` comes back next, in interval `k` or later."""
    queue, relaxation = guide.queue, guide.relaxation
    place = outlook.place + queue.size[i]
    total = outlook.cost + relaxation.weight[i] * relaxation.first[k]
    total += queue.reward_up_to[-1] - reward_before(queue.reward_up_to, place)
    for other in outlook.next_loads:
        if other != i:
            total += _cost_behind(queue, place, other, k > 0 or other < i)
    below = relaxation.first_below[i]
    while below != NO_LOAD:
        total += _cost_behind(queue, place, below, k > 0)
        below = relaxation.next_beside[below]
    return float(total)


@inlined
def _cost_behind(queue: QueuePrices, place: float, i: int, is_delayed: bool) -> float:
    cell = cell_of(queue, place + queue.size[i])
    return float(queue.delayed_cost_from[cell, i] if is_delayed else queue.cost_from[cell, i])
