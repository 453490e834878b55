"""Cheapest schedules at given prices, by dynamic programming on each asset's graph.

Unreliability, `g(H) = 1 - exp(-H)`, couples the assets that share a hazard H. But g is concave, so for any
shares w that sum to 1, `g(sum of h) >= sum of w * g(h / w)` (Jensen), with equality where w is in proportion
to h. The right side is a sum over assets: a path can carry it exactly, and it is a true lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.maintenance.evaluator import Assets
from evaluators.maintenance.limits import HAZARD, HOURS, TASKS, UNRELIABILITY
from instances.arrays import Floats, Ints
from instances.maintenance.problem import Tasks
from optmodels.maintenance.schedule_graph import Graphs


class Reach(NamedTuple):
    """Pairs of an asset and a zone with loads that its faults interrupt, asset by asset."""

    start: Ints
    asset: Ints
    zone: Ints


class Prices(NamedTuple):
    """The figures other than unreliability are summed over the zones at and below each zone."""

    cost: float
    crew: Floats
    figures: Floats


class Use(NamedTuple):
    """What each asset's schedules use, on average."""

    options: Floats  # by asset, month and option
    hazard: Floats  # by asset and month
    unreliability: Floats  # by pair and month
    curvature: Floats  # by pair and month: the slope of that estimate in the pair's share


@kernel
def _arc_costs(
    assets: Assets, tasks: Tasks, graphs: Graphs, reach: Reach, shares: Floats, prices: Prices, asset: int
) -> Floats:
    graph, kind, zone = graphs.graph[asset], assets.type[asset], assets.zone[asset]
    first, arcs = graphs.state_start[graph], graphs.arc_start[graph]
    state_cost = np.zeros(graphs.state_start[graph + 1] - first)
    for state in range(1, len(state_cost)):
        month, hazard = graphs.month[first + state], graphs.rate[first + state] * graphs.scale[asset]
        state_cost[state] = prices.figures[HAZARD, zone, month] * hazard
        for pair in range(reach.start[asset], reach.start[asset + 1]):
            price, share = prices.figures[UNRELIABILITY, reach.zone[pair], month], shares[pair, month]
            if price > 0:
                state_cost[state] += price * share * (1 - math.exp(-hazard / share))
    cost = np.zeros(graphs.arc_start[graph + 1] - arcs)
    for arc in range(len(cost)):
        head, option = graphs.head[arcs + arc], graphs.option[arcs + arc]
        month = graphs.month[first + head]
        cost[arc] = state_cost[head]
        if option:
            cost[arc] += prices.cost * tasks.cost[kind, option] * assets.discount[month]
            cost[arc] += prices.crew[month] * tasks.crew_minutes[kind, option]
            cost[arc] += prices.figures[TASKS, zone, month] * tasks.interrupts[kind, option]
            cost[arc] += prices.figures[HOURS, zone, month] * tasks.outage_hours[kind, option]
    return cost


@kernel
def _soft_min(a: float, b: float, temperature: float) -> float:
    apart = abs(a - b)
    return min(a, b) - (temperature * math.log1p(math.exp(-apart / temperature)) if apart < 25 * temperature else 0.0)


@kernel
def _cost_to_go(graphs: Graphs, graph: int, cost: Floats, months: int, temperature: float) -> Floats:
    first, arcs = graphs.state_start[graph], graphs.arc_start[graph]
    to_go = np.zeros(graphs.state_start[graph + 1] - first)
    for state in range(len(to_go)):
        to_go[state] = 0.0 if graphs.month[first + state] == months - 1 else math.inf
    for arc in range(len(cost) - 1, -1, -1):
        tail = graphs.tail[arcs + arc]
        to_go[tail] = _soft_min(to_go[tail], cost[arc] + to_go[graphs.head[arcs + arc]], temperature)
    return to_go


@kernel
def smoothed_paths(
    assets: Assets,
    tasks: Tasks,
    graphs: Graphs,
    reach: Reach,
    shares: Floats,
    prices: Prices,
    temperature: float,
    first_asset: int,
    values: Floats,
    use: Use,
) -> None:
    """For the assets from `first_asset` on, one for each row of `values`: the soft and the true least cost.

    Schedules are mixed with weights exp(-cost / temperature), which makes the value smooth in the prices.
    """
    months = len(assets.discount)
    for asset in range(first_asset, first_asset + len(values)):
        graph, cost = graphs.graph[asset], _arc_costs(assets, tasks, graphs, reach, shares, prices, asset)
        first, arcs = graphs.state_start[graph], graphs.arc_start[graph]
        to_go = _cost_to_go(graphs, graph, cost, months, temperature)
        values[asset - first_asset, 0] = to_go[0]
        values[asset - first_asset, 1] = _cost_to_go(graphs, graph, cost, months, 0.0)[0]
        chance = np.zeros(len(to_go))
        chance[0] = 1.0
        for arc in range(len(cost)):
            tail, head = graphs.tail[arcs + arc], graphs.head[arcs + arc]
            if chance[tail] > 1e-9:
                flow = chance[tail] * math.exp(min(0.0, (to_go[tail] - cost[arc] - to_go[head]) / temperature))
                chance[head] += flow
                use.options[asset, graphs.month[first + head], graphs.option[arcs + arc]] += flow
        for state in range(1, len(chance)):
            if chance[state] > 1e-9:
                month, hazard = graphs.month[first + state], graphs.rate[first + state] * graphs.scale[asset]
                use.hazard[asset, month] += chance[state] * hazard
                for pair in range(reach.start[asset], reach.start[asset + 1]):
                    whole = hazard / shares[pair, month]
                    lost = -math.expm1(-whole)
                    use.unreliability[pair, month] += chance[state] * shares[pair, month] * lost
                    use.curvature[pair, month] += chance[state] * (lost - whole * (1 - lost))


@kernel
def regrets(
    assets: Assets, tasks: Tasks, graphs: Graphs, reach: Reach, shares: Floats, prices: Prices, asset: int
) -> Floats:
    """For each arc, how much dearer the cheapest path through it is than the cheapest of all."""
    graph, cost = graphs.graph[asset], _arc_costs(assets, tasks, graphs, reach, shares, prices, asset)
    to_go, arcs = _cost_to_go(graphs, graph, cost, len(assets.discount), 0.0), graphs.arc_start[graph]
    so_far = np.full(len(to_go), math.inf)
    so_far[0] = 0.0
    for arc in range(len(cost)):
        tail, head = graphs.tail[arcs + arc], graphs.head[arcs + arc]
        cost[arc] = so_far[tail] + (cost[arc] + to_go[head] - to_go[tail])
        so_far[head] = min(so_far[head], cost[arc])
    return cost
