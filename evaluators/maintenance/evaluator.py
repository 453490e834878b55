"""Scores batches of maintenance schedules."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evaluators.core.jit import in_threads, kernel
from evaluators.core.scoring import TOLERANCE, Evaluator, Scores, Violation, excess, limits_given
from evaluators.maintenance.assets import Assets, build_assets, next_rates
from evaluators.maintenance.limits import RowBuilder
from evaluators.maintenance.quantities import Layout, add_schedule, named_views
from evaluators.maintenance.rows import SparseRows, packed
from evaluators.network.segments import cut_into_segments
from instances.arrays import Floats, Ints
from instances.maintenance.problem import MaintenanceProblem
from instances.maintenance.tasks import Tasks


@kernel
def _score(
    assets: Assets,
    tasks: Tasks,
    rows: SparseRows,
    quantity_count: int,
    schedules: Ints,
    objective_values: Floats,
    violations: Floats,
) -> None:
    """`rows` holds the objectives first and then the limits."""
    vector = np.zeros(quantity_count)
    totals = named_views(vector, len(assets.zone_parent), len(assets.discount))
    for plan in range(len(schedules)):
        for column in range(len(vector)):
            vector[column] = 0.0
        violation = add_schedule(assets, tasks, schedules[plan], totals)
        for row in range(len(rows.most)):
            value = 0.0
            for entry in range(np.uint32(rows.start[row]), np.uint32(rows.start[row + 1])):
                value += rows.coefficients[entry] * vector[rows.columns[entry]]
            most = rows.most[row]
            if row < objective_values.shape[1]:
                objective_values[plan, row] = value
            elif value - most > TOLERANCE * (most or 1.0):
                violation += (value - most) / (most or 1.0)
        violations[plan] = violation


class MaintenanceEvaluator(Evaluator):
    objectives = ("cost", "unreliability", "fec")

    def __init__(self, problem: MaintenanceProblem) -> None:
        settings = problem.settings
        network = problem.network
        self.problem = problem
        self.tasks = problem.tasks

        clearing_devices_only = replace(network, device=network.device * network.types.clears[network.device])
        self.zones = cut_into_segments(clearing_devices_only, np.zeros(0, np.int64))
        self.load_zone = self.zones.of_point[network.loads.point]
        self.assets = build_assets(problem, self.zones, self.load_zone)
        self.level_counts = problem.tasks.options[problem.type]  # by asset
        self.choices = np.repeat(self.level_counts, settings.months)

        self.layout = Layout(len(self.zones), settings.months)
        builder = RowBuilder(problem, self.layout, self.load_zone)
        self.objective_rows = builder.objectives()
        self.limit_rows = list(builder.limits())
        self._rows = packed([self.objective_rows[name] for name in self.objectives] + self.limit_rows)
        self.limits = limits_given(
            ("maintenance.budget", "cost", settings.budget),
            ("maintenance.max_unreliability", "unreliability", settings.max_unreliability),
            ("maintenance.max_total_fec", "fec", settings.max_total_fec),
        )

    def measure(self, plans: Ints) -> Scores:
        objective_values = np.zeros((len(plans), len(self.objectives)))
        violations = np.zeros(len(plans))
        schedules = plans.reshape(len(plans), -1, self.layout.months)
        size = self.layout.size

        def score(part: slice) -> None:
            _score(self.assets, self.tasks, self._rows, size, schedules[part], objective_values[part], violations[part])

        in_threads(score, len(plans), microseconds_each=plans.shape[1] / 200)
        return Scores(objective_values, violations)

    def schedule(self, plan: Ints) -> Ints:
        """The plan's options by asset and month."""
        return plan.reshape(-1, self.layout.months)

    def quantities(self, plan: Ints) -> Floats:
        """The flat vector of the plan's quantities, whose parts `layout.named` gives."""
        vector = np.zeros(self.layout.size)
        schedule = self.schedule(np.ascontiguousarray(plan, dtype=np.int32))
        add_schedule(self.assets, self.tasks, schedule, self.layout.named(vector))
        return vector

    def rates(self, plan: Ints) -> Floats:
        """The yearly failure rates, by asset and month."""
        schedule = self.schedule(plan)
        rates = np.empty(schedule.shape)
        rate = self.assets.rate
        for month in range(self.layout.months):
            rate = next_rates(rate, self.tasks.multiplier[self.assets.type, schedule[:, month]], self.assets.min_rate)
            rates[:, month] = rate
        return rates

    def other_violations(self, plan: Ints) -> list[Violation]:
        return [*self._broken_rows(plan), *self._broken_asset_limits(plan)]

    def _broken_rows(self, plan: Ints) -> Iterator[Violation]:
        vector = self.quantities(plan)
        for row in self.limit_rows:
            value = float(row.coefficients @ vector[row.columns])
            allowed = row.most
            if not excess(value, allowed):
                continue
            if row.name == "min_reliability":  # The row caps a hazard, but the user gave a reliability.
                value = math.exp(-value)
                allowed = math.exp(-allowed)
            if not row.loads:
                yield Violation(row.name, value, allowed, None, row.month)
            for load in row.loads:
                yield Violation(row.name, value, allowed, self.problem.network.loads.ids[load], row.month)

    def _broken_asset_limits(self, plan: Ints) -> Iterator[Violation]:
        for asset, options in enumerate(self.schedule(plan)):
            name = self.problem.asset_ids[asset]
            tasks_done = int(np.count_nonzero(options))
            max_tasks = int(self.problem.max_tasks[asset])
            if tasks_done > max_tasks:
                yield Violation("maintenance.max_tasks_per_asset", tasks_done, max_tasks, name)
            due = int(self.problem.renew_by_month[asset])
            top_level = self.level_counts[asset] - 1
            if due > 0 and top_level not in options[:due]:
                yield Violation("life_years (top-level tasks by then)", 0, 1, name, due)
