"""Adds up the interruptions that a stretch of simulated faults causes, by year and by load."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.montecarlo.effects import Effects
from evaluators.montecarlo.sampling import Events
from evaluators.network.cemi import MOST_INTERRUPTIONS
from instances.arrays import HOURS_PER_YEAR, Floats, Ints
from instances.placement.problem import PlacementProblem

# The columns of the totals by year, in the order that `system_indices` takes.
YEAR_COLUMNS = 5
SAIFI, SAIDI, MAIFI, ENS_KWH, CUSTOMER_LOSS = range(YEAR_COLUMNS)

# The columns of the totals by load, in the order of the fields of LoadFigures.
LOAD_COLUMNS = 5
_SUSTAINED, _INTERRUPTIONS, _SUSTAINED_HOURS, _HOURS, _LOSS = range(LOAD_COLUMNS)

# The columns that describe each load's latest interruption, and count its interruptions for CEMI.
_LATEST_COLUMNS = 4
_START_HOUR, _END_HOUR, _COST_FACTOR, _COUNTER = range(_LATEST_COLUMNS)

# A load's counter is `year * _COUNTS_PER_YEAR + its sustained interruptions in that year`, so none needs resetting.
_COUNTS_PER_YEAR = 2.0**32


class Customers(NamedTuple):
    """The loads, sorted by segment, and what an interruption costs them."""

    share: Floats  # of all customers
    kw: Floats
    loss_per_kwh: Floats
    curve: Ints  # its damage function; negative if it has none, and pays `loss_per_kwh`
    curve_hours: Floats
    curve_per_kw: Floats
    has_time_factors: bool
    day_factor: Floats
    weekday_factor: Floats
    hour_factor: Floats
    momentary_hours: float


class Delays(NamedTuple):
    """How much longer than the repair the loads stay out, because cold load is picked up in stages."""

    row: Ints  # by event, its row in `hours`; empty if no event has a delay
    hours: Floats  # by row and load; row 0 is no delay


NO_DELAYS = Delays(np.zeros(0, np.int64), np.zeros((0, 0)))


class Totals(NamedTuple):
    by_year: Floats
    by_load: Floats
    cemi_sums: Floats  # of each year's CEMI-1, CEMI-2 and so on
    cemi_squares: Floats


class _Addition(NamedTuple):
    """What one fault adds to the record of one load."""

    interruptions: float  # 1, or 0 if the load was out already
    sustained: float
    sustained_hours: float
    hours_before: float  # the length of the interruption without this fault
    hours_after: float


def build_customers(problem: PlacementProblem, order: Ints) -> Customers:
    """`order` sorts the network's loads by segment."""
    loads = problem.network.loads
    costs = problem.outage_costs
    time_factors = np.concatenate((costs.day_factor, costs.weekday_factor, costs.hour_factor))
    return Customers(
        share=loads.customers[order] / problem.customers,
        kw=loads.ens_kw[order],
        loss_per_kwh=costs.customer_per_kwh[order],
        curve=costs.curve[order],
        curve_hours=costs.curve_hours,
        curve_per_kw=costs.curve_per_kw,
        has_time_factors=bool((time_factors != 1).any()),
        day_factor=costs.day_factor,
        weekday_factor=costs.weekday_factor,
        hour_factor=costs.hour_factor,
        momentary_hours=problem.network.momentary_hours * (1 + 1e-12),  # rounding must not make an outage sustained
    )


@kernel
def account(
    customers: Customers, events: Events, effects: Effects, effect_of_event: Ints, years: int, delays: Delays
) -> Totals:
    """All that a fault causes counts in the year in which it happens."""
    by_year = np.zeros((years, YEAR_COLUMNS))
    by_load = np.zeros((len(customers.kw), LOAD_COLUMNS))
    latest = np.full((len(customers.kw), _LATEST_COLUMNS), -1.0)
    # This year's CEMI-n is at n. The first and last entries take what is not wanted, which saves a test.
    cemi = np.zeros(MOST_INTERRUPTIONS + 2)
    cemi_sums = np.zeros(MOST_INTERRUPTIONS)
    cemi_squares = np.zeros(MOST_INTERRUPTIONS)
    cemi_year = np.uint32(0)
    # Indices are unsigned here, which spares numba its test for negative ones.
    for event in range(len(effect_of_event)):
        now = events.start_hour[event]
        year = np.uint32(min(now * (1 / HOURS_PER_YEAR), years - 1))
        if year != cemi_year:
            _close_year(cemi, cemi_sums, cemi_squares)
            cemi_year = year
        repair_hours = events.repair_hours[event]
        effect = np.uint32(effect_of_event[event])
        cost_factor = _time_factor(customers, now) if customers.has_time_factors else 1.0
        saifi = saidi = interruptions = ens_kwh = customer_loss = 0.0
        load = effects.first_load[effect]
        # Neighbouring loads mostly have the same count, so each run of them is added to CEMI at once.
        new_year = year * _COUNTS_PER_YEAR
        run_counter = new_year
        saifi_before_run = 0.0
        for entry in range(np.uint64(effects.start[effect]), np.uint64(effects.start[effect + 1])):
            hours = min(effects.switched_hours[entry], repair_hours)
            if len(delays.row) > 0:
                hours += delays.hours[delays.row[event], load]
            added = _interrupt(latest, load, now, hours, cost_factor, customers.momentary_hours)
            added_hours = added.hours_after - added.hours_before
            loss = _added_loss_per_kw(customers, load, added) * customers.kw[load] * latest[load, _COST_FACTOR]
            by_load[load, _SUSTAINED] += added.sustained
            by_load[load, _INTERRUPTIONS] += added.interruptions
            by_load[load, _SUSTAINED_HOURS] += added.sustained_hours
            by_load[load, _HOURS] += added_hours
            by_load[load, _LOSS] += loss
            counter = max(latest[load, _COUNTER], new_year) + added.sustained
            latest[load, _COUNTER] = counter
            if counter != run_counter:
                _add_run(cemi, run_counter - new_year, saifi - saifi_before_run)
                run_counter = counter
                saifi_before_run = saifi
            saifi += customers.share[load] * added.sustained
            saidi += customers.share[load] * added.sustained_hours
            interruptions += customers.share[load] * added.interruptions
            ens_kwh += customers.kw[load] * added_hours
            customer_loss += loss
            load = np.uint32(load + 1)
        _add_run(cemi, run_counter - new_year, saifi - saifi_before_run)
        by_year[year, SAIFI] += saifi
        by_year[year, SAIDI] += saidi
        by_year[year, MAIFI] += interruptions - saifi
        by_year[year, ENS_KWH] += ens_kwh
        by_year[year, CUSTOMER_LOSS] += customer_loss
    _close_year(cemi, cemi_sums, cemi_squares)
    return Totals(by_year, by_load, cemi_sums, cemi_squares)


@lean
def _add_run(cemi: Floats, count: float, share: float) -> None:
    """This share of the customers has just had its sustained interruption number `count` of the year."""
    cemi[np.uint32(min(count, MOST_INTERRUPTIONS + 1))] += share


@lean
def _close_year(cemi: Floats, sums: Floats, squares: Floats) -> None:
    for n in range(MOST_INTERRUPTIONS):
        share = cemi[n + 1]
        sums[n] += share
        squares[n] += share * share
        cemi[n + 1] = 0.0


@lean
def _interrupt(
    latest: Floats, load: int, now: float, hours: float, cost_factor: float, momentary_hours: float
) -> _Addition:
    """Starts an interruption of the load. A fault that finds the load already out can only lengthen that one."""
    if now > latest[load, _END_HOUR]:
        latest[load, _START_HOUR] = now
        latest[load, _END_HOUR] = now + hours
        latest[load, _COST_FACTOR] = cost_factor
        sustained = 1.0 * (hours > momentary_hours)
        return _Addition(1.0, sustained, hours * sustained, 0.0, hours)
    start_hour = latest[load, _START_HOUR]
    before = latest[load, _END_HOUR] - start_hour
    after = max(before, now - start_hour + hours)
    latest[load, _END_HOUR] = start_hour + after
    becomes_sustained = 1.0 * (before <= momentary_hours < after)
    sustained_hours = after * (after > momentary_hours) - before * (before > momentary_hours)
    return _Addition(0.0, becomes_sustained, sustained_hours, before, after)


@lean
def _time_factor(customers: Customers, hour: float) -> float:
    day = int(hour / 24)
    return float(
        customers.day_factor[day % 365] * customers.weekday_factor[day % 7] * customers.hour_factor[int(hour) % 24]
    )


@lean
def _added_loss_per_kw(customers: Customers, load: int, added: _Addition) -> float:
    curve = customers.curve[load]
    if curve < 0:
        return float((added.hours_after - added.hours_before) * customers.loss_per_kwh[load])
    loss = _damage_per_kw(customers.curve_hours, customers.curve_per_kw, curve, added.hours_after)
    if added.interruptions == 0:
        loss -= _damage_per_kw(customers.curve_hours, customers.curve_per_kw, curve, added.hours_before)
    return loss


@lean
def _damage_per_kw(curve_hours: Floats, curve_per_kw: Floats, curve: int, hours: float) -> float:
    """A damage function is linear between its points, and goes on with its last slope."""
    right = 1
    while right < len(curve_hours) - 1 and curve_hours[right] < hours:
        right += 1
    left = right - 1
    slope = (curve_per_kw[curve, right] - curve_per_kw[curve, left]) / (curve_hours[right] - curve_hours[left])
    return float(curve_per_kw[curve, left] + slope * (hours - curve_hours[left]))
