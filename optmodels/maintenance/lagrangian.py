"""Prices on maintenance's limits, and the Lagrangian bound that they give.

Once the limits have prices, or multipliers, each asset simply takes its cheapest path. The sum of those costs, less
the price of the caps, is a lower bound at any multipliers that are not negative and at any shares.

That bound has kinks where the cheapest path changes. So the search climbs a smoothed version of it, in which each
asset mixes its cheap paths, and the smoothing is lowered step by step. Only the true bound is ever reported.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from evaluators.core.incumbent import Goal
from evaluators.core.jit import in_threads
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.rows import Row, packed
from instances.arrays import Floats, Ints
from optmodels.core.reduced_costs import ReducedCosts
from optmodels.maintenance.jensen import exposures_of, shares_in_proportion
from optmodels.maintenance.schedule_graph import Graphs
from optmodels.maintenance.schedule_paths import Mix, PathCosts, mix_schedules, reduced_arc_costs

_TEMPERATURES = np.geomspace(0.03, 1e-4, 12)  # the smoothing, as shares of the objective per asset
_ROUNDS_PER_TEMPERATURE = 3
_SHARE_DAMPING = 0.3


class _Best(NamedTuple):
    bound: float
    multipliers: Floats
    shares: Floats


class Lagrangian:
    """`size` is roughly the goal's value. Each limit is scaled to it, so that all multipliers are of like size.

    No multiplier exceeds `max_price`, which is as if a limit could be broken at that price per unit of excess.
    """

    def __init__(
        self, evaluator: MaintenanceEvaluator, graphs: Graphs, goal: Goal, size: float, max_price: float = 1e4
    ) -> None:
        self.evaluator = evaluator
        self.graphs = graphs
        self.size = size
        self.max_price = max_price
        self.exposures = exposures_of(evaluator)
        self.zones_below = _zones_at_and_below(evaluator)

        objectives = evaluator.objective_rows
        width = evaluator.layout.size
        self.objective = goal.vector(evaluator) @ _matrix([objectives[name] for name in evaluator.objectives], width)
        rows = [objectives[name]._replace(most=most) for name, most in goal.all_caps(evaluator).items()]
        rows += evaluator.limit_rows
        caps = np.array([row.most for row in rows])
        units = np.where(caps == 0, 1.0, np.abs(caps))
        self.limits = sparse.diags_array(size / units) @ _matrix(rows, width)
        self.caps = size * caps / units

        self.multipliers = np.zeros(len(rows))
        self.shares = shares_in_proportion(self.exposures, np.ones((len(self.exposures.zone), evaluator.layout.months)))
        self.best = _Best(-math.inf, self.multipliers, self.shares)

    def maximise(
        self, time_budget: TimeBudget, on_bound: Callable[[float], None], on_schedule: Callable[[Ints], object]
    ) -> None:
        """Improves the multipliers and the shares in turn. Each temperature gives a bound and a schedule to try."""
        with suppress(OutOfTimeError):
            for temperature in _TEMPERATURES * self.size / len(self.graphs.graph):
                for _ in range(_ROUNDS_PER_TEMPERATURE):
                    self._improve_multipliers(temperature, time_budget)
                    mix = self._mix(self.multipliers, temperature, time_budget)
                    self._improve_shares(mix)
                on_bound(self.best.bound)
                on_schedule(_rounded(mix))
        on_bound(self.best.bound)

    def reduced_costs(self) -> ReducedCosts:
        """The reduced cost of each asset's arcs, at the multipliers and shares of the best bound."""
        costs = self._path_costs(self.best.multipliers, self.best.shares)
        by_asset = [reduced_arc_costs(self.graphs, costs, asset) for asset in range(len(self.graphs.graph))]
        return ReducedCosts(self.best.bound, by_asset, rounding=1e-9 * self.size)

    def _improve_multipliers(self, temperature: float, time_budget: TimeBudget) -> None:
        """The smoothed bound's slope in a multiplier is the mix's excess over that limit."""

        def negated_bound_and_slope(multipliers: Floats) -> tuple[float, Floats]:
            mix = self._mix(multipliers, temperature, time_budget)
            smoothed_bound = sum(mix.smoothed_cost) - multipliers @ self.caps
            slope = self.limits @ self._expected_quantities(mix) - self.caps
            return -smoothed_bound / self.size, -slope / self.size

        if len(self.caps):
            self.multipliers = optimize.minimize(
                negated_bound_and_slope,
                self.multipliers,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(0, self.max_price),
                options={"maxfun": 20, "maxiter": 20, "ftol": 1e-9, "maxcor": 20},
            ).x

    def _improve_shares(self, mix: Mix) -> None:
        """Moves each zone's shares towards the assets whose terms would grow the most."""
        growth = np.maximum(mix.share_slope, 1e-30) ** _SHARE_DAMPING
        self.shares = shares_in_proportion(self.exposures, self.shares * growth)

    def _mix(self, multipliers: Floats, temperature: float, time_budget: TimeBudget) -> Mix:
        """Mixes the schedules at these multipliers, and keeps the true bound there if it is the best so far."""
        time_budget.check()
        asset_count = len(self.graphs.graph)
        months = self.evaluator.layout.months
        mix = Mix(
            least_cost=np.zeros(asset_count),
            smoothed_cost=np.zeros(asset_count),
            option_chance=np.zeros((asset_count, months, self.evaluator.tasks.cost.shape[1])),
            hazard=np.zeros((asset_count, months)),
            unreliability=np.zeros_like(self.shares),
            share_slope=np.zeros_like(self.shares),
        )
        costs = self._path_costs(multipliers, self.shares)
        in_threads(
            lambda part: mix_schedules(self.graphs, costs, temperature, part.start, part.stop, mix),
            asset_count,
            microseconds_each=len(self.graphs.tail) / len(self.graphs.arc_start) / 20,
        )
        bound = sum(mix.least_cost) - multipliers @ self.caps
        if bound > self.best.bound:
            self.best = _Best(bound, multipliers.copy(), self.shares)
        return mix

    def _path_costs(self, multipliers: Floats, shares: Floats) -> PathCosts:
        prices = self.evaluator.layout.named(self.objective + multipliers @ self.limits)
        for price in (prices.planned_interruptions, prices.planned_hours, prices.hazard):
            price[:] = self.zones_below @ price  # An asset pays for every zone that it interrupts.
        return PathCosts(self.evaluator.assets, self.evaluator.tasks, self.exposures, shares, prices)

    def _expected_quantities(self, mix: Mix) -> Floats:
        assets = self.evaluator.assets
        tasks = self.evaluator.tasks

        def by_asset_and_month(table: Floats) -> Floats:
            return np.asarray(np.einsum("amo,ao->am", mix.option_chance, table[assets.type]))

        def from_zones_at_and_above(amounts: Floats) -> Floats:
            own = np.zeros((len(assets.zone_parent), amounts.shape[1]))
            np.add.at(own, assets.zone, amounts)
            return np.asarray(self.zones_below.T @ own)

        vector = np.zeros(self.evaluator.layout.size)
        expected = self.evaluator.layout.named(vector)
        expected.cost[:] = by_asset_and_month(tasks.cost).sum(axis=0) @ assets.discount
        expected.crew_minutes[:] = by_asset_and_month(tasks.crew_minutes).sum(axis=0)
        expected.planned_interruptions[:] = from_zones_at_and_above(by_asset_and_month(tasks.interrupts))
        expected.planned_hours[:] = from_zones_at_and_above(by_asset_and_month(tasks.outage_hours))
        expected.hazard[:] = from_zones_at_and_above(mix.hazard)
        np.add.at(expected.unreliability, self.exposures.zone, mix.unreliability)
        return vector


def _rounded(mix: Mix) -> Ints:
    """A plan that does each task in the month in which its expected count passes a half."""
    task_chance = mix.option_chance[..., 1:]
    count_so_far = np.floor(np.cumsum(task_chance, axis=1) + 0.5)
    due = np.diff(count_so_far, axis=1, prepend=0) > 0
    options = np.arange(1, mix.option_chance.shape[2])
    return np.asarray((due * options).max(axis=2, initial=0).ravel())


def _matrix(rows: list[Row], width: int) -> sparse.csr_array:
    if not rows:
        return sparse.csr_array((0, width))
    entries = packed(rows)
    columns = entries.columns.astype(np.int64)
    return sparse.csr_array((entries.coefficients, columns, entries.start), shape=(len(rows), width))


def _zones_at_and_below(evaluator: MaintenanceEvaluator) -> sparse.csr_array:
    """A matrix whose row for each zone marks the zones that its assets interrupt. The supply's row is empty."""
    below = [np.arange(zone, stop if zone != 0 else 0) for zone, stop in enumerate(evaluator.zones.stop)]
    start = np.cumsum([0, *map(len, below)])
    return sparse.csr_array((np.ones(start[-1]), np.concatenate(below), start), shape=(len(below), len(below)))
