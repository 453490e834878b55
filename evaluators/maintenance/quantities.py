"""The quantities that a schedule gives rise to. Every objective and every limit is linear in them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from evaluators.core.jit import kernel, lean
from evaluators.maintenance.assets import MAX_RATE, Assets, next_rate
from instances.arrays import Ints
from instances.maintenance.tasks import Tasks


class Quantities(NamedTuple):
    """Named views of one flat vector, which may hold the quantities, their prices or their column numbers.

    The last four are by zone and month. They count the assets in the zone and in all zones above it.
    """

    cost: NDArray[Any]  # one entry: the present value of all tasks
    crew_minutes: NDArray[Any]  # by month
    planned_interruptions: NDArray[Any]
    planned_hours: NDArray[Any]
    hazard: NDArray[Any]  # the expected number of faults
    unreliability: NDArray[Any]  # the chance of at least one fault


def named_views(vector: NDArray[Any], zones: int, months: int) -> Quantities:
    by_zone = vector[1 + months :].reshape(4, zones, months)
    return Quantities(vector[:1], vector[1 : 1 + months], by_zone[0], by_zone[1], by_zone[2], by_zone[3])


register_jitable(named_views)  # Kernels call it too.


class Layout:
    """Says where each quantity lies in the flat vector."""

    def __init__(self, zones: int, months: int) -> None:
        self.zones = zones
        self.months = months
        self.size = 1 + months + 4 * zones * months
        self.columns = self.named(np.arange(self.size))

    def named(self, vector: NDArray[Any]) -> Quantities:
        return named_views(vector, self.zones, self.months)

    def locate(self, column: int) -> tuple[str, tuple[int, ...]]:
        """The name of the quantity in this column, and its month, or its zone and month."""
        for name, columns in zip(Quantities._fields, self.columns, strict=True):
            if column <= columns.flat[-1]:
                return name, tuple(map(int, np.unravel_index(column - columns.flat[0], columns.shape)))
        raise IndexError(column)


@lean
def add_schedule(assets: Assets, tasks: Tasks, schedule: Ints, totals: Quantities) -> float:
    """Writes a schedule's quantities into `totals`, which must hold zeros.

    Returns how far the assets break their own limits: the relative excess over the caps on tasks, plus 1 for each
    missed renewal. That is counted here to save a second pass over the schedule.
    """
    violation = 0.0
    for asset in range(len(assets.type)):
        kind = assets.type[asset]
        zone = assets.zone[asset]
        rate = assets.rate[asset]
        ageing = tasks.multiplier[kind, 0]
        renewal_missing = assets.renew_by_month[asset] > 0
        tasks_done = 0
        for month in range(len(assets.discount)):
            option = np.uint32(schedule[asset, month])
            if option == 0:
                multiplier = ageing
            else:
                multiplier = tasks.multiplier[kind, option]
                totals.cost[0] += tasks.cost[kind, option] * assets.discount[month]
                totals.crew_minutes[month] += tasks.crew_minutes[kind, option]
                totals.planned_interruptions[zone, month] += tasks.interrupts[kind, option]
                totals.planned_hours[zone, month] += tasks.outage_hours[kind, option]
                tasks_done += 1
                if option == tasks.options[kind] - 1 and month < assets.renew_by_month[asset]:
                    renewal_missing = False
            rate = next_rate(rate, multiplier, assets.min_rate)
            totals.hazard[zone, month] += min(rate, MAX_RATE) * (1 / 12)
        if tasks_done > assets.max_tasks[asset]:
            violation += (tasks_done - assets.max_tasks[asset]) / max(1, assets.max_tasks[asset])
        if renewal_missing:
            violation += 1
    _pass_down_the_zones(assets, totals)
    return violation


@lean
def _pass_down_the_zones(assets: Assets, totals: Quantities) -> None:
    """Whatever interrupts a zone also interrupts the zones below it."""
    months = len(assets.discount)
    for zone in range(1, len(assets.zone_parent)):
        above = assets.zone_parent[zone]
        if above != 0:
            for month in range(months):
                totals.planned_interruptions[zone, month] += totals.planned_interruptions[above, month]
                totals.planned_hours[zone, month] += totals.planned_hours[above, month]
                totals.hazard[zone, month] += totals.hazard[above, month]
        if assets.zone_has_load[zone]:
            for month in range(months):
                totals.unreliability[zone, month] = _chance_of_a_fault(totals.hazard[zone, month])


@kernel
def _chance_of_a_fault(hazard: float) -> float:
    """Equals 1 - exp(-hazard). Below 1/2 a Pade approximant is exact to rounding, and several times faster."""
    if hazard > 0.5:
        return 1 - math.exp(-hazard)
    square = hazard * hazard
    odd = hazard * (332640 + square * (10080 + square * 42))
    return 2 * odd / (665280 + square * (75600 + square * (840 + square)) + odd)
