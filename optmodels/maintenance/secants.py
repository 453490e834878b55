"""A lower bound on a zone's unreliability that is a sum over assets.

Unreliability is `g(H) = 1 - exp(-H)`, where H sums the hazards of all assets whose faults interrupt the zone. That
ties the assets together. To part them, an asset's hazard in a month is written as a sum of steps: the lowest hazard
that it can have, the rise from there to the next lowest, and so on. A schedule takes the steps up to its own state.

All steps that reach a zone are laid end to end along the H axis, in a few bands. Each step is charged at the slope of
g's secant over its band. A schedule that takes only some steps packs them nearer to 0, where the concave g is
steeper. So the charges never exceed g(H), whichever band each step is put in. They equal it if the schedule takes
just the steps of the first few bands.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.maintenance.assets import Assets
from instances.arrays import Floats
from optmodels.maintenance.schedule_graph import Graphs, states_by_asset

BANDS = 16  # Band 0 holds the lowest hazard of each asset, which every schedule has.
_LAST_POSITION = BANDS - 1 - 1e-9


class Secants(NamedTuple):
    position: Floats  # by asset's state: the band of the step up to it; 2.25 puts a quarter in band 3 and the rest in 2
    slope: Floats  # by zone, month and band


def secants_at(graphs: Graphs, assets: Assets, position: Floats, bands: int = BANDS) -> Secants:
    width = hazard_in_bands(graphs, assets, position, np.ones(len(position)), bands) + 1e-100
    start = np.zeros_like(width)
    np.cumsum(width[..., :-1], axis=2, out=start[..., 1:])
    return Secants(position, np.exp(-start) * -np.expm1(-width) / width)


def first_positions(graphs: Graphs) -> Floats:
    """With nothing known of the schedules, each asset's steps are spread evenly over the bands."""
    by_graph = []
    for month in np.split(graphs.month, graphs.state_start[1:-1]):
        first = np.searchsorted(month, month)
        count = np.searchsorted(month, month, side="right") - first
        by_graph.append(1 + (BANDS - 2) * (np.arange(len(month)) - first) / count)
    return np.concatenate([by_graph[graph] for graph in graphs.graph])


def positions_by_odds(log_odds_against: Floats) -> Floats:
    """The bound is tightest with the likeliest steps first. The bands are finest among the steps that are in doubt."""
    return np.clip(BANDS / 2 + 0.7 * np.arcsinh(log_odds_against), 1, _LAST_POSITION)


def secants_exact_at(graphs: Graphs, assets: Assets, position: Floats, rates: Floats) -> Secants:
    """Puts the steps that lead up to these rates, by asset and month, in bands of their own before all others."""
    asset, state = states_by_asset(graphs)
    not_taken = graphs.rate[state] * graphs.scale[asset] > rates[asset, graphs.month[state]] / 12 * (1 + 1e-9)
    return secants_at(graphs, assets, position + BANDS * not_taken, 2 * BANDS)


@kernel
def hazard_in_bands(graphs: Graphs, assets: Assets, position: Floats, chance: Floats, bands: int) -> Floats:
    """The hazard that each zone expects in each month and band, if each step is taken with its `chance`."""
    hazard = np.zeros((len(assets.zone_parent), len(assets.discount), bands))
    for asset in range(len(graphs.graph)):
        zone = assets.zone[asset]
        state = graphs.state_start[graphs.graph[asset]]
        for step in range(graphs.asset_start[asset] + 1, graphs.asset_start[asset + 1]):
            state += 1
            month = graphs.month[state]
            if month != graphs.month[state - 1]:
                hazard[zone, month, 0] += graphs.rate[state] * graphs.scale[asset]
            else:
                rise = (graphs.rate[state] - graphs.rate[state - 1]) * graphs.scale[asset] * chance[step]
                band = int(position[step])
                part_in_next = position[step] - band
                hazard[zone, month, band] += rise * (1 - part_in_next)
                hazard[zone, month, band + 1] += rise * part_in_next
    for zone in range(1, len(hazard)):
        above = assets.zone_parent[zone]
        if above != 0:
            for month in range(hazard.shape[1]):
                for band in range(bands):
                    hazard[zone, month, band] += hazard[above, month, band]
    return hazard


@kernel
def state_charges(graphs: Graphs, position: Floats, asset: int, slope: Floats) -> Floats:
    """For each of the asset's states, the sum of the charges for the steps up to it. `slope` is by month and band."""
    first_state = graphs.state_start[graphs.graph[asset]]
    first_step = graphs.asset_start[asset]
    charge = np.zeros(graphs.asset_start[asset + 1] - first_step)
    for own in range(1, len(charge)):
        state = first_state + own
        month = graphs.month[state]
        if month != graphs.month[state - 1]:
            charge[own] = graphs.rate[state] * graphs.scale[asset] * slope[month, 0]
        else:
            rise = (graphs.rate[state] - graphs.rate[state - 1]) * graphs.scale[asset]
            band = int(position[first_step + own])
            part_in_next = position[first_step + own] - band
            mean_slope = slope[month, band] * (1 - part_in_next) + slope[month, band + 1] * part_in_next
            charge[own] = charge[own - 1] + rise * mean_slope
    return charge
