"""Every schedule of an asset as a path through a graph.

A state says how the asset stands after a month: its failure rate, the number of tasks done, and whether a renewal
is still owed. An arc is one month's level of work. A schedule that breaks the asset's own limits has no path.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.assets import next_rates
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from instances.arrays import Flags, Floats, Ints

_MAX_STATES = 1_500_000  # in all; beyond this, states of nearly equal rate are merged


class Graphs(NamedTuple):
    """All graphs, end to end, for kernels. Assets that differ only in the size of their rate share a graph.

    States and arcs are in the order of their months, and are numbered within their graph. State 0 is the start.
    """

    graph: Ints  # by asset
    scale: Floats  # by asset: its monthly hazard for each unit of a state's rate
    state_start: Ints  # by graph: where its states begin
    arc_start: Ints  # by graph: where its arcs begin
    rate: Floats  # by state
    month: Ints  # by state; the start has -1
    tail: Ints  # by arc: the state that it leaves
    head: Ints  # by arc: the state that it enters
    option: Ints  # by arc


class Arcs(NamedTuple):
    """Some arcs of one asset."""

    tail: Ints
    head: Ints
    option: Ints
    month: Ints
    hazard: Floats  # the asset's expected number of faults in that month


class _Graph(NamedTuple):
    rate: Floats
    month: Ints
    tail: Ints
    head: Ints
    option: Ints


class _States(NamedTuple):
    rate: Floats
    tasks_done: Ints
    renewal_owed: Flags

    def take(self, which: Ints) -> "_States":
        return _States(self.rate[which], self.tasks_done[which], self.renewal_owed[which])


def schedule_graphs(evaluator: MaintenanceEvaluator, time_budget: TimeBudget) -> Graphs:
    assets = evaluator.assets
    tasks = evaluator.tasks
    months = evaluator.layout.months
    # With no floor, every rate is in proportion to the first. The graph can then start from 1 and be scaled.
    ones = np.ones(len(assets.rate))
    start_rate = assets.rate if assets.min_rate > 0 else ones
    scale = ones if assets.min_rate > 0 else assets.rate
    traits = np.column_stack((assets.type, start_rate, assets.max_tasks, assets.renew_by_month))
    distinct_traits, graph_of_asset = np.unique(traits, axis=0, return_inverse=True)
    states_per_month = int(np.clip(_MAX_STATES / (len(traits) * months), 24, 400))
    graphs = []
    for kind, rate, max_tasks, due in distinct_traits:
        time_budget.check()
        multipliers = tasks.multiplier[int(kind), : tasks.options[int(kind)]]
        graphs.append(_graph(multipliers, rate, assets.min_rate, int(max_tasks), int(due), months, states_per_month))
    joined = _end_to_end(graphs)
    return Graphs(
        graph=graph_of_asset.ravel(),
        scale=scale / 12,
        state_start=np.cumsum([0, *(len(graph.rate) for graph in graphs)]),
        arc_start=np.cumsum([0, *(len(graph.tail) for graph in graphs)]),
        rate=joined.rate,
        month=joined.month.astype(np.int32),
        tail=joined.tail.astype(np.int32),
        head=joined.head.astype(np.int32),
        option=joined.option.astype(np.int32),
    )


def arcs_of(graphs: Graphs, asset: int, kept: Ints | slice = slice(None)) -> Arcs:
    graph = graphs.graph[asset]
    arcs = np.arange(graphs.arc_start[graph], graphs.arc_start[graph + 1])[kept]
    entered = graphs.state_start[graph] + graphs.head[arcs]
    hazard = graphs.rate[entered] * graphs.scale[asset]
    return Arcs(graphs.tail[arcs], graphs.head[arcs], graphs.option[arcs], graphs.month[entered], hazard)


def path_of(graphs: Graphs, asset: int, options: Ints) -> Ints:
    """The arcs that an asset's schedule takes, or none if it breaks the asset's own limits."""
    arcs = arcs_of(graphs, asset)
    path = []
    state = 0
    for option in options:
        first, stop = np.searchsorted(arcs.tail, [state, state + 1])
        matching = first + np.flatnonzero(arcs.option[first:stop] == option)
        if not len(matching):
            return np.zeros(0, np.int64)
        path.append(matching[0])
        state = arcs.head[matching[0]]
    return np.array(path)


def _graph(
    multipliers: Floats, start_rate: float, min_rate: float, max_tasks: int, due: int, months: int, max_states: int
) -> _Graph:
    """Grows the graph a month at a time, by trying every option from every state of the month before."""
    top_level = len(multipliers) - 1
    cap_can_bind = max_tasks < months  # If it cannot, states need not differ by the tasks done.
    states = _States(np.array([start_rate]), np.zeros(1, int), np.array([due > 0 and max_tasks > 0]))
    no_arcs = np.zeros(0, int)
    layers = [_Graph(states.rate, np.array([-1]), no_arcs, no_arcs, no_arcs)]
    first_tail = 0
    for month in range(months):
        tail, option = np.divmod(np.arange(len(states.rate) * len(multipliers)), len(multipliers))
        reached = _States(
            rate=next_rates(states.rate[tail], multipliers[option], min_rate),
            tasks_done=states.tasks_done[tail] + (option > 0) * cap_can_bind,
            renewal_owed=states.renewal_owed[tail] & (option != top_level),
        )
        within_cap = reached.tasks_done + reached.renewal_owed <= max_tasks
        overdue = reached.renewal_owed & (month + 1 >= due)
        allowed = np.flatnonzero(within_cap & ~overdue)
        first_head = first_tail + len(states.rate)
        states, head = _merged(reached.take(allowed), max_states)
        state_months = np.full(len(states.rate), month)
        layers.append(_Graph(states.rate, state_months, first_tail + tail[allowed], first_head + head, option[allowed]))
        first_tail = first_head
    return _end_to_end(layers)


def _end_to_end(parts: list[_Graph]) -> _Graph:
    return _Graph(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _merged(candidates: _States, max_states: int) -> tuple[_States, Ints]:
    """Merges equal candidates. Returns the states that remain, and the state of each candidate.

    If too many remain, their rates are put in bins of equal width in the square root of the rate, and each takes
    the lowest rate in its bin. A lower rate can only make a schedule look better, so bounds stay valid.
    """
    history = 2 * candidates.tasks_done + candidates.renewal_owed  # Only candidates that agree in both may merge.
    order = np.lexsort((candidates.rate, history))
    rate = candidates.rate[order]
    new_history = np.append(True, np.diff(history[order]) != 0)
    new_state = new_history | np.append(True, np.diff(rate) > 1e-12 * rate[1:])
    root = np.sqrt(rate / (rate.max() or 1.0))
    bins = 64.0 * max_states
    while new_state.sum() > max_states and bins >= 4:
        new_state = new_history | np.append(True, np.diff(np.floor(root * bins)) != 0)
        bins /= 1.3
    state_of_candidate = np.empty(len(rate), int)
    state_of_candidate[order] = np.cumsum(new_state) - 1
    return candidates.take(order[new_state]), state_of_candidate
