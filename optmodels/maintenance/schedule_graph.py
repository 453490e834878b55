"""Every schedule of an asset as a path through states: month, failure rate, tasks done, renewal still due."""

from typing import NamedTuple

import numpy as np

from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MAX_RATE, MaintenanceEvaluator
from instances.arrays import Floats, Ints

_MAX_STATES = 1_500_000  # in all; beyond this, states of nearly equal rate are merged


class Graphs(NamedTuple):
    """Assets that differ only in the size of their rate share a graph. Arcs are in the order of their months."""

    graph: Ints  # by asset
    scale: Floats  # by asset: its monthly hazard per unit of a state's rate
    state_start: Ints  # by graph; states and arcs are numbered within their graph, the first state being 0
    arc_start: Ints
    rate: Floats  # by state
    month: Ints  # by state; -1 for the first
    tail: Ints  # by arc
    head: Ints
    option: Ints


def schedule_graphs(evaluator: MaintenanceEvaluator, time_budget: TimeBudget) -> Graphs:
    assets, tasks, months = evaluator.assets, evaluator.tasks, len(evaluator.assets.discount)
    start = assets.rate if assets.min_rate > 0 else np.ones(len(assets.rate))
    keys = np.column_stack((assets.type, start, assets.max_tasks, assets.renew_by_month))
    distinct, graph = np.unique(keys, axis=0, return_inverse=True)
    width = int(np.clip(_MAX_STATES / (len(keys) * months), 24, 400))
    parts = []
    for kind, rate, cap, due in distinct:
        time_budget.check()
        multipliers = tasks.multiplier[int(kind), : tasks.options[int(kind)]]
        parts.append(_graph(multipliers, rate, assets.min_rate, int(cap), int(due), months, width))
    rates, state_months, tails, heads, options = zip(*parts, strict=True)
    return Graphs(
        graph.ravel(),
        (np.ones(len(start)) if assets.min_rate > 0 else assets.rate) / 12,
        np.cumsum([0, *map(len, rates)]),
        np.cumsum([0, *map(len, tails)]),
        np.concatenate(rates),
        *(np.concatenate(column).astype(np.int32) for column in (state_months, tails, heads, options)),
    )


def _graph(
    multipliers: Floats, start: float, floor: float, cap: int, due: int, months: int, width: int
) -> tuple[Floats, Ints, Ints, Ints, Ints]:
    rate, done, owed = np.array([start]), np.zeros(1, int), np.array([due > 0 and cap > 0])
    rates, state_months, tails, heads, options = [rate], [np.array([-1])], [], [], []
    first = 0
    for month in range(months):
        state, option = np.divmod(np.arange(len(rate) * len(multipliers)), len(multipliers))
        next_rate = np.clip(rate[state] * multipliers[option], floor, MAX_RATE)
        next_done = done[state] + (option > 0) * (cap < months)
        next_owed = owed[state] & (option != len(multipliers) - 1)
        allowed = np.flatnonzero((next_done + next_owed <= cap) & ~(next_owed & (month + 1 >= due)))
        kept, head = _merged(next_rate[allowed], 2 * next_done[allowed] + next_owed[allowed], width)
        tails.append(first + state[allowed])
        first += len(rate)
        heads.append(first + head)
        options.append(option[allowed])
        rate, done, owed = (column[allowed][kept] for column in (next_rate, next_done, next_owed))
        rates.append(rate)
        state_months.append(np.full(len(rate), month))
    return (
        np.concatenate(rates),
        np.concatenate(state_months),
        np.concatenate(tails),
        np.concatenate(heads),
        np.concatenate(options),
    )


def _merged(rate: Floats, group: Ints, width: int) -> tuple[Ints, Ints]:
    """The candidates that become states, and the state of each candidate.

    Too many are put in bins, even in the square root of the rate, and take their bin's lowest rate. That can
    only flatter a schedule, so bounds stay valid.
    """
    order = np.lexsort((rate, group))
    new_group = np.append(True, np.diff(group[order]) != 0)
    starts = new_group | np.append(True, np.diff(rate[order]) > 1e-12 * rate[order][1:])
    root, bins = np.sqrt(rate[order] / (rate.max() or 1.0)), 64.0 * width
    while starts.sum() > width and bins >= 4:
        starts = new_group | np.append(True, np.diff(np.floor(root * bins)) != 0)
        bins /= 1.3
    state = np.empty(len(rate), int)
    state[order] = np.cumsum(starts) - 1
    return order[starts], state
