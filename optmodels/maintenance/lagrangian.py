"""Prices on maintenance's limits, and the Lagrangian bound that they give."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import optimize, sparse

from evaluators.core.incumbent import Goal
from evaluators.core.jit import in_threads
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.limits import HAZARD, HOURS, TASKS, UNRELIABILITY, Row, packed
from instances.arrays import Floats, Ints
from optmodels.maintenance.schedule_graph import Graphs
from optmodels.maintenance.schedule_paths import Prices, Reach, Use, regrets, smoothed_paths

_TEMPERATURES = np.geomspace(0.03, 1e-4, 12)  # as shares of the objective per asset
_LEAST_SHARE = 1e-9


def reach_of(evaluator: MaintenanceEvaluator) -> Reach:
    loaded, zone = np.flatnonzero(evaluator.assets.zone_has_load), evaluator.assets.zone
    first, last = np.searchsorted(loaded, zone), np.searchsorted(loaded, evaluator.segments.stop[zone])
    zones = np.concatenate([loaded[a:b] for a, b in zip(first, last, strict=True)])
    return Reach(np.append(0, np.cumsum(last - first)), np.repeat(np.arange(len(zone)), last - first), zones)


def normalised(reach: Reach, weights: Floats) -> Floats:
    """Shares, by pair and month, in proportion to the weights."""

    def totals(values: Floats) -> Floats:
        by_zone = np.zeros((reach.zone.max(initial=0) + 1, values.shape[1]))
        np.add.at(by_zone, reach.zone, values)
        return by_zone[reach.zone]

    weights = np.maximum(weights / np.maximum(totals(weights), 1e-300), _LEAST_SHARE)
    return weights / totals(weights)


def _matrix(rows: list[Row], width: int) -> sparse.csr_array:
    if not rows:
        return sparse.csr_array((0, width))
    start, columns, coefficients, _ = packed(rows)
    return sparse.csr_array((coefficients, columns.astype(np.int64), start), shape=(len(rows), width))


class Lagrangian:
    """`size` is roughly the goal's value. With `max_price`, limits may be broken at that price per unit of excess."""

    def __init__(
        self, evaluator: MaintenanceEvaluator, graphs: Graphs, goal: Goal, size: float, max_price: float = 1e4
    ) -> None:
        self.evaluator, self.graphs, self.reach, self.size = evaluator, graphs, reach_of(evaluator), size
        layout, zones, objectives = evaluator.layout, evaluator.segments, evaluator.objective_rows
        caps = goal.all_caps(evaluator)
        rows = [objectives[evaluator.objectives.index(name)]._replace(most=most) for name, most in caps.items()]
        rows += evaluator.limit_rows
        most = np.array([row.most for row in rows])
        unit = np.where(most == 0, 1.0, np.abs(most))
        self.limits, self.most = (sparse.diags_array(size / unit) @ _matrix(rows, layout.size), size * most / unit)
        self.objective = goal.vector(evaluator) @ _matrix(objectives, layout.size)
        below = [np.arange(zone, stop if zone else 0) for zone, stop in enumerate(zones.stop)]
        start = np.cumsum([0, *map(len, below)])
        self.below = sparse.csr_array((np.ones(start[-1]), np.concatenate(below), start), shape=(len(zones),) * 2)
        self.max_price, self.multipliers = max_price, np.zeros(len(rows))
        self.shares = normalised(self.reach, np.ones((len(self.reach.zone), layout.months)))
        self.bound, self.best = -math.inf, (self.multipliers, self.shares)

    def maximise(
        self, time_budget: TimeBudget, on_bound: Callable[[float], None], on_schedule: Callable[[Ints], object]
    ) -> None:
        """Cools step by step. Each step fits the shares to the mix of schedules, and the prices by L-BFGS."""
        with suppress(OutOfTimeError):
            for temperature in _TEMPERATURES * self.size / len(self.graphs.graph):
                for _ in range(3):
                    if len(self.most):
                        self.multipliers = optimize.minimize(
                            self._negated,
                            self.multipliers,
                            (temperature, time_budget),
                            jac=True,
                            method="L-BFGS-B",
                            bounds=optimize.Bounds(0, self.max_price),
                            options={"maxfun": 20, "maxiter": 20, "ftol": 1e-9, "maxcor": 20},
                        ).x
                    _, _, use = self._evaluate(self.multipliers, temperature, time_budget)
                    self.shares = normalised(self.reach, self.shares * np.maximum(use.curvature, 1e-30) ** 0.3)
                on_bound(self.bound)
                on_schedule(self._likeliest(use))
        on_bound(self.bound)

    @staticmethod
    def _likeliest(use: Use) -> Ints:
        """A task is done in the month in which its expected count passes a half."""
        count = np.floor(np.cumsum(use.options[..., 1:], axis=1) + 0.5)
        due = np.diff(count, axis=1, prepend=0) > 0
        return np.asarray((due * np.arange(1, use.options.shape[2])).max(axis=2, initial=0).ravel())

    def _prices(self, multipliers: Floats) -> Prices:
        vector = self.objective + multipliers @ self.limits
        figures = self.evaluator.layout.by_zone(vector).copy()
        for figure in (TASKS, HOURS, HAZARD):
            figures[figure] = self.below @ figures[figure]
        return Prices(float(vector[0]), vector[1 : 1 + self.evaluator.layout.months].copy(), figures)

    def _negated(self, multipliers: Floats, temperature: float, time_budget: TimeBudget) -> tuple[float, Floats]:
        value, slope, _ = self._evaluate(multipliers, temperature, time_budget)
        return -value / self.size, -slope / self.size

    def _evaluate(self, multipliers: Floats, temperature: float, time_budget: TimeBudget) -> tuple[float, Floats, Use]:
        time_budget.check()
        assets, tasks = self.evaluator.assets, self.evaluator.tasks
        by_month = len(assets.type), len(assets.discount)
        use = Use(
            np.zeros((*by_month, tasks.cost.shape[1])),
            np.zeros(by_month),
            np.zeros_like(self.shares),
            np.zeros_like(self.shares),
        )
        values = np.zeros((len(assets.type), 2))
        fixed = assets, tasks, self.graphs, self.reach, self.shares, self._prices(multipliers), temperature
        in_threads(
            lambda part: smoothed_paths(*fixed, part.start, values[part], use),
            len(values),
            len(self.graphs.tail) / len(self.graphs.arc_start) / 20,
        )
        smooth, exact = values.sum(axis=0) - multipliers @ self.most
        if exact > self.bound:
            self.bound, self.best = exact, (multipliers.copy(), self.shares)
        return smooth, self.limits @ self._quantities(use) - self.most, use

    def _quantities(self, use: Use) -> Floats:
        assets, tasks, layout = self.evaluator.assets, self.evaluator.tasks, self.evaluator.layout
        cost, crew, interruptions, hours = (
            np.einsum("ato,ao->at", use.options, table[assets.type])
            for table in (tasks.cost, tasks.crew_minutes, tasks.interrupts, tasks.outage_hours)
        )
        vector = np.zeros(layout.size)
        vector[0], vector[1 : 1 + layout.months] = cost.sum(axis=0) @ assets.discount, crew.sum(axis=0)
        figures = layout.by_zone(vector)
        for figure, amounts in ((TASKS, interruptions), (HOURS, hours), (HAZARD, use.hazard)):
            np.add.at(figures[figure], assets.zone, amounts)
            figures[figure] = self.below.T @ figures[figure]
        np.add.at(figures[UNRELIABILITY], self.reach.zone, use.unreliability)
        return vector

    def regrets(self) -> list[Floats]:
        """By asset and arc. A schedule that uses an arc is worth at least the bound plus its regret."""
        multipliers, shares = self.best
        fixed = (
            self.evaluator.assets,
            self.evaluator.tasks,
            self.graphs,
            self.reach,
            shares,
            self._prices(multipliers),
        )
        return [regrets(*fixed, asset) for asset in range(len(self.graphs.graph))]
