"""Bends a schedule to the task caps, the assets' lives, the crew and the budget, giving up what helps least."""

from typing import NamedTuple

import numpy as np

from evaluators.continuity import UNRELIABILITY
from evaluators.jit import in_threads, kernel
from evaluators.maintenance import Assets, MaintenanceEvaluator
from instances.arrays import Floats, Ints
from instances.maintenance import Tasks

_ESSENTIAL = 1e100


class Means(NamedTuple):
    crew_minutes: float
    budget: float
    stake: Floats  # by asset: the share of demand that its faults interrupt


@kernel
def _merits(assets: Assets, tasks: Tasks, stake: Floats, schedule: Ints, asset: int, merit: Floats) -> None:
    """For each of the asset's tasks, the hazard that would be added by leaving it out."""
    kind, rate, months = assets.type[asset], assets.rate[asset], schedule.shape[1]
    essential = -1
    for month in range(months):
        rate = max(assets.min_rate, rate * tasks.multiplier[kind, schedule[asset, month]])
        merit[asset, month] = rate
        if (
            essential < 0
            and schedule[asset, month] == tasks.options[kind] - 1
            and month < assets.renew_by_month[asset]
        ):
            essential = month
    later = 0.0
    for month in range(months - 1, -1, -1):
        later += merit[asset, month]
        rise = tasks.multiplier[kind, 0] / max(tasks.multiplier[kind, schedule[asset, month]], 1e-9) - 1
        merit[asset, month] = _ESSENTIAL if month == essential else stake[asset] * later * rise


@kernel
def _least_useful(
    merit: Floats, price: Floats, kind: Ints, schedule: Ints, first: int, stop: int, only: int
) -> tuple[int, int]:
    """Among the months from `first` to `stop`, and of one asset if `only` is not negative."""
    worst, found = np.inf, (-1, -1)
    for asset in range(max(only, 0), only + 1 if only >= 0 else len(schedule)):
        for month in range(first, stop):
            option = schedule[asset, month]
            if (
                option
                and price[kind[asset], option] > 0
                and merit[asset, month] / price[kind[asset], option] < worst
            ):
                worst, found = merit[asset, month] / price[kind[asset], option], (asset, month)
    return found


@kernel
def _repair(assets: Assets, tasks: Tasks, means: Means, schedule: Ints, merit: Floats) -> None:
    count, months, kind = len(schedule), schedule.shape[1], assets.type
    crew, each = np.zeros(months), np.ones(tasks.cost.shape)
    for asset in range(count):
        top, due, done = tasks.options[kind[asset]] - 1, assets.renew_by_month[asset], 0
        for month in range(due):
            due = 0 if schedule[asset, month] == top else due
        if due:
            schedule[asset, due - 1] = top
        _merits(assets, tasks, means.stake, schedule, asset, merit)
        for month in range(months):
            done += schedule[asset, month] > 0
        for _ in range(done - assets.max_tasks[asset]):
            schedule[_least_useful(merit, each, kind, schedule, 0, months, asset)] = 0
        for month in range(months):
            crew[month] += tasks.crew_minutes[kind[asset], schedule[asset, month]]
    for month in range(months):
        while crew[month] > means.crew_minutes + 1e-9:
            asset, _ = _least_useful(merit, tasks.crew_minutes, kind, schedule, month, month + 1, -1)
            option, later = schedule[asset, month], month + 1
            while later < months and schedule[asset, later]:
                later += 1
            schedule[asset, month] = 0
            crew[month] -= tasks.crew_minutes[kind[asset], option]
            if later < months:
                schedule[asset, later], merit[asset, later] = option, merit[asset, month]
                crew[later] += tasks.crew_minutes[kind[asset], option]
    cost = 0.0
    for asset in range(count):
        for month in range(months):
            cost += tasks.cost[kind[asset], schedule[asset, month]] * assets.discount[month]
    while cost > means.budget + 1e-9:
        asset, month = _least_useful(merit, tasks.cost, kind, schedule, 0, months, -1)
        if asset < 0:
            return
        cost -= tasks.cost[kind[asset], schedule[asset, month]] * assets.discount[month]
        schedule[asset, month] = 0
        _merits(assets, tasks, means.stake, schedule, asset, merit)


@kernel
def _repair_each(assets: Assets, tasks: Tasks, means: Means, schedules: Ints) -> None:
    merit = np.zeros(schedules.shape[1:])
    for row in range(len(schedules)):
        _repair(assets, tasks, means, schedules[row], merit)


class ScheduleRepair:
    def __init__(self, evaluator: MaintenanceEvaluator, budget: float | None) -> None:
        self.assets, self.tasks = evaluator.assets, evaluator.tasks
        row, zones, vector = evaluator.objective_rows[1], evaluator.sections, np.zeros(evaluator.layout.size)
        vector[row.columns] = row.coefficients
        running = np.append(0.0, np.cumsum(evaluator.layout.by_zone(vector)[UNRELIABILITY].sum(axis=1)))
        crew = evaluator.problem.settings.crew_minutes_per_month
        stake = (running[zones.stop] - running[:-1])[self.assets.zone]
        self.means = Means(np.inf if crew is None else crew, np.inf if budget is None else budget, stake)

    def __call__(self, plans: Ints) -> Ints:
        schedules = np.array(plans, dtype=np.int32).reshape(
            -1, len(self.assets.type), len(self.assets.discount)
        )
        each = schedules[0].size / 50
        in_threads(
            lambda part: _repair_each(self.assets, self.tasks, self.means, schedules[part]),
            len(schedules),
            each,
        )
        return schedules.reshape(len(schedules), -1)
