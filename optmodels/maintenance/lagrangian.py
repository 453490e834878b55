"""Prices on maintenance's limits, and the Lagrangian bound that they give.

Once the limits have prices, or multipliers, each asset simply takes its cheapest path. The sum of those costs, less
the price of the caps, is a lower bound at any multipliers that are not negative, and with any secants.

That bound has kinks where the cheapest path changes. So the search climbs a smoothed version of it, in which each
asset mixes its cheap paths, and the smoothing is lowered step by step. Only the true bound is ever reported.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize

from evaluators.core.compiling import clock
from evaluators.core.jit import in_threads
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from instances.arrays import Flags, Floats, Ints
from optmodels.core.reduced_costs import ReducedCosts
from optmodels.maintenance.pricing import Pricing
from optmodels.maintenance.schedule_graph import Graphs, restricted
from optmodels.maintenance.schedule_paths import (
    Mix,
    drawn_schedules,
    log_odds_against_steps,
    mix_schedules,
    reduced_arc_costs,
)
from optmodels.maintenance.secants import Secants, first_positions, positions_by_odds, secants_at

_FIRST_SMOOTHING = 0.05
_LAST_SMOOTHING = 0.001
_STALLS = 9  # from the first smoothing to the last
_MOST_ROUNDS = 60
_MOST_ITERATIONS = 40
_DAMPING = 0.4  # how far the steps move towards their best bands at a time


class Duals(NamedTuple):
    multipliers: Floats
    secants: Secants


class Lagrangian:
    """`size` is roughly the goal's value. A `smoothing` is the mix's temperature, as a share of that for each asset.

    No multiplier exceeds `max_price`, which is as if a limit could be broken at that price per unit of excess.
    """

    def __init__(
        self, pricing: Pricing, graphs: Graphs, size: float, max_price: float, start: Duals | None = None
    ) -> None:
        self.pricing = pricing
        self.graphs = graphs
        self.size = size
        self.max_price = max_price
        self.duals = start or Duals(np.zeros(len(pricing.caps)), self._secants(graphs, first_positions(graphs)))
        self.bound = -math.inf
        self.best = self.duals  # those that gave the bound
        self.sweep_seconds = 0.0  # how long the last pass over all arcs took

    def on_arcs(self, kept: Flags) -> "Lagrangian | None":
        """The same problem with only some arcs, which starts from these prices. None if that leaves no schedule."""
        smaller = restricted(self.graphs, kept)
        if smaller is None:
            return None
        graphs, places = smaller
        start = Duals(self.duals.multipliers, self._secants(graphs, self.duals.secants.position[places]))
        return Lagrangian(self.pricing, graphs, self.size, self.max_price, start)

    def cool(self, time_budget: TimeBudget, warm: bool = False) -> Iterator[float]:
        """Climbs, and lowers the smoothing whenever the bound stalls or time is short. Yields it after each round."""
        seconds = time_budget.remaining
        stalls = _STALLS // 2 if warm else 0  # The duals of a like goal need no first rounds.
        for done in range(stalls, _MOST_ROUNDS):
            time_used = 1 - time_budget.remaining / seconds if 0 < seconds < math.inf else 0.0
            progress = max(stalls / _STALLS, time_used**2)
            smoothing = _FIRST_SMOOTHING * (_LAST_SMOOTHING / _FIRST_SMOOTHING) ** progress
            before = self.bound
            with suppress(OutOfTimeError):
                # The first secants are far off, so they move boldly, and the multipliers need not be exact.
                self.improve_multipliers(smoothing, min(3 + 2 * done - stalls, _MOST_ITERATIONS), time_budget)
                time_budget.check()
                self.improve_secants(smoothing, max(0.8**done, _DAMPING))
            stalled = self.bound - before < 0.3 * smoothing * abs(self.bound) + 1e-6 * self.size
            stalls += stalled
            self.size = max(self.bound, self.size / 2 if stalled else self.size)
            yield smoothing
            if stalls > _STALLS or time_budget.over:
                return

    def improve_multipliers(
        self, smoothing: float, iterations: int, time_budget: TimeBudget, enough: float = math.inf
    ) -> None:
        """Stops early once the bound is `enough`. A multiplier's slope is the mix's excess over its limit."""
        pricing = self.pricing
        secants = self.duals.secants
        stride = 0.1 * math.sqrt(smoothing)  # L-BFGS-B's first step has the length 1, which should be about this
        unit = stride * self.size

        def negated_bound_and_slope(scaled: Floats) -> tuple[float, Floats]:
            time_budget.check()
            multipliers = scaled * unit
            mix = self.mix(Duals(multipliers, secants), smoothing)
            smoothed_bound = mix.smoothed_cost.sum() - multipliers @ pricing.caps
            slope = pricing.limits @ pricing.expected_quantities(self.graphs, secants, mix) - pricing.caps
            return -smoothed_bound / unit / stride, -slope / stride

        def stop_at_enough(_point: Floats) -> None:
            if self.bound >= enough:
                raise StopIteration

        if not len(pricing.caps):
            self.mix(self.duals, smoothing)
            return
        scaled = optimize.minimize(
            negated_bound_and_slope,
            self.duals.multipliers / unit,
            jac=True,
            callback=stop_at_enough,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, self.max_price / unit),
            options={"maxfun": iterations, "maxiter": iterations, "ftol": 1e-12, "gtol": 0.02 * smoothing / stride},
        ).x
        self.duals = Duals(scaled * unit, secants)

    def improve_secants(self, smoothing: float, damping: float = _DAMPING) -> None:
        """Moves the steps towards the order of their chances in the mix."""
        costs = self.pricing.path_costs(*self.duals)
        wanted = positions_by_odds(log_odds_against_steps(self.graphs, costs, self._temperature(smoothing)))
        position = self.duals.secants.position
        self.duals = self.duals._replace(secants=self._secants(self.graphs, position + damping * (wanted - position)))

    def mix(self, duals: Duals, smoothing: float) -> Mix:
        """Mixes the schedules at these prices, and keeps the true bound there if it is the best so far."""
        began = clock()
        graphs = self.graphs
        asset_count = len(graphs.graph)
        costs = self.pricing.path_costs(*duals)
        temperature = self._temperature(smoothing)
        mix = Mix(
            least_cost=np.zeros(asset_count),
            smoothed_cost=np.zeros(asset_count),
            option_chance=np.zeros(costs.task.shape),
            step_chance=np.zeros(len(costs.position)),
        )
        in_threads(
            lambda part: mix_schedules(graphs, costs, temperature, part.start, part.stop, mix),
            asset_count,
            microseconds_each=len(costs.position) / asset_count / 30,
        )
        self.sweep_seconds = clock() - began
        bound = float(mix.least_cost.sum() - duals.multipliers @ self.pricing.caps)
        if bound > self.bound:
            self.bound = bound
            self.best = duals
        return mix

    def draw(self, count: int, smoothing: float, random: np.random.Generator, raised: Floats | None = None) -> Ints:
        """Plans drawn from the mix, with `raised` multipliers if given. Each asset keeps its own limits."""
        costs = self.pricing.path_costs(self.duals.multipliers if raised is None else raised, self.duals.secants)
        draws = random.random((count, *costs.task.shape[:2]))
        return drawn_schedules(self.graphs, costs, self._temperature(smoothing), draws).reshape(count, -1)

    def reduced_costs(self) -> ReducedCosts:
        """The reduced cost of each asset's arcs, at the prices of the best bound."""
        costs = self.pricing.path_costs(*self.best)
        by_asset = [reduced_arc_costs(self.graphs, costs, asset) for asset in range(len(self.graphs.graph))]
        return ReducedCosts(self.bound, by_asset, rounding=1e-9 * self.size)

    def arcs_that_may_beat(self, cutoff: float) -> Flags:
        """By asset and arc. A plan that takes any other arc is worse than `cutoff`, or breaks a limit."""
        return np.concatenate(self.reduced_costs().by_group) <= cutoff - self.bound

    def _temperature(self, smoothing: float) -> float:
        return smoothing * self.size / len(self.graphs.graph)

    def _secants(self, graphs: Graphs, position: Floats) -> Secants:
        return secants_at(graphs, self.pricing.evaluator.assets, position)
