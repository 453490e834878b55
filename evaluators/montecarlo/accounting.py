"""Adds up what a stretch of simulated faults does to the loads."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.montecarlo.sampling import Elements, Events, outage_of
from evaluators.network.one_fault import Switching, outage_hours
from instances.arrays import HOURS_PER_YEAR, Floats, Ints

_SINCE, _UNTIL, _FACTOR = range(3)  # of a load's latest interruption


class Customers(NamedTuple):
    """The loads, in the order of their zones."""

    zone_start: Ints
    share: Floats
    kw: Floats
    loss_per_kwh: Floats
    curve: Ints
    curve_hours: Floats
    curve_per_kw: Floats
    day_factor: Floats  # empty if no calendar factor differs from 1
    weekday_factor: Floats
    hour_factor: Floats
    momentary_hours: float


class Effects(NamedTuple):
    """For each of a list of faults: the first load that it interrupts, and when each from there is switched back."""

    first_load: Ints
    start: Ints
    hours: Floats


@kernel
def effects_of(zones: Switching, elements: Elements, zone_start: Ints, faults: Ints, switching: Floats) -> Effects:
    """Repairs are left out: whoever reads this cuts the hours short at the repair."""
    first_load, start, found = np.zeros(len(faults), np.uint32), np.zeros(len(faults) + 1, np.int64), np.zeros(1024)
    hours, work = np.zeros(len(zones.parent)), np.zeros((2, len(zones.parent)))
    for row in range(len(faults)):
        top, stop = outage_hours(zones, outage_of(elements, faults[row], np.inf, switching, row), hours, work)
        first_load[row], start[row + 1] = zone_start[top], start[row] + zone_start[stop] - zone_start[top]
        while start[row + 1] > len(found):
            found = np.concatenate((found, found))
        for z in range(top, stop):
            for load in range(zone_start[z], zone_start[z + 1]):
                found[start[row] + load - zone_start[top]] = hours[z]
    return Effects(first_load, start, found)


@lean
def damage_per_kw(curve_hours: Floats, curves: Floats, curve: int, hours: float) -> float:
    i = 1
    while i < len(curve_hours) - 1 and curve_hours[i] < hours:
        i += 1
    slope = (curves[curve, i] - curves[curve, i - 1]) / (curve_hours[i] - curve_hours[i - 1])
    return float(curves[curve, i - 1] + slope * (hours - curve_hours[i - 1]))


@kernel
def account(
    loads: Customers,
    events: Events,
    effects: Effects,
    effect_row: Ints,
    years: int,
    delay_row: Ints,
    delay_hours: Floats,
) -> tuple[Floats, Floats]:
    """Totals by year (SAIFI, SAIDI, MAIFI, ENS, loss) and by load (as in LoadFigures).

    If `delay_row` is not empty, each event keeps the loads out for that row of `delay_hours` longer. A fault
    that finds a load already out only lengthens that interruption. All counts in the year of the fault.
    """
    _, share, kw, loss_per_kwh, curve, curve_hours, curve_per_kw, by_day, by_weekday, by_hour, limit = loads
    yearly, by_load, spell = np.zeros((years, 5)), np.zeros((len(kw), 5)), np.full((len(kw), 3), -1.0)
    momentary, factor = limit * (1 + 1e-12), 1.0
    for row in range(len(effect_row)):
        now, repair, effect = events.start_hour[row], events.repair_hours[row], np.uint32(effect_row[row])
        if len(by_day):
            day = int(now / 24)
            factor = by_day[day % 365] * by_weekday[day % 7] * by_hour[int(now) % 24]
        saifi = saidi = interruptions = ens_kwh = loss = 0.0
        load = effects.first_load[effect]
        for entry in range(np.uint64(effects.start[effect]), np.uint64(effects.start[effect + 1])):
            length = min(effects.hours[entry], repair) + (delay_hours[delay_row[row], load] if len(delay_row) else 0.0)
            if now > spell[load, _UNTIL]:
                spell[load, _SINCE], spell[load, _FACTOR] = now, factor
                fresh, before, sustained, sustained_hours = (
                    1.0,
                    0.0,
                    1.0 * (length > momentary),
                    length * (length > momentary),
                )
            else:
                fresh, before = 0.0, spell[load, _UNTIL] - spell[load, _SINCE]
                length = max(before, now - spell[load, _SINCE] + length)
                sustained = 1.0 * (before <= momentary < length)
                sustained_hours = length * (length > momentary) - before * (before > momentary)
            spell[load, _UNTIL] = spell[load, _SINCE] + length
            per_kw = (length - before) * loss_per_kwh[load]
            if curve[load] >= 0:
                per_kw = damage_per_kw(curve_hours, curve_per_kw, curve[load], length)
                per_kw -= (1 - fresh) * damage_per_kw(curve_hours, curve_per_kw, curve[load], before)
            cost = per_kw * kw[load] * spell[load, _FACTOR]
            by_load[load, 0] += sustained
            by_load[load, 1] += fresh
            by_load[load, 2] += sustained_hours
            by_load[load, 3] += length - before
            by_load[load, 4] += cost
            saifi += share[load] * sustained
            saidi += share[load] * sustained_hours
            interruptions += share[load] * fresh
            ens_kwh += kw[load] * (length - before)
            loss += cost
            load = np.uint32(load + 1)
        year = np.uint32(min(now * (1 / HOURS_PER_YEAR), years - 1))
        yearly[year, 0] += saifi
        yearly[year, 1] += saidi
        yearly[year, 2] += interruptions - saifi
        yearly[year, 3] += ens_kwh
        yearly[year, 4] += loss
    return yearly, by_load


@kernel
def moments(yearly: Floats, undelayed: Floats) -> tuple[Floats, Floats]:
    """Sums and sums of products over the years: of the five totals, and of the SAIDI and ENS that delays add."""
    sums, products = np.zeros(7), np.zeros((7, 7))
    for year in range(len(yearly)):
        totals = yearly[year, 0], yearly[year, 1], yearly[year, 2], yearly[year, 3], yearly[year, 4]
        for i in range(5):
            sums[i] += totals[i]
            for j in range(5):
                products[i, j] += totals[i] * totals[j]
        for column, added in ((5, totals[1] - undelayed[year, 1]), (6, totals[3] - undelayed[year, 3])):
            sums[column] += added
            products[column, column] += added * added
    return sums, products
