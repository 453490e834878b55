"""The bound from a price on each row of the relaxation. It serves any demand, any number of limits, and caps."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import lean
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints
from optmodels.restoration.bounds.ascent import NO_OPTION, Pricing, least_total
from optmodels.restoration.bounds.relaxation import Relaxation, Rows, mean_use


class RowPrices(NamedTuple):
    """The tables give the least priced cost of a load and all that wait for it, by interval and load.

    They count only the rows from that interval on.
    """

    price: Floats  # by row
    first_row: Ints  # by interval
    cost_now: Floats  # if the load comes back in this interval
    cost_later: Floats  # if it comes back in a later one


def row_pricing(relaxation: Relaxation, objective_size: float) -> Pricing:
    rows = relaxation.rows
    by_row = _transposed(rows)

    def costs(price: Floats) -> tuple[Floats, float]:
        cost = np.outer(relaxation.weight, relaxation.first)
        _add_priced_use(by_row, price, cost)
        return cost, -float((price * rows.room).sum())

    def slope(shares: Floats) -> Floats:
        return mean_use(rows, shares) - rows.room

    no_lag = np.zeros_like(relaxation.above)
    return Pricing(
        relaxation.above, no_lag, costs, slope, objective_size / max(len(rows.room), 1), prices_act_alike=True
    )


def tabulate_rows(relaxation: Relaxation, price: Floats, time_budget: TimeBudget) -> RowPrices:
    """Works back from the last interval, and adds the rows of each to the costs on the way."""
    minute = relaxation.rows.minute
    by_row = _transposed(relaxation.rows)
    interval_of_row = np.searchsorted(relaxation.first, minute, side="right") - 1
    cost = np.outer(relaxation.weight, relaxation.first)
    cost_now = np.zeros(cost.T.shape)
    cost_later = np.zeros(cost.T.shape)
    for k in reversed(range(len(relaxation.first))):
        time_budget.check()
        _add_priced_use(by_row, price * (interval_of_row == k), cost)
        with_those_below = cost[:, k:].copy()
        least_total(relaxation.above, np.zeros_like(relaxation.above), with_those_below)
        cost_now[k] = with_those_below[:, 0]
        cost_later[k] = with_those_below[:, 1:].min(axis=1, initial=NO_OPTION)
    return RowPrices(price, np.searchsorted(minute, relaxation.first), cost_now, cost_later)


def _transposed(rows: Rows) -> Rows:
    """With the row as the first index of every table, which makes `_add_priced_use` several times as fast."""
    return Rows(*(np.ascontiguousarray(field.T) for field in rows))


@lean
def _add_priced_use(by_row: Rows, price: Floats, cost: Floats) -> None:
    """Adds the price of each `use` to the costs, which are by load and interval."""
    normal_factor, cold_factor, freed = by_row.normal_factor, by_row.cold_factor, by_row.freed
    for i in range(cost.shape[0]):
        for row in range(len(price)):
            row_price = price[row]
            if row_price > 0:
                normal, thermostatic = by_row.normal[row, i], by_row.thermostatic[row, i]
                for k in range(cost.shape[1]):
                    demand = normal * normal_factor[row, k] + thermostatic * cold_factor[row, k]
                    cost[i, k] += row_price * max(0.0, demand - freed[row, k])
