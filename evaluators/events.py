"""The Monte Carlo kernels: draw a stretch of years from event to event, and add up what it does to the loads."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.jit import inlined, kernel
from evaluators.one_fault import Outage, Switching, outage_hours
from instances.arrays import HOURS_PER_YEAR, Flags, Floats, Ints
from instances.durations import (
    BETA,
    EXPONENTIAL,
    FIXED,
    GAMMA,
    ISOLATING,
    LOCATING,
    NORMAL,
    REPAIR,
    RESTORING,
    TRANSFER,
    WAITING,
    WEIBULL,
    Durations,
)

START, ELEMENT, REPAIR_HOURS, DEVICE_OFFSET, DEVICE_SCALE, TIE_OFFSET, TIE_SCALE, LUCK = range(8)


class Elements(NamedTuple):
    """The branches and devices that can fail."""

    cumulative_rate: Floats
    repair_hours: Floats
    type: Ints
    zone: Ints
    broken: Ints
    fails_open: Flags


class Customers(NamedTuple):
    """The loads, in the order of their zones."""

    zone_start: Ints
    share: Floats
    kw: Floats
    loss_per_kwh: Floats
    curve: Ints
    curve_hours: Floats
    curve_per_kw: Floats
    day_factor: Floats
    weekday_factor: Floats
    hour_factor: Floats
    momentary_hours: float


@kernel
def unit_draw(distribution: int, a: float, b: float, scale: float) -> float:
    if distribution == FIXED:
        return 1.0
    if distribution == EXPONENTIAL:
        return np.random.exponential(1.0)
    if distribution == WEIBULL:
        return scale * np.random.weibull(a)
    if distribution == GAMMA:
        return np.random.gamma(a, scale)
    if distribution == BETA:
        return scale * np.random.beta(a, b)
    if distribution == NORMAL:
        value = -1.0
        while value < 0:
            value = np.random.normal(1.0, a)
        return scale * value
    return scale * np.random.lognormal(0.0, a)


@kernel
def draw_events(elements: Elements, durations: Durations, years: int, seed: int) -> Floats:
    """A row for each fault. All elements fail as one Poisson stream, less the faults of those already down."""
    np.random.seed(seed)
    if len(elements.zone) == 0:
        return np.zeros((0, 8))
    rate = elements.cumulative_rate[-1]
    events = np.empty((int(rate * years + 12 * math.sqrt(rate * years) + 50), 8))
    down_until = np.zeros(len(elements.zone))
    own, scale = np.zeros(6), np.zeros(6)  # by stage: hours of its own, or else a factor on the plain time
    count, now = 0, np.random.exponential(HOURS_PER_YEAR / rate)
    while now < years * HOURS_PER_YEAR and count < len(events):
        element = min(np.searchsorted(elements.cumulative_rate, rate * np.random.random()), len(down_until) - 1)
        if now >= down_until[element]:
            kind = elements.type[element]
            for stage in range(6):
                draw, mean = 1.0, durations.mean_hours[kind, stage]
                if durations.distribution[kind, stage] != FIXED:
                    a, b, c = durations.shape[kind, stage]
                    draw = unit_draw(durations.distribution[kind, stage], a, b, c)
                own[stage], scale[stage] = (0.0, draw) if math.isnan(mean) else (mean * draw, 0.0)
            switching = own[LOCATING] + own[ISOLATING]
            repair = (
                own[WAITING] + switching + own[REPAIR] + scale[REPAIR] * elements.repair_hours[element] + own[RESTORING]
            )
            events[count, START], events[count, ELEMENT], events[count, REPAIR_HOURS] = now, element, repair
            events[count, DEVICE_OFFSET], events[count, DEVICE_SCALE] = switching, scale[ISOLATING]
            events[count, TIE_OFFSET], events[count, TIE_SCALE] = own[TRANSFER], scale[TRANSFER]
            events[count, LUCK] = np.random.random()
            down_until[element] = now + repair
            count += 1
        now += np.random.exponential(HOURS_PER_YEAR / rate)
    return events[:count]


@inlined
def outage_of(elements: Elements, events: Floats, row: int) -> Outage:
    element = int(events[row, ELEMENT])
    return Outage(
        elements.zone[element],
        elements.broken[element],
        elements.fails_open[element],
        events[row, REPAIR_HOURS],
        events[row, DEVICE_OFFSET],
        events[row, DEVICE_SCALE],
        events[row, TIE_OFFSET],
        events[row, TIE_SCALE],
        events[row, LUCK],
    )


@kernel
def damage_per_kw(curve_hours: Floats, per_kw: Floats, hours: float) -> float:
    i = min(int(np.searchsorted(curve_hours, hours, side="right")), len(curve_hours) - 1)
    slope = (per_kw[i] - per_kw[i - 1]) / (curve_hours[i] - curve_hours[i - 1])
    return float(per_kw[i - 1] + slope * (hours - curve_hours[i - 1]))


@kernel
def account(
    zones: Switching,
    elements: Elements,
    loads: Customers,
    events: Floats,
    years: int,
    delay_row: Ints,
    delay_hours: Floats,
) -> tuple[Floats, Floats]:
    """Totals by year (SAIFI, SAIDI, MAIFI, ENS, loss) and by load (as in LoadFigures).

    An event whose `delay_row` is not negative keeps each load out for that row of `delay_hours` longer. A
    fault that finds a load already out only lengthens that interruption. All counts in the year of the fault.
    """
    yearly, by_load = np.zeros((years, 5)), np.zeros((len(loads.kw), 5))
    out_since, out_for, factor = (np.zeros(len(loads.kw)), np.full(len(loads.kw), -1.0), np.zeros(len(loads.kw)))
    hours, work = np.zeros(len(zones.parent)), np.zeros((2, len(zones.parent)))
    momentary = loads.momentary_hours * (1 + 1e-12)
    for row in range(len(events)):
        now = events[row, START]
        day, year = int(now / 24), int(now / HOURS_PER_YEAR)
        factor_now = loads.day_factor[day % 365] * loads.weekday_factor[day % 7] * loads.hour_factor[int(now) % 24]
        top, stop = outage_hours(zones, outage_of(elements, events, row), hours, work)
        saifi = saidi = maifi = ens_kwh = loss = 0.0
        for z in range(top, stop):
            for load in range(loads.zone_start[z], loads.zone_start[z + 1]):
                length = hours[z] + (delay_hours[delay_row[row], load] if delay_row[row] >= 0 else 0.0)
                fresh, before = now > out_since[load] + out_for[load], 0.0
                if fresh:
                    out_since[load], factor[load] = now, factor_now
                else:
                    before = out_for[load]
                    length = max(before, now - out_since[load] + length)
                out_for[load] = length
                sustained = 1.0 * (length > momentary) - 1.0 * (before > momentary)
                sustained_hours = length * (length > momentary) - before * (before > momentary)
                per_kw = (length - before) * loads.loss_per_kwh[load]
                if loads.curve[load] >= 0:
                    curve = loads.curve_per_kw[loads.curve[load]]
                    per_kw = damage_per_kw(loads.curve_hours, curve, length)
                    per_kw -= 0.0 if fresh else damage_per_kw(loads.curve_hours, curve, before)
                cost = per_kw * loads.kw[load] * factor[load]
                by_load[load, 0] += sustained
                by_load[load, 1] += fresh
                by_load[load, 2] += sustained_hours
                by_load[load, 3] += length - before
                by_load[load, 4] += cost
                saifi += loads.share[load] * sustained
                saidi += loads.share[load] * sustained_hours
                maifi += loads.share[load] * (fresh - sustained)
                ens_kwh += loads.kw[load] * (length - before)
                loss += cost
        for column, amount in enumerate((saifi, saidi, maifi, ens_kwh, loss)):
            yearly[year, column] += amount
    return yearly, by_load
