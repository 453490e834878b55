"""Bends a schedule to the task caps, the assets' lives, the crew and the budget, giving up what helps least."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import in_threads, kernel, lean
from evaluators.maintenance.evaluator import MAX_RATE, Assets, MaintenanceEvaluator
from evaluators.maintenance.limits import UNRELIABILITY
from instances.arrays import Flags, Floats, Ints
from instances.maintenance.problem import Tasks

_ESSENTIAL = 1e100
_MOST_ADDED = 40


class Means(NamedTuple):
    crew_minutes: float
    budget: float
    stake: Floats  # by asset: the share of demand that its faults interrupt


@lean
def _rates_from(assets: Assets, tasks: Tasks, schedule: Ints, asset: int, later: Floats) -> None:
    """For each month, the sum of the asset's rates from then on."""
    rate = assets.rate[asset]
    for month in range(schedule.shape[1]):
        rate = max(assets.min_rate, rate * tasks.multiplier[assets.type[asset], schedule[asset, month]])
        later[asset, month] = min(rate, MAX_RATE)
    for month in range(schedule.shape[1] - 2, -1, -1):
        later[asset, month] += later[asset, month + 1]


@lean
def _merits(assets: Assets, tasks: Tasks, stake: Floats, schedule: Ints, asset: int, merit: Floats) -> None:
    """For each of the asset's tasks, the hazard that would be added by leaving it out."""
    _rates_from(assets, tasks, schedule, asset, merit)
    kind, due = assets.type[asset], assets.renew_by_month[asset]
    for month in range(schedule.shape[1]):
        option = schedule[asset, month]
        if option == tasks.options[kind] - 1 and month < due:
            merit[asset, month], due = _ESSENTIAL, 0
        elif option:
            rise = tasks.multiplier[kind, 0] / max(tasks.multiplier[kind, option], 1e-9) - 1
            merit[asset, month] *= stake[asset] * rise


@lean
def _least_useful(
    merit: Floats, price: Floats, kind: Ints, schedule: Ints, first: int, stop: int, only: int
) -> tuple[int, int]:
    """Among the months from `first` to `stop`, and of one asset if `only` is not negative."""
    worst, found = np.inf, (-1, -1)
    for asset in range(max(only, 0), only + 1 if only >= 0 else len(schedule)):
        for month in range(first, stop):
            option = schedule[asset, month]
            if option and price[kind[asset], option] > 0 and merit[asset, month] / price[kind[asset], option] < worst:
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
def _refill(assets: Assets, tasks: Tasks, means: Means, schedule: Ints, later: Floats) -> None:
    """Spends what is left of the budget, each time on the task that saves the most hazard for its price."""
    count, months, money = len(schedule), schedule.shape[1], means.budget
    crew, room = np.zeros(months), assets.max_tasks.copy()
    for asset in range(count):
        _rates_from(assets, tasks, schedule, asset, later)
        for month in range(months):
            if schedule[asset, month]:
                room[asset] -= 1
                money -= tasks.cost[assets.type[asset], schedule[asset, month]] * assets.discount[month]
                crew[month] += tasks.crew_minutes[assets.type[asset], schedule[asset, month]]
    for _ in range(_MOST_ADDED):
        best, found = 0.0, (0, 0, 0)
        for asset in range(count):
            kind = assets.type[asset]
            for option in range(1, tasks.options[kind] if room[asset] > 0 else 0):
                month, minutes = 0, tasks.crew_minutes[kind, option]
                while month < months and (schedule[asset, month] or crew[month] + minutes > means.crew_minutes):
                    month += 1
                if month < months and tasks.cost[kind, option] * assets.discount[month] <= money:
                    saved = later[asset, month] * (1 - tasks.multiplier[kind, option] / tasks.multiplier[kind, 0])
                    worth = means.stake[asset] * saved / (tasks.cost[kind, option] + 1e-9)
                    if worth > best:
                        best, found = worth, (asset, month, option)
        if best == 0:
            return
        asset, month, option = found
        schedule[asset, month] = option
        room[asset] -= 1
        money -= tasks.cost[assets.type[asset], option] * assets.discount[month]
        crew[month] += tasks.crew_minutes[assets.type[asset], option]
        _rates_from(assets, tasks, schedule, asset, later)


@kernel
def _repair_each(assets: Assets, tasks: Tasks, means: Means, schedules: Ints) -> None:
    work = np.zeros(schedules.shape[1:])
    for row in range(len(schedules)):
        _repair(assets, tasks, means, schedules[row], work)


@kernel
def _rebalance_each(
    assets: Assets, tasks: Tasks, means: Means, schedules: Ints, budgets: Floats, keep: Floats, add: Floats
) -> None:
    work = np.zeros(schedules.shape[1:])
    for row in range(len(schedules)):
        _repair(assets, tasks, Means(means.crew_minutes, budgets[row], keep[row]), schedules[row], work)
        _refill(assets, tasks, Means(means.crew_minutes, budgets[row], add[row]), schedules[row], work)


class ScheduleRepair:
    def __init__(self, evaluator: MaintenanceEvaluator, budget: float | None) -> None:
        self.assets, self.tasks = evaluator.assets, evaluator.tasks
        row, zones, vector = evaluator.objective_rows[1], evaluator.segments, np.zeros(evaluator.layout.size)
        vector[row.columns] = row.coefficients
        running = np.append(0.0, np.cumsum(evaluator.layout.by_zone(vector)[UNRELIABILITY].sum(axis=1)))
        crew = evaluator.problem.settings.crew_minutes_per_month
        stake = (running[zones.stop] - running[:-1])[self.assets.zone]
        self.means = Means(np.inf if crew is None else crew, np.inf if budget is None else budget, stake)

    def __call__(self, plans: Ints) -> Ints:
        schedules = np.array(plans, dtype=np.int32).reshape(-1, len(self.assets.type), len(self.assets.discount))
        each = schedules[0].size / 50
        in_threads(
            lambda part: _repair_each(self.assets, self.tasks, self.means, schedules[part]), len(schedules), each
        )
        return schedules.reshape(len(schedules), -1)

    def rebalanced(self, schedules: Ints, budgets: Floats, held: Flags, taste: Floats) -> Ints:
        """Cuts or fills each schedule to its budget, around the assets that are held. `taste` scales the stakes."""
        stake, budgets = self.means.stake * taste, np.minimum(budgets, self.means.budget)
        keep, add = np.where(held, 1e3 * stake, stake), np.where(held, 0.0, stake)
        _rebalance_each(self.assets, self.tasks, self.means, schedules, budgets, keep, add)
        return schedules
