"""Each asset's cheapest schedule at given prices, by dynamic programming on its graph."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel
from instances.arrays import Floats, Ints
from optmodels.maintenance.schedule_graph import Graphs
from optmodels.maintenance.secants import state_charges

_NEGLIGIBLE_CHANCE = 1e-9
_NEGLIGIBLE_LOG_ODDS = 20.0


class PathCosts(NamedTuple):
    """All that the cost of an arc depends on."""

    task: Floats  # by asset, month and option
    hazard: Floats  # by zone, month and band: the price of a unit of hazard from an asset of that zone
    zone: Ints  # by asset
    position: Floats  # by asset's state: the band of its step


class Mix(NamedTuple):
    """A mix of each asset's schedules, weighted by exp(-cost / temperature)."""

    least_cost: Floats  # by asset: the cost of its cheapest schedule
    smoothed_cost: Floats  # by asset: the soft minimum of its schedules' costs
    option_chance: Floats  # by asset, month and option
    step_chance: Floats  # by asset's state: the chance of that state or of a later one in the same month


@inlined
def _soft_min(a: float, b: float, temperature: float) -> float:
    """Equals -T log(exp(-a / T) + exp(-b / T)), which at the temperature T = 0 is the plain minimum."""
    apart = abs(a - b)
    if apart < _NEGLIGIBLE_LOG_ODDS * temperature:
        return min(a, b) - temperature * math.log(1 + math.exp(-apart / temperature))
    return min(a, b)


class _Priced(NamedTuple):
    """One asset's graph, with a cost on each arc."""

    month: Ints  # by state
    tail: Ints
    head: Ints
    option: Ints
    cost: Floats


@kernel
def _priced(graphs: Graphs, costs: PathCosts, asset: int) -> _Priced:
    """An arc costs the price of its task and of the hazard of the state that it enters."""
    graph = graphs.graph[asset]
    month = graphs.month[graphs.state_start[graph] : graphs.state_start[graph + 1]]
    arcs = slice(graphs.arc_start[graph], graphs.arc_start[graph + 1])
    head = graphs.head[arcs]
    option = graphs.option[arcs]
    state_cost = state_charges(graphs, costs.position, asset, costs.hazard[costs.zone[asset]])
    cost = np.empty(len(head))
    for arc in range(len(cost)):
        cost[arc] = state_cost[head[arc]] + costs.task[asset, month[head[arc]], option[arc]]
    return _Priced(month, graphs.tail[arcs], head, option, cost)


@kernel
def _cost_to_go(graph: _Priced, temperature: float) -> Floats:
    """For each state, the soft minimum of the costs of the paths from it to the end of the horizon."""
    to_go = np.empty(len(graph.month))
    for state in range(len(to_go)):
        to_go[state] = 0.0 if graph.month[state] == graph.month[-1] else math.inf
    for arc in range(len(graph.cost) - 1, -1, -1):
        tail = graph.tail[arc]
        to_go[tail] = _soft_min(to_go[tail], graph.cost[arc] + to_go[graph.head[arc]], temperature)
    return to_go


@kernel
def _cost_so_far(graph: _Priced, temperature: float) -> Floats:
    """For each state, the soft minimum of the costs of the paths from the start to it."""
    so_far = np.empty(len(graph.month))
    for state in range(len(so_far)):
        so_far[state] = 0.0 if state == 0 else math.inf
    for arc in range(len(graph.cost)):
        head = graph.head[arc]
        so_far[head] = _soft_min(so_far[head], so_far[graph.tail[arc]] + graph.cost[arc], temperature)
    return so_far


@kernel
def mix_schedules(
    graphs: Graphs, costs: PathCosts, temperature: float, first_asset: int, stop_asset: int, mix: Mix
) -> None:
    """Fills in the mix for a run of assets, by sending one unit of flow along each one's paths."""
    for asset in range(first_asset, stop_asset):
        graph = _priced(graphs, costs, asset)
        to_go = _cost_to_go(graph, temperature)
        mix.smoothed_cost[asset] = to_go[0]
        mix.least_cost[asset] = _cost_to_go(graph, 0.0)[0]
        chance = mix.step_chance[graphs.asset_start[asset] : graphs.asset_start[asset + 1]]
        chance[0] = 1.0
        for arc in range(len(graph.cost)):
            tail = graph.tail[arc]
            head = graph.head[arc]
            if chance[tail] > _NEGLIGIBLE_CHANCE:
                flow = chance[tail] * math.exp(min(0.0, (to_go[tail] - graph.cost[arc] - to_go[head]) / temperature))
                chance[head] += flow
                mix.option_chance[asset, graph.month[head], graph.option[arc]] += flow
        for state in range(len(chance) - 2, 0, -1):
            if graph.month[state] == graph.month[state + 1]:
                chance[state] += chance[state + 1]


@kernel
def log_odds_against_steps(graphs: Graphs, costs: PathCosts, temperature: float) -> Floats:
    """By asset's state. These are found from costs, since most of the chances themselves would round to 0 or 1."""
    log_odds = np.zeros(len(costs.position))
    for asset in range(len(graphs.graph)):
        graph = _priced(graphs, costs, asset)
        so_far = _cost_so_far(graph, temperature)
        to_go = _cost_to_go(graph, temperature)
        with_step = np.empty(len(to_go))
        cost = math.inf
        for state in range(len(to_go) - 1, 0, -1):
            cost = _soft_min(cost, so_far[state] + to_go[state], temperature)
            with_step[state] = cost
            if graph.month[state] != graph.month[state - 1]:
                cost = math.inf
        for state in range(1, len(to_go)):
            if graph.month[state] != graph.month[state - 1]:
                cost = math.inf
            log_odds[graphs.asset_start[asset] + state] = (with_step[state] - cost) / temperature
            cost = _soft_min(cost, so_far[state] + to_go[state], temperature)
    return log_odds


@kernel
def reduced_arc_costs(graphs: Graphs, costs: PathCosts, asset: int) -> Floats:
    """For each arc, how much dearer the cheapest path through it is than the cheapest of all."""
    graph = _priced(graphs, costs, asset)
    to_go = _cost_to_go(graph, 0.0)
    reduced_cost = np.empty(len(graph.cost))
    state_reduced_cost = np.full(len(to_go), math.inf)
    state_reduced_cost[0] = 0.0
    for arc in range(len(graph.cost)):
        tail = graph.tail[arc]
        head = graph.head[arc]
        detour = graph.cost[arc] + to_go[head] - to_go[tail]
        reduced_cost[arc] = state_reduced_cost[tail] + detour if to_go[head] < math.inf else math.inf
        state_reduced_cost[head] = min(state_reduced_cost[head], reduced_cost[arc])
    return reduced_cost


@kernel
def drawn_schedules(graphs: Graphs, costs: PathCosts, temperature: float, draws: Floats) -> Ints:
    """Schedules drawn from the mix. They and `draws`, which lie between 0 and 1, are by plan, asset and month."""
    schedules = np.zeros(draws.shape, np.int32)
    for asset in range(len(graphs.graph)):
        graph = _priced(graphs, costs, asset)
        to_go = _cost_to_go(graph, temperature)
        for plan in range(len(draws)):
            state = 0
            arc = 0
            for month in range(draws.shape[2]):
                while graph.tail[arc] < state:
                    arc += 1
                left = draws[plan, asset, month]
                taken = arc
                while left >= 0 and arc < len(graph.cost) and graph.tail[arc] == state:
                    chance = math.exp((to_go[state] - graph.cost[arc] - to_go[graph.head[arc]]) / temperature)
                    if chance > 0:
                        taken = arc
                    left -= chance
                    arc += 1
                schedules[plan, asset, month] = graph.option[taken]
                state = graph.head[taken]
    return schedules
