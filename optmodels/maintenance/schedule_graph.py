"""Every schedule of an asset as a path through a graph.

A state says how the asset stands after a month: its failure rate, the number of tasks done, and whether a renewal
is still owed. An arc is one month's level of work. A schedule that breaks the asset's own limits has no path.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.assets import next_rates
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from instances.arrays import Flags, Floats, Ints

_MAX_STATES = 1_500_000  # in all; beyond this, states of nearly equal rate are merged


class Graphs(NamedTuple):
    """All graphs, end to end, for kernels. Assets that differ only in the size of their rate share a graph.

    States and arcs are numbered within their graph, and state 0 is the start. States are in the order of their months
    and then of their rates, and arcs are in the order of the states that they leave.
    """

    graph: Ints  # by asset
    scale: Floats  # by asset: its monthly hazard for each unit of a state's rate
    asset_start: Ints  # by asset: where its states begin in an array that has each asset's states apart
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
    state_start = np.cumsum([0, *(len(graph.rate) for graph in graphs)])
    joined = _end_to_end(graphs)
    return Graphs(
        graph=graph_of_asset.ravel(),
        scale=scale / 12,
        asset_start=np.append(0, np.cumsum(np.diff(state_start)[graph_of_asset.ravel()])),
        state_start=state_start,
        arc_start=np.cumsum([0, *(len(graph.tail) for graph in graphs)]),
        rate=joined.rate,
        month=joined.month.astype(np.int32),
        tail=joined.tail.astype(np.uint32),
        head=joined.head.astype(np.uint32),
        option=joined.option.astype(np.uint32),
    )


def restricted(graphs: Graphs, kept: Flags) -> tuple[Graphs, Ints] | None:
    """The graphs with only the paths along the kept arcs, which are by asset and arc. Each asset gets its own.

    Also gives the place that each asset's state had before. Returns None if an asset is left with no path.
    """
    asset, arc = _arcs_on_paths(graphs, kept)
    arcs_left = np.bincount(asset, minlength=len(graphs.graph))
    if not arcs_left.all():
        return None
    tail = graphs.asset_start[asset] + graphs.tail[arc]
    head = graphs.asset_start[asset] + graphs.head[arc]
    stays = np.zeros(graphs.asset_start[-1], bool)
    stays[tail] = True
    stays[head] = True
    places = np.flatnonzero(stays)
    states_before = np.append(0, np.cumsum(stays))
    start = states_before[graphs.asset_start]
    states = states_by_asset(graphs)[1][places]
    smaller = Graphs(
        graph=np.arange(len(graphs.graph)),
        scale=graphs.scale,
        asset_start=start,
        state_start=start,
        arc_start=np.append(0, np.cumsum(arcs_left)),
        rate=graphs.rate[states],
        month=graphs.month[states],
        tail=(states_before[tail] - start[asset]).astype(np.uint32),
        head=(states_before[head] - start[asset]).astype(np.uint32),
        option=graphs.option[arc],
    )
    return smaller, places


@kernel
def _arcs_on_paths(graphs: Graphs, kept: Flags) -> tuple[Ints, Ints]:
    """The kept arcs that can be reached from the start and lead on to the last month, each with its asset."""
    assets = np.empty(len(kept), np.int64)
    arcs = np.empty(len(kept), np.int64)
    count = 0
    offset = 0
    for asset in range(len(graphs.graph)):
        graph = graphs.graph[asset]
        month = graphs.month[graphs.state_start[graph] : graphs.state_start[graph + 1]]
        first = graphs.arc_start[graph]
        stop = graphs.arc_start[graph + 1]
        leads_on = month == month[-1]
        for arc in range(stop - 1, first - 1, -1):
            leads_on[graphs.tail[arc]] |= kept[offset + arc - first] and leads_on[graphs.head[arc]]
        reached = month == -1
        for arc in range(first, stop):
            if kept[offset + arc - first] and reached[graphs.tail[arc]] and leads_on[graphs.head[arc]]:
                reached[graphs.head[arc]] = True
                assets[count] = asset
                arcs[count] = arc
                count += 1
        offset += stop - first
    return assets[:count], arcs[:count]


def states_by_asset(graphs: Graphs) -> tuple[Ints, Ints]:
    """For each asset's state: the asset, and the state's place in `graphs.rate` and `graphs.month`."""
    asset = np.repeat(np.arange(len(graphs.graph)), np.diff(graphs.asset_start))
    return asset, np.arange(len(asset)) + (graphs.state_start[graphs.graph] - graphs.asset_start[:-1])[asset]


def arc_counts(graphs: Graphs) -> Ints:
    """The number of arcs of each asset."""
    return np.asarray(np.diff(graphs.arc_start)[graphs.graph])


def arcs_of(graphs: Graphs, asset: int) -> Arcs:
    graph = graphs.graph[asset]
    arcs = slice(graphs.arc_start[graph], graphs.arc_start[graph + 1])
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
    by_rate = np.argsort(rate[new_state], kind="stable")
    state_of_candidate = np.empty(len(rate), int)
    state_of_candidate[order] = np.argsort(by_rate)[np.cumsum(new_state) - 1]
    return candidates.take(order[new_state][by_rate]), state_of_candidate
