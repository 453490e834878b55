"""Each asset's cheapest schedule at given prices, by dynamic programming on its graph."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.maintenance.assets import Assets
from evaluators.maintenance.quantities import Quantities
from instances.arrays import Floats
from instances.maintenance.tasks import Tasks
from optmodels.maintenance.jensen import Exposures
from optmodels.maintenance.schedule_graph import Graphs

_NEGLIGIBLE_CHANCE = 1e-9


class PathCosts(NamedTuple):
    """All that the cost of an arc depends on."""

    assets: Assets
    tasks: Tasks
    exposures: Exposures
    shares: Floats  # by exposure and month, for Jensen's inequality
    prices: Quantities  # those of interruptions, hours and hazard include the prices of the zones below


class Mix(NamedTuple):
    """A mix of each asset's schedules, weighted by exp(-cost / temperature), and what it gives on average."""

    least_cost: Floats  # by asset: the cost of its cheapest schedule
    smoothed_cost: Floats  # by asset: the soft minimum of its schedules' costs
    option_chance: Floats  # by asset, month and option
    hazard: Floats  # by asset and month
    unreliability: Floats  # by exposure and month: its term in Jensen's inequality
    share_slope: Floats  # by exposure and month: how fast that term grows with the share


@kernel
def _state_costs(graphs: Graphs, costs: PathCosts, asset: int) -> Floats:
    """The price of the hazard and the unreliability that the asset causes in each state."""
    exposures = costs.exposures
    graph = graphs.graph[asset]
    first_state = graphs.state_start[graph]
    zone = costs.assets.zone[asset]
    cost = np.zeros(graphs.state_start[graph + 1] - first_state)
    for state in range(1, len(cost)):
        month = graphs.month[first_state + state]
        hazard = graphs.rate[first_state + state] * graphs.scale[asset]
        cost[state] = costs.prices.hazard[zone, month] * hazard
        for exposure in range(exposures.start[asset], exposures.start[asset + 1]):
            price = costs.prices.unreliability[exposures.zone[exposure], month]
            share = costs.shares[exposure, month]
            if price > 0:
                cost[state] += price * share * (1 - math.exp(-hazard / share))
    return cost


@kernel
def _arc_costs(graphs: Graphs, costs: PathCosts, asset: int) -> Floats:
    """An arc costs the price of its task, if it has one, and of the state that it enters."""
    tasks = costs.tasks
    prices = costs.prices
    kind = costs.assets.type[asset]
    zone = costs.assets.zone[asset]
    graph = graphs.graph[asset]
    first_state = graphs.state_start[graph]
    first_arc = graphs.arc_start[graph]
    state_cost = _state_costs(graphs, costs, asset)
    cost = np.zeros(graphs.arc_start[graph + 1] - first_arc)
    for arc in range(len(cost)):
        head = graphs.head[first_arc + arc]
        option = graphs.option[first_arc + arc]
        month = graphs.month[first_state + head]
        cost[arc] = state_cost[head]
        if option != 0:
            cost[arc] += prices.cost[0] * tasks.cost[kind, option] * costs.assets.discount[month]
            cost[arc] += prices.crew_minutes[month] * tasks.crew_minutes[kind, option]
            cost[arc] += prices.planned_interruptions[zone, month] * tasks.interrupts[kind, option]
            cost[arc] += prices.planned_hours[zone, month] * tasks.outage_hours[kind, option]
    return cost


@kernel
def _soft_min(a: float, b: float, temperature: float) -> float:
    """Equals -T log(exp(-a / T) + exp(-b / T)), which at the temperature T = 0 is the plain minimum."""
    apart = abs(a - b)
    if apart < 25 * temperature:
        return min(a, b) - temperature * math.log1p(math.exp(-apart / temperature))
    return min(a, b)


@kernel
def _cost_to_go(graphs: Graphs, graph: int, arc_cost: Floats, months: int, temperature: float) -> Floats:
    """For each state, the soft minimum of the costs of the paths from it to the end of the horizon."""
    first_state = graphs.state_start[graph]
    first_arc = graphs.arc_start[graph]
    to_go = np.zeros(graphs.state_start[graph + 1] - first_state)
    for state in range(len(to_go)):
        to_go[state] = 0.0 if graphs.month[first_state + state] == months - 1 else math.inf
    for arc in range(len(arc_cost) - 1, -1, -1):
        tail = graphs.tail[first_arc + arc]
        head = graphs.head[first_arc + arc]
        to_go[tail] = _soft_min(to_go[tail], arc_cost[arc] + to_go[head], temperature)
    return to_go


@kernel
def _follow_arcs(
    graphs: Graphs, graph: int, arc_cost: Floats, to_go: Floats, temperature: float, option_chance: Floats
) -> Floats:
    """Sends one unit of flow along the mix of paths. Adds to `option_chance`, and returns each state's chance."""
    first_state = graphs.state_start[graph]
    first_arc = graphs.arc_start[graph]
    chance = np.zeros(len(to_go))
    chance[0] = 1.0
    for arc in range(len(arc_cost)):
        tail = graphs.tail[first_arc + arc]
        head = graphs.head[first_arc + arc]
        if chance[tail] > _NEGLIGIBLE_CHANCE:
            flow = chance[tail] * math.exp(min(0.0, (to_go[tail] - arc_cost[arc] - to_go[head]) / temperature))
            chance[head] += flow
            option_chance[graphs.month[first_state + head], graphs.option[first_arc + arc]] += flow
    return chance


@kernel
def _add_expected_faults(graphs: Graphs, costs: PathCosts, asset: int, chance: Floats, mix: Mix) -> None:
    first_state = graphs.state_start[graphs.graph[asset]]
    for state in range(1, len(chance)):
        if chance[state] > _NEGLIGIBLE_CHANCE:
            month = graphs.month[first_state + state]
            hazard = graphs.rate[first_state + state] * graphs.scale[asset]
            mix.hazard[asset, month] += chance[state] * hazard
            for exposure in range(costs.exposures.start[asset], costs.exposures.start[asset + 1]):
                share = costs.shares[exposure, month]
                zone_hazard = hazard / share  # what the zone's hazard is, if the share is right
                unreliability = -math.expm1(-zone_hazard)
                mix.unreliability[exposure, month] += chance[state] * share * unreliability
                mix.share_slope[exposure, month] += chance[state] * (unreliability - zone_hazard * (1 - unreliability))


@kernel
def mix_schedules(
    graphs: Graphs, costs: PathCosts, temperature: float, first_asset: int, stop_asset: int, mix: Mix
) -> None:
    """Fills in the mix for a run of assets."""
    months = len(costs.assets.discount)
    for asset in range(first_asset, stop_asset):
        graph = graphs.graph[asset]
        arc_cost = _arc_costs(graphs, costs, asset)
        to_go = _cost_to_go(graphs, graph, arc_cost, months, temperature)
        mix.smoothed_cost[asset] = to_go[0]
        mix.least_cost[asset] = _cost_to_go(graphs, graph, arc_cost, months, 0.0)[0]
        chance = _follow_arcs(graphs, graph, arc_cost, to_go, temperature, mix.option_chance[asset])
        _add_expected_faults(graphs, costs, asset, chance, mix)


@kernel
def reduced_arc_costs(graphs: Graphs, costs: PathCosts, asset: int) -> Floats:
    """For each arc, how much dearer the cheapest path through it is than the cheapest of all."""
    graph = graphs.graph[asset]
    first_arc = graphs.arc_start[graph]
    arc_cost = _arc_costs(graphs, costs, asset)
    to_go = _cost_to_go(graphs, graph, arc_cost, len(costs.assets.discount), 0.0)
    reduced_cost = np.empty(len(arc_cost))
    state_reduced_cost = np.full(len(to_go), math.inf)
    state_reduced_cost[0] = 0.0
    for arc in range(len(arc_cost)):
        tail = graphs.tail[first_arc + arc]
        head = graphs.head[first_arc + arc]
        detour = arc_cost[arc] + to_go[head] - to_go[tail]
        reduced_cost[arc] = state_reduced_cost[tail] + detour
        state_reduced_cost[head] = min(state_reduced_cost[head], reduced_cost[arc])
    return reduced_cost
