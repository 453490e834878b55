"""The bound from seeing the loads as a queue for one limit, under steady demand. It knows that loads come back whole.

A load's *size* is what it would use of the limit at the repair. Its *place* is the sum of the sizes up to its own in
the order of pickup, less the most that fits at once. Each place has an earliest minute. The loads tile the places from
0 to the end of the queue, so a reward for each piece of the queue adds up to the same in every plan.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel, lean
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.cold_load import Event
from instances.arrays import Floats, Ints
from optmodels.restoration.bounds.ascent import Pricing, least_total
from optmodels.restoration.bounds.relaxation import Relaxation

_BISECTIONS = 32
_ROUNDING = 1e-6  # of a cell; a sum of sizes may be off by less


class Queue(NamedTuple):
    """Sizes and places are in units of the queue's length."""

    size: Floats  # by load
    furthest: Floats  # by interval: the last place that can be on by its end


class QueuePrices(NamedTuple):
    """Sizes and places are in cells. Cell `c` holds the places above `c - 1` up to `c`, and cell 0 all up to 0.

    The two tables give the least that a load and all that wait for it cost, less their rewards, from a cell on.
    """

    size: Floats  # by load
    start: float  # the place before the first pickup
    reward_up_to: Floats  # by cell
    interval: Ints  # by cell: the earliest
    cost_from: Floats  # by cell and load
    delayed_cost_from: Floats  # the same for a load that does not come back at once


def build_queue(
    event: Event, relaxation: Relaxation, use_per_kw: Floats, room: float, time_budget: TimeBudget
) -> Queue | None:
    """The queue for a linear limit on all the network's loads, or None if all fit at once.

    The most that can be on by the end of an interval is found by filling the limit as if loads could be divided. Each
    part comes back as early as the earlier intervals allow, which leaves it the least cold load.
    """
    normal = use_per_kw * (event.other_kw[0] + event.thermostatic_kw[0])
    room -= np.delete(normal, event.waiting).sum()
    thermostatic = (use_per_kw * event.thermostatic_kw[0])[event.waiting]
    cold_at_repair = event.k_factor[0] - 1
    size = normal[event.waiting] + thermostatic * cold_at_repair
    length = size.sum() - room
    if length <= 1e-6 or room <= 0:
        return None
    least_first = np.argsort(thermostatic / np.maximum(size, 1e-300))
    sizes = np.append(0, np.cumsum(size[least_first]))
    least_thermostatic = np.append(0, np.cumsum(thermostatic[least_first]))  # in any loads of that size
    most_on = np.full(len(relaxation.first), room)
    for k in range(1, len(most_on)):
        time_budget.check()
        pickups = relaxation.first[: k + 1]
        cold = (event.k_factor[pickups] - 1) * event.cold_share[relaxation.last[k] - pickups]
        fits, too_much = most_on[k - 1], sizes[-1] + length
        for _ in range(_BISECTIONS):
            on = (fits + too_much) / 2
            most_thermostatic = least_thermostatic[-1] - np.interp(sizes[-1] - on, sizes, least_thermostatic)
            came_later = np.interp(on - most_on[:k], sizes, least_thermostatic)
            least_use = on - (cold_at_repair - cold[0]) * most_thermostatic + (np.diff(cold) * came_later).sum()
            fits, too_much = (on, too_much) if least_use <= room else (fits, on)
        most_on[k] = too_much
    return Queue(size / length, (most_on - room) / length)


def queue_pricing(queue: Queue, relaxation: Relaxation, cells: int, pieces: int, objective_size: float) -> Pricing:
    """The prices are rewards for equal pieces of the queue. Only `tabulate_queue` makes a valid bound of them."""
    size = queue.size * cells
    interval = np.searchsorted(queue.furthest, np.arange(cells + 1) / cells)
    minute = relaxation.first[np.minimum(interval, len(relaxation.first) - 1)]

    def costs(reward: Floats) -> tuple[Floats, float]:
        cost = np.outer(relaxation.weight, minute)
        _subtract_rewards(size, _reward_up_to(reward, cells), cost)
        return cost, float(reward.sum())

    def slope(shares: Floats) -> Floats:
        covered = np.cumsum(_ends_less_starts(size, shares)[:0:-1])[::-1]
        return np.asarray(1 - covered.reshape(pieces, -1).mean(axis=1))

    return Pricing(
        relaxation.above, size.astype(np.int64), costs, slope, objective_size / pieces, prices_act_alike=False
    )


def tabulate_queue(queue: Queue, relaxation: Relaxation, reward: Floats, cells: int) -> tuple[QueuePrices, float]:
    """The tables and the bound. A load costs the least that it can at any place in its cell.

    `cells` must be a multiple of the number of rewards.
    """
    size = queue.size * cells
    reward_up_to = _reward_up_to(reward, cells)
    interval = np.searchsorted(queue.furthest, (np.arange(cells + 1) - 1) / cells, side="right")
    interval = np.minimum(interval, len(relaxation.first) - 1)
    most_reward = _most_reward_in_cells(size, reward_up_to)
    lag = np.maximum(size - _ROUNDING, 0).astype(np.int64)
    tables, totals = [], []
    for earliest_interval in (0, 1):
        cost = np.outer(relaxation.weight, relaxation.first[np.maximum(interval, earliest_interval)]) - most_reward
        totals.append(least_total(relaxation.above, lag, cost))
        tables.append(np.minimum.accumulate(cost.T[::-1], axis=0)[::-1].copy())
    return QueuePrices(size, cells - size.sum(), reward_up_to, interval, *tables), totals[0] + reward_up_to[-1]


def no_queue(loads: int) -> QueuePrices:
    """Bounds nothing."""
    return QueuePrices(np.zeros(loads), 0.0, np.zeros(1), np.zeros(1, np.int64), *np.zeros((2, 1, loads)))


def _reward_up_to(reward: Floats, cells: int) -> Floats:
    per_piece = cells // len(reward)
    return np.append(0.0, np.cumsum(np.repeat(reward / per_piece, per_piece)))


@inlined
def cell_of(queue: QueuePrices, place: float) -> int:
    return min(max(math.ceil(place - _ROUNDING), 0), len(queue.interval) - 1)


@inlined
def reward_before(reward_up_to: Floats, place: float) -> float:
    if place <= 0:
        return 0.0
    cell = int(place)
    if cell >= len(reward_up_to) - 1:
        return float(reward_up_to[-1])
    return float(reward_up_to[cell] + (place - cell) * (reward_up_to[cell + 1] - reward_up_to[cell]))


@lean
def _subtract_rewards(size: Floats, reward_up_to: Floats, cost: Floats) -> None:
    for i in range(len(size)):
        for cell in range(len(reward_up_to)):
            cost[i, cell] -= reward_up_to[cell] - reward_before(reward_up_to, cell - size[i])


@kernel
def _ends_less_starts(size: Floats, shares: Floats) -> Floats:
    """By cell, the shares of the loads that end there, less those that start there."""
    balance = np.zeros(shares.shape[1] + 1)
    for i in range(len(size)):
        for cell in range(1, shares.shape[1]):
            share = shares[i, cell]
            if share > 0:
                start = max(cell - size[i], 0.0)
                balance[cell] += share
                balance[int(start)] -= share * (1 - start % 1)
                balance[int(start) + 1] -= share * (start % 1)
    return balance[:-1]


@kernel
def _most_reward_in_cells(size: Floats, reward_up_to: Floats) -> Floats:
    """By load and cell. In a cell the reward is linear in the place, but for a kink where the start changes cell."""
    most = np.zeros((len(size), len(reward_up_to)))
    for i in range(len(size)):
        for cell in range(1, len(reward_up_to)):
            for place in (cell - 1.0, cell - 1.0 + size[i] % 1, cell - 0.0):
                reward = reward_before(reward_up_to, place) - reward_before(reward_up_to, place - size[i])
                most[i, cell] = max(most[i, cell], reward)
    return most
