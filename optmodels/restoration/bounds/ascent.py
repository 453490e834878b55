"""Lagrangian relaxation in which each load takes the cheapest of a row of options, and none comes before the one above.

A pass over the tree makes that choice, and any prices give a valid bound. Good prices come from maximising a smooth
copy of the bound, in which each minimum is a soft one. The lower its temperature, the closer the copy.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from evaluators.core.compiling import off_the_clock
from evaluators.core.jit import inlined, lean
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from instances.arrays import Floats, Ints
from optmodels.restoration.bounds.relaxation import NO_LOAD

NO_OPTION = 1e30  # the cost of a load for which no option is left; infinity would make soft minima undefined
_MAX_EVALUATIONS = 150
_NEGLIGIBLE = 25.0  # in temperatures; an option that costs so much more than another gets no share


class Pricing(NamedTuple):
    """Option 0 is to come back at once. A load is at least `lag` options after one above it that takes any other."""

    above: Ints
    lag: Ints
    costs: Callable[[Floats], tuple[Floats, float]]  # from prices: the costs by load and option, and a constant
    slope: Callable[[Floats], Floats]  # from shares by load and option: how the total changes with each price
    price_unit: float  # about the size of a price
    prices_act_alike: bool  # as those of one limit in successive minutes do


class Ascent(NamedTuple):
    price: Floats
    shares: Floats  # by load and option: the fractional plan that goes with the prices
    bound: float


def ascend(pricing: Pricing, price: Floats, temperature: float, enough: float, time_budget: TimeBudget) -> Ascent:
    """Improves the prices for a while. It stops early if the time is up or the bound passes `enough`."""
    with off_the_clock():  # small cases never get here, and need not wait for scipy
        from scipy import optimize
    best = Ascent(price, np.zeros(0), -math.inf)
    best_smooth = -math.inf

    def smooth_bound_negated(scaled_price: Floats) -> tuple[float, Floats]:
        nonlocal best, best_smooth
        trial = np.maximum(scaled_price, 0) * pricing.price_unit
        table, constant = pricing.costs(trial)
        bound = least_total(pricing.above, pricing.lag, table.copy()) + constant
        smooth = _soften_into_shares(pricing.above, pricing.lag, table, temperature) + constant
        if smooth > best_smooth or bound > enough:
            best, best_smooth = Ascent(trial, table, bound), smooth
        if bound > enough or time_budget.over or not len(price):
            raise OutOfTimeError
        return -smooth / pricing.price_unit, -pricing.slope(table)

    start = price / pricing.price_unit
    with suppress(OutOfTimeError):
        if not len(price):
            smooth_bound_negated(start)
        method, options = _method(pricing, len(start))
        positive = optimize.Bounds(0, np.inf)
        optimize.minimize(smooth_bound_negated, start, method=method, jac=True, bounds=positive, options=options)
    return best


def _method(pricing: Pricing, prices: int) -> tuple[str, dict[str, object]]:
    """L-BFGS-B copes with prices that act alike, but its threads slow it badly on a busy machine."""
    if pricing.prices_act_alike:
        return "L-BFGS-B", {"maxfun": _MAX_EVALUATIONS, "maxcor": 20, "ftol": 1e-10, "gtol": 1e-6}
    return "TNC", {"maxfun": _MAX_EVALUATIONS, "maxCGit": 15, "scale": np.ones(prices), "offset": np.zeros(prices)}


@lean
def least_total(above: Ints, lag: Ints, cost: Floats) -> float:
    """The least sum of the costs. Each cost grows by the least that the loads below then add."""
    total = 0.0
    for i in range(len(above) - 1, -1, -1):
        least = NO_OPTION
        for k in range(cost.shape[1] - 1, -1, -1):
            least = min(least, cost[i, k])
            _pass_up(above[i], lag[i], k, least, cost)
        if above[i] == NO_LOAD:
            total += least
    return total


@inlined
def _pass_up(above: int, lag: int, k: int, least: float, cost: Floats) -> None:
    """Adds a load's least cost from option `k` on to the option of the load above that leaves it just those."""
    if above != NO_LOAD:
        if k == 0:
            cost[above, 0] += least
        elif k > lag:
            cost[above, k - lag] += least
        if k > 0 and k + lag >= cost.shape[1]:
            cost[above, k] = NO_OPTION


@lean
def _soften_into_shares(above: Ints, lag: Ints, table: Floats, temperature: float) -> float:
    """As `least_total`, with soft minima. The table of costs is turned into each load's share in each option."""
    loads, options = table.shape
    total = 0.0
    for i in range(loads - 1, -1, -1):
        least = NO_OPTION
        for k in range(options - 1, -1, -1):
            least, table[i, k] = _soft_minimum(table[i, k], least, temperature)
            _pass_up(above[i], lag[i], k, least, table)
        if above[i] == NO_LOAD:
            total += least
    # The table now holds the chance that a load takes an option, if it is free to and has taken none before.
    for i in range(loads):
        free = 1.0 if above[i] == NO_LOAD else table[above[i], 0]
        for k in range(options):
            if above[i] != NO_LOAD and k > lag[i]:
                free += table[above[i], k - lag[i]]
            table[i, k] *= free
            free -= table[i, k]
    return total


@inlined
def _soft_minimum(one: float, other: float, temperature: float) -> tuple[float, float]:
    """The soft minimum of two costs, and the share that the first one has in it."""
    if abs(one - other) > _NEGLIGIBLE * temperature:
        return min(one, other), 1.0 if one < other else 0.0
    odds = math.exp(-abs(one - other) / temperature)
    return min(one, other) - temperature * math.log1p(odds), (1.0 if one < other else odds) / (1 + odds)
