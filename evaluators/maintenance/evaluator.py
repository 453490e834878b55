"""Scores batches of maintenance schedules."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import in_threads, kernel, lean
from evaluators.core.scoring import TOLERANCE, Evaluator, Scores, Violation, excess, limits_given
from evaluators.maintenance.fuzzy import rate_factors
from evaluators.maintenance.limits import HAZARD, HOURS, TASKS, UNRELIABILITY, Continuity, SparseRows, packed
from evaluators.network.segments import cut_into_segments
from instances.arrays import Flags, Floats, Ints
from instances.maintenance.problem import MaintenanceProblem, Tasks

MAX_RATE = 1e12  # a neglected asset has long been certain to fail by then; this only keeps the rate finite


class Assets(NamedTuple):
    """A zone is what one clearing device protects. Its faults interrupt its loads and all zones below."""

    type: Ints
    zone: Ints
    rate: Floats
    max_tasks: Ints
    renew_by_month: Ints
    min_rate: float
    discount: Floats  # by month
    zone_parent: Ints
    zone_has_load: Flags


@lean
def fill_quantities(assets: Assets, tasks: Tasks, schedule: Ints, vector: Floats, figures: Floats) -> float:
    """Writes the schedule's quantities, and returns its excess over the task caps and its missed renewals.

    `figures` is the part of `vector` that is by zone.
    """
    months, broken, floor = len(assets.discount), 0.0, assets.min_rate
    for entry in range(len(vector)):
        vector[entry] = 0.0
    for asset in range(len(assets.type)):
        kind, zone, rate = assets.type[asset], assets.zone[asset], assets.rate[asset]
        idle, done, due = tasks.multiplier[kind, 0], 0, assets.renew_by_month[asset]
        for month in range(months):
            option = np.uint32(schedule[asset, month])
            if option == 0:
                rate *= idle
            else:
                rate *= tasks.multiplier[kind, option]
                vector[0] += tasks.cost[kind, option] * assets.discount[month]
                vector[1 + month] += tasks.crew_minutes[kind, option]
                figures[TASKS, zone, month] += tasks.interrupts[kind, option]
                figures[HOURS, zone, month] += tasks.outage_hours[kind, option]
                done += 1
                due = 0 if option == tasks.options[kind] - 1 and month < due else due
            if floor > 0:
                rate = max(rate, floor)
            figures[HAZARD, zone, month] += min(rate, MAX_RATE) * (1 / 12)
        if done > assets.max_tasks[asset]:
            broken += (done - assets.max_tasks[asset]) / max(1, assets.max_tasks[asset])
        broken += due > 0
    for zone in range(1, len(assets.zone_parent)):
        above = assets.zone_parent[zone]
        for month in range(months if above else 0):
            figures[TASKS, zone, month] += figures[TASKS, above, month]
            figures[HOURS, zone, month] += figures[HOURS, above, month]
            figures[HAZARD, zone, month] += figures[HAZARD, above, month]
        for month in range(months if assets.zone_has_load[zone] else 0):
            figures[UNRELIABILITY, zone, month] = _chance_of_a_fault(figures[HAZARD, zone, month])
    return broken


@kernel
def _chance_of_a_fault(hazard: float) -> float:
    """1 - exp(-hazard). Below 1/2 a Pade approximant is exact to rounding, and several times faster."""
    if hazard > 0.5:
        return 1 - math.exp(-hazard)
    square = hazard * hazard
    odd = hazard * (332640 + square * (10080 + square * 42))
    return 2 * odd / (665280 + square * (75600 + square * (840 + square)) + odd)


@kernel
def _score(
    assets: Assets, tasks: Tasks, rows: SparseRows, plans: Ints, objective_values: Floats, violation: Floats
) -> None:
    vector = np.zeros(1 + len(assets.discount) * (1 + 4 * len(assets.zone_parent)))
    months = len(assets.discount)
    figures = vector[1 + months :].reshape(4, len(assets.zone_parent), months)
    for p in range(len(plans)):
        broken = fill_quantities(assets, tasks, plans[p], vector, figures)
        for row in range(len(rows.most)):
            value, most = 0.0, rows.most[row]
            for entry in range(np.uint32(rows.start[row]), np.uint32(rows.start[row + 1])):
                value += rows.coefficients[entry] * vector[rows.columns[entry]]
            if row < objective_values.shape[1]:
                objective_values[p, row] = value
            elif value - most > TOLERANCE * (most or 1.0):
                broken += (value - most) / (most or 1.0)
        violation[p] = broken


class MaintenanceEvaluator(Evaluator):
    objectives = ("cost", "unreliability", "fec")

    def __init__(self, problem: MaintenanceProblem) -> None:
        self.problem, self.tasks, settings, network = (problem, problem.tasks, problem.settings, problem.network)
        protection = replace(network, device=network.device * network.types.clears[network.device])
        self.segments = zones = cut_into_segments(protection, np.zeros(0, np.int64))
        self.load_zone = zones.of_point[network.loads.point]
        factor = rate_factors(problem.rule_base, problem.fuzzy_inputs) if problem.rule_base else 1.0
        self.assets = Assets(
            problem.type.astype(np.uint32),
            zones.of_point[problem.point].astype(np.uint32),
            problem.typical_rate * factor,
            problem.max_tasks,
            problem.renew_by_month,
            settings.min_failure_rate,
            (1 + settings.interest_per_month) ** -np.arange(1.0, settings.months + 1),
            zones.parent.astype(np.uint32),
            np.bincount(self.load_zone, minlength=len(zones)) > 0,
        )
        continuity = Continuity(problem, self.load_zone, len(zones))
        self.layout, self.objective_rows, self.limit_rows = (
            continuity.layout,
            continuity.objectives(),
            list(continuity.limits()),
        )
        self._rows = packed(self.objective_rows + self.limit_rows)
        self.choices = np.repeat(problem.tasks.options[problem.type], settings.months)
        self.limits = limits_given(
            ("maintenance.budget", "cost", settings.budget),
            ("maintenance.max_unreliability", "unreliability", settings.max_unreliability),
            ("maintenance.max_total_fec", "fec", settings.max_total_fec),
        )

    def measure(self, plans: Ints) -> Scores:
        objective_values, violation = np.zeros((len(plans), 3)), np.zeros(len(plans))
        fixed, schedules = ((self.assets, self.tasks, self._rows), plans.reshape(len(plans), -1, self.layout.months))
        in_threads(
            lambda part: _score(*fixed, schedules[part], objective_values[part], violation[part]),
            len(plans),
            plans.shape[1] / 200,
        )
        return Scores(objective_values, violation)

    def quantities(self, plan: Ints) -> Floats:
        vector = np.zeros(self.layout.size)
        schedule = np.ascontiguousarray(plan, dtype=np.int32).reshape(-1, self.layout.months)
        fill_quantities(self.assets, self.tasks, schedule, vector, self.layout.by_zone(vector))
        return vector

    def rates(self, plan: Ints) -> Floats:
        """By asset and month."""
        rates = self.tasks.multiplier[self.assets.type[:, None], plan.reshape(len(self.assets.type), -1)]
        rate = self.assets.rate
        for month in range(rates.shape[1]):
            rate = rates[:, month] = np.clip(rate * rates[:, month], self.assets.min_rate, MAX_RATE)
        return rates

    def other_violations(self, plan: Ints) -> list[Violation]:
        problem, vector, found = self.problem, self.quantities(plan), []
        for row in self.limit_rows:
            if excess(value := float(row.coefficients @ vector[row.columns]), row.most):
                figures = (
                    (math.exp(-value), math.exp(-row.most)) if row.name == "min_reliability" else (value, row.most)
                )
                names: list[str | None] = [problem.network.loads.ids[load] for load in row.loads] or [None]
                found += [Violation(row.name, *figures, name, row.month) for name in names]
        for asset, schedule in enumerate(plan.reshape(len(problem.type), -1)):
            name, cap, due = (
                problem.asset_ids[asset],
                int(problem.max_tasks[asset]),
                int(problem.renew_by_month[asset]),
            )
            if np.count_nonzero(schedule) > cap:
                found.append(Violation("maintenance.max_tasks_per_asset", int(np.count_nonzero(schedule)), cap, name))
            if due and self.tasks.options[problem.type[asset]] - 1 not in schedule[:due]:
                found.append(Violation("life_years (top-level tasks by then)", 0, 1, name, due))
        return found
