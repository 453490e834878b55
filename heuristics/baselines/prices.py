"""What a unit under each cap is worth in the objective, at the margin of the present plan."""

import numpy as np

from heuristics.baselines.walk import ROUNDING, Walk
from instances.arrays import Floats

_PASSES_OVER_SEVERAL_CAPS = 3


def marginal_prices(walk: Walk, effects: Floats) -> Floats:
    """By cap. `effects` are those of single changes to the plan, by total and change."""
    prices = np.zeros(len(walk.capped))
    if len(prices):
        effects = effects[:, effects[-1] <= ROUNDING]
    room = walk.most - walk.totals[walk.capped]
    for _ in range(_PASSES_OVER_SEVERAL_CAPS if len(prices) > 1 else 1):
        for cap, row in enumerate(walk.capped):
            prices[cap] = 0.0
            gain = -effects[walk.objective] - prices @ effects[walk.capped]
            prices[cap] = _clearing_price(gain, effects[row], room[cap])
    return prices


def _clearing_price(gain: Floats, use: Floats, room: float) -> float:
    """The lowest price at which the changes that would pay use no more than the room, less what they give back."""
    demand = use[gain > 0].sum()  # at a price of 0
    turns = np.flatnonzero(gain * use > 0)  # A higher price ends a purchase's gain, or makes a saving pay.
    if demand <= room or not len(turns):
        return 0.0
    break_even = gain[turns] / use[turns]
    order = np.argsort(break_even)
    demand_above = demand - np.cumsum(np.abs(use[turns[order]]))
    return float(break_even[order[min(int(np.count_nonzero(demand_above > room)), len(order) - 1)]])
