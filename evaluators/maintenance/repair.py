"""Fits a schedule to the caps on tasks, the assets' lives, the crew and the budget, by giving up what helps least.

A task's benefit is the hazard that it saves, weighted by the share of demand that its asset's faults interrupt.
This is only a guide for the search. The evaluator scores every repaired schedule.
"""

import heapq
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import in_threads, kernel, lean
from evaluators.maintenance.assets import MAX_RATE, Assets, next_rate
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from instances.arrays import Flags, Floats, Ints
from instances.maintenance.tasks import Tasks

_ESSENTIAL = 1e100  # the benefit of a renewal that an asset's life requires
_MAX_TASKS_ADDED = 40
_HELD_WEIGHT = 1e3  # makes a held asset's tasks the last to be dropped
_NONE = -1


class Resources(NamedTuple):
    crew_minutes: float  # in each month
    budget: float


@lean
def _sum_later_rates(assets: Assets, tasks: Tasks, schedule: Ints, asset: int, later_rates: Floats) -> None:
    """Writes, for each month, the sum of the asset's rates from that month on."""
    rate = assets.rate[asset]
    for month in range(schedule.shape[1]):
        rate = next_rate(rate, tasks.multiplier[assets.type[asset], schedule[asset, month]], assets.min_rate)
        later_rates[asset, month] = min(rate, MAX_RATE)
    for month in range(schedule.shape[1] - 2, -1, -1):
        later_rates[asset, month] += later_rates[asset, month + 1]


@lean
def _find_benefits(assets: Assets, tasks: Tasks, weight: Floats, schedule: Ints, asset: int, benefit: Floats) -> None:
    """Writes the benefit of each of the asset's tasks. Leaving one out would raise all later rates by one factor."""
    _sum_later_rates(assets, tasks, schedule, asset, benefit)
    kind = assets.type[asset]
    renewed = False
    for month in range(schedule.shape[1]):
        option = schedule[asset, month]
        if not renewed and option == tasks.options[kind] - 1 and month < assets.renew_by_month[asset]:
            benefit[asset, month] = _ESSENTIAL
            renewed = True
        elif option != 0:
            rise = tasks.multiplier[kind, 0] / max(tasks.multiplier[kind, option], 1e-9) - 1
            benefit[asset, month] *= weight[asset] * rise


@lean
def _poorest_buy(assets: Assets, tasks: Tasks, schedule: Ints, benefit: Floats, asset: int) -> tuple[float, int, int]:
    """The least benefit for its cost among the asset's tasks, with the asset and month; infinite if none has a cost."""
    poorest = (np.inf, asset, _NONE)
    for month in range(schedule.shape[1]):
        cost = tasks.cost[assets.type[asset], schedule[asset, month]]
        if cost > 0 and benefit[asset, month] / cost < poorest[0]:
            poorest = (benefit[asset, month] / cost, asset, month)
    return poorest


@lean
def _add_missing_renewal(assets: Assets, tasks: Tasks, schedule: Ints, asset: int) -> None:
    top_level = tasks.options[assets.type[asset]] - 1
    due = assets.renew_by_month[asset]
    for month in range(due):
        if schedule[asset, month] == top_level:
            return
    if due > 0:
        schedule[asset, due - 1] = top_level


@lean
def _fit_to_task_cap(assets: Assets, schedule: Ints, asset: int, benefit: Floats) -> None:
    tasks_done = 0
    for month in range(schedule.shape[1]):
        tasks_done += schedule[asset, month] > 0
    for _ in range(tasks_done - assets.max_tasks[asset]):
        least = np.inf
        least_useful_month = 0
        for month in range(schedule.shape[1]):
            if schedule[asset, month] != 0 and benefit[asset, month] < least:
                least = benefit[asset, month]
                least_useful_month = month
        schedule[asset, least_useful_month] = 0


@kernel
def _fit_to_crew(assets: Assets, tasks: Tasks, crew_minutes: float, schedule: Ints, benefit: Floats) -> None:
    """Puts off an overfull month's least useful tasks to their assets' next free months, or else drops them."""
    months = schedule.shape[1]
    booked_minutes = np.zeros(months)
    for asset in range(len(schedule)):
        for month in range(months):
            booked_minutes[month] += tasks.crew_minutes[assets.type[asset], schedule[asset, month]]
    for month in range(months):
        if booked_minutes[month] <= crew_minutes + 1e-9:
            continue
        least_useful = [(np.inf, len(schedule), month)]  # a heap, whose first entry only gives it a type
        least_useful.pop()
        for asset in range(len(schedule)):
            minutes = tasks.crew_minutes[assets.type[asset], schedule[asset, month]]
            if minutes > 0:
                heapq.heappush(least_useful, (benefit[asset, month] / minutes, asset, month))
        while least_useful and booked_minutes[month] > crew_minutes + 1e-9:
            _, asset, _ = heapq.heappop(least_useful)
            option = schedule[asset, month]
            minutes = tasks.crew_minutes[assets.type[asset], option]
            schedule[asset, month] = 0
            booked_minutes[month] -= minutes
            free_month = month + 1
            while free_month < months and schedule[asset, free_month] != 0:
                free_month += 1
            if free_month < months:
                schedule[asset, free_month] = option
                benefit[asset, free_month] = benefit[asset, month]
                booked_minutes[free_month] += minutes


@kernel
def _fit_to_budget(
    assets: Assets, tasks: Tasks, budget: float, weight: Floats, schedule: Ints, benefit: Floats
) -> None:
    months = schedule.shape[1]
    cost = 0.0
    for asset in range(len(schedule)):
        for month in range(months):
            cost += tasks.cost[assets.type[asset], schedule[asset, month]] * assets.discount[month]
    if cost <= budget + 1e-9:
        return
    poorest_buys = [_poorest_buy(assets, tasks, schedule, benefit, 0)]  # a heap with an entry for each asset
    for asset in range(1, len(schedule)):
        heapq.heappush(poorest_buys, _poorest_buy(assets, tasks, schedule, benefit, asset))
    while cost > budget + 1e-9:
        _, asset, month = heapq.heappop(poorest_buys)
        if month == _NONE:
            return
        cost -= tasks.cost[assets.type[asset], schedule[asset, month]] * assets.discount[month]
        schedule[asset, month] = 0
        _find_benefits(assets, tasks, weight, schedule, asset, benefit)
        heapq.heappush(poorest_buys, _poorest_buy(assets, tasks, schedule, benefit, asset))


@kernel
def _repair(
    assets: Assets, tasks: Tasks, resources: Resources, weight: Floats, schedule: Ints, benefit: Floats
) -> None:
    """`benefit` is working space, by asset and month."""
    for asset in range(len(schedule)):
        _add_missing_renewal(assets, tasks, schedule, asset)
        _find_benefits(assets, tasks, weight, schedule, asset, benefit)
        _fit_to_task_cap(assets, schedule, asset, benefit)
    _fit_to_crew(assets, tasks, resources.crew_minutes, schedule, benefit)
    _fit_to_budget(assets, tasks, resources.budget, weight, schedule, benefit)


@kernel
def _spend_the_rest(
    assets: Assets, tasks: Tasks, resources: Resources, weight: Floats, schedule: Ints, later_rates: Floats
) -> None:
    """Adds tasks while the budget lasts, each time the one with the most benefit for its cost.

    A task goes into the first month in which its asset and the crew are free. `later_rates` is working space.
    """
    months = schedule.shape[1]
    money_left = resources.budget
    tasks_left = assets.max_tasks.copy()
    booked_minutes = np.zeros(months)
    for asset in range(len(schedule)):
        _sum_later_rates(assets, tasks, schedule, asset, later_rates)
        for month in range(months):
            option = schedule[asset, month]
            if option != 0:
                tasks_left[asset] -= 1
                money_left -= tasks.cost[assets.type[asset], option] * assets.discount[month]
                booked_minutes[month] += tasks.crew_minutes[assets.type[asset], option]
    for _ in range(_MAX_TASKS_ADDED):
        best_ratio = 0.0
        best_task = (_NONE, _NONE, _NONE)
        for asset in range(len(schedule)):
            if tasks_left[asset] <= 0:
                continue
            kind = assets.type[asset]
            for option in range(1, tasks.options[kind]):
                minutes = tasks.crew_minutes[kind, option]
                month = 0
                while month < months and (
                    schedule[asset, month] != 0 or booked_minutes[month] + minutes > resources.crew_minutes
                ):
                    month += 1
                if month < months and tasks.cost[kind, option] * assets.discount[month] <= money_left:
                    saved = later_rates[asset, month] * (1 - tasks.multiplier[kind, option] / tasks.multiplier[kind, 0])
                    ratio = weight[asset] * saved / (tasks.cost[kind, option] + 1e-9)
                    if ratio > best_ratio:
                        best_ratio = ratio
                        best_task = (asset, month, option)
        asset, month, option = best_task
        if asset == _NONE:
            return
        schedule[asset, month] = option
        tasks_left[asset] -= 1
        money_left -= tasks.cost[assets.type[asset], option] * assets.discount[month]
        booked_minutes[month] += tasks.crew_minutes[assets.type[asset], option]
        _sum_later_rates(assets, tasks, schedule, asset, later_rates)


@kernel
def _repair_each(assets: Assets, tasks: Tasks, resources: Resources, weight: Floats, schedules: Ints) -> None:
    work = np.zeros(schedules.shape[1:])
    for row in range(len(schedules)):
        _repair(assets, tasks, resources, weight, schedules[row], work)


@kernel
def _rebalance_each(
    assets: Assets,
    tasks: Tasks,
    crew_minutes: float,
    budgets: Floats,
    weight_to_keep: Floats,
    weight_to_add: Floats,
    schedules: Ints,
) -> None:
    work = np.zeros(schedules.shape[1:])
    for row in range(len(schedules)):
        resources = Resources(crew_minutes, budgets[row])
        _repair(assets, tasks, resources, weight_to_keep[row], schedules[row], work)
        _spend_the_rest(assets, tasks, resources, weight_to_add[row], schedules[row], work)


class ScheduleRepair:
    def __init__(self, evaluator: MaintenanceEvaluator, budget: float | None) -> None:
        self.assets = evaluator.assets
        self.tasks = evaluator.tasks
        crew_minutes = evaluator.problem.settings.crew_minutes_per_month
        self.resources = Resources(
            crew_minutes=np.inf if crew_minutes is None else crew_minutes,
            budget=np.inf if budget is None else budget,
        )
        self.demand_at_risk = _demand_at_risk(evaluator)

    def __call__(self, plans: Ints) -> Ints:
        """Returns repaired copies of the plans."""
        schedules = np.array(plans, dtype=np.int32).reshape(-1, len(self.assets.type), len(self.assets.discount))

        def repair(part: slice) -> None:
            _repair_each(self.assets, self.tasks, self.resources, self.demand_at_risk, schedules[part])

        in_threads(repair, len(schedules), microseconds_each=schedules[0].size / 50)
        return schedules.reshape(len(schedules), -1)

    def rebalanced(self, schedules: Ints, budgets: Floats, held: Flags, noise: Floats) -> Ints:
        """Cuts or fills each schedule, in place, to its own budget.

        `held` and `noise` are by schedule and asset. A held asset gets no new task, and loses its tasks last. The
        noise multiplies the benefits, so that like schedules are rebalanced in different ways.
        """
        weight = self.demand_at_risk * noise
        weight_to_keep = np.where(held, _HELD_WEIGHT * weight, weight)
        weight_to_add = np.where(held, 0.0, weight)
        budgets = np.minimum(budgets, self.resources.budget)
        _rebalance_each(
            self.assets, self.tasks, self.resources.crew_minutes, budgets, weight_to_keep, weight_to_add, schedules
        )
        return schedules


def _demand_at_risk(evaluator: MaintenanceEvaluator) -> Floats:
    """For each asset, the share of all demand that its faults interrupt: that of its zone and the zones below."""
    row = evaluator.objective_rows["unreliability"]
    weights = np.zeros(evaluator.layout.size)
    weights[row.columns] = row.coefficients
    own_share = evaluator.layout.named(weights).unreliability.sum(axis=1)
    share_before = np.append(0.0, np.cumsum(own_share))
    at_and_below = share_before[evaluator.zones.stop] - share_before[:-1]
    return np.asarray(at_and_below[evaluator.assets.zone])
