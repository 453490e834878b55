"""A relaxation of restoration: each load takes one interval of a time grid, under linear rows.

A row holds a network limit in one minute, or caps a measure. docs/restoration.md says why every row is valid.
Here `i` is a load's place in `event.waiting`, and `k` an interval.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel
from evaluators.restoration.cold_load import NOT_YET, Event
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Flags, Floats, Ints
from optmodels.restoration.bounds.tangents import flows_short_of_collapse, peak_loadings, tangent_limits

NO_LOAD = -1
_LEAST_LOADING = 0.6  # a limit that is loaded less gets no row
_MOST_GAIN = 1000.0  # no room is reserved for a pickup so far off that demand may fall by this factor


class Rows(NamedTuple):
    """In the order of their minutes. What the loads use of a row adds up to its `room` at most; see `use`."""

    minute: Ints  # NOT_YET for a cap
    room: Floats
    normal: Floats  # by load and row: what its normal demand uses
    thermostatic: Floats  # and what the thermostatic part of that uses
    normal_factor: Floats  # by interval and row, as are the next two
    cold_factor: Floats
    freed: Floats  # the most that decay can free between the row's minute and a later pickup

    @property
    def is_cap(self) -> Flags:
        return np.asarray(self.minute == NOT_YET)

    def taking(self, rows: Ints) -> "Rows":
        return Rows(*(np.ascontiguousarray(field[..., rows]) for field in self))

    def joined(self, other: "Rows") -> "Rows":
        both = Rows(*(np.concatenate(fields, axis=-1) for fields in zip(self, other, strict=True)))
        return both.taking(np.argsort(both.minute, kind="stable"))


class Relaxation(NamedTuple):
    first: Ints  # by interval: the minute that a load pays for
    last: Ints  # by interval: the minute from which its demand counts
    weight: Floats  # by load: what a minute of its delay costs
    above: Ints  # by load: the last load at the node that it waits for, or NO_LOAD
    first_above: Ints  # and the first load at that node
    first_below: Ints  # with the next, a linked list of the loads that have this one above them
    next_beside: Ints
    rows: Rows


@inlined
def use(rows: Rows, row: int, i: int, k: int) -> float:
    """What a load uses of a row if it comes back in this interval."""
    demand = rows.normal[i, row] * rows.normal_factor[k, row] + rows.thermostatic[i, row] * rows.cold_factor[k, row]
    return float(max(0.0, demand - rows.freed[k, row]))


@kernel
def mean_use(rows: Rows, shares: Floats) -> Floats:
    """By row, the use of a fractional plan, which gives each load a share in each interval."""
    total = np.zeros(len(rows.room))
    for i in range(shares.shape[0]):
        for k in range(shares.shape[1]):
            share = shares[i, k]
            if share > 1e-9:
                for row in range(len(total)):
                    total[row] += share * use(rows, row, i, k)
    return total


def relax(event: Event, first: Ints, last: Ints, per_minute: Floats, caps: Floats) -> Relaxation:
    """With a row for each cap, and none yet for the network. `per_minute` weighs the objective and then each cap."""
    above = np.asarray(np.searchsorted(event.node, event.node_above, side="right") - 1, np.int64)
    first_above = np.searchsorted(event.node, event.node_above)
    first_below = np.full(len(above), NO_LOAD)
    next_beside = np.full(len(above), NO_LOAD)
    for i in np.flatnonzero(above != NO_LOAD):
        next_beside[i] = first_below[above[i]]
        first_below[above[i]] = i
    rows = _cap_rows(per_minute[1:], caps, first)
    return Relaxation(first, last, per_minute[0].copy(), above, first_above, first_below, next_beside, rows)


def time_grid(evaluator: RestorationEvaluator, last_start: int, intervals: int) -> tuple[Ints, Ints]:
    """The first and last minutes of at most so many intervals, of which the last begins by the minute `last_start`.

    With steady demand nothing falls during the plateau. Loads that fit then would fit at once, so the grid skips it.
    """
    event = evaluator.event
    step = event.step_minutes
    useless_minutes = evaluator.problem.settings.plateau_minutes if event.steady else 0
    first_step = int(useless_minutes // step) + 1
    if first_step * step > event.max_delay_minutes:
        return np.zeros(1, np.int64), np.zeros(1, np.int64)
    last_step = max(first_step, min(last_start, event.max_delay_minutes) // step)
    first = step * np.unique(np.linspace(first_step, last_step, intervals - 1).round().astype(np.int64))
    return np.append(0, first), np.concatenate(([0], first[1:] - step, [event.max_delay_minutes]))


def _cap_rows(per_minute: Floats, caps: Floats, first: Ints) -> Rows:
    size = np.maximum(caps, per_minute.max(axis=1, initial=1e-9))
    normal = np.ascontiguousarray(per_minute.T / size)
    minutes = np.outer(first, np.ones(len(caps)))
    return Rows(np.full(len(caps), NOT_YET), caps / size, normal, 0 * normal, minutes, 0 * minutes, 0 * minutes)


def mean_demand(event: Event, relaxation: Relaxation, shares: Floats) -> tuple[Ints, Floats]:
    """The minutes that can have rows, and a fractional plan's demand by those and by the network's loads."""
    minutes = relaxation.last if event.steady else np.arange(len(event.other_kw))
    load_kw, thermostatic_kw = _normal_kw(event, minutes)
    is_on, cold = _demand_factors(event, relaxation, minutes)
    load_kw[:, event.waiting] *= (shares @ is_on).T
    load_kw[:, event.waiting] += thermostatic_kw[:, event.waiting] * (shares @ cold).T
    return minutes, load_kw


def network_rows(evaluator: RestorationEvaluator, relaxation: Relaxation, shares: Floats, most_rows: int) -> Rows:
    """The limits and minutes that a fractional plan loads the most, as tangents at its demand."""
    event = evaluator.event
    minutes, load_kw = mean_demand(event, relaxation, shares)
    flows = flows_short_of_collapse(evaluator.circuit, load_kw)
    loading = peak_loadings(evaluator.circuit, flows)
    when, limits = np.nonzero(loading > _LEAST_LOADING)
    highest = np.sort(np.argsort(-loading[when, limits], kind="stable")[:most_rows])
    use_per_kw, room = tangent_limits(evaluator.circuit, flows, when[highest], limits[highest])
    minutes = minutes[when[highest]]

    normal_kw, thermostatic_kw = _normal_kw(event, minutes)
    normal = use_per_kw * normal_kw
    room -= np.delete(normal, event.waiting, axis=1).sum(axis=1)
    is_on, cold = _demand_factors(event, relaxation, minutes)
    gain = _reservation_gains(evaluator, relaxation, minutes)
    rows = Rows(
        minute=minutes,
        room=room,
        normal=normal[:, event.waiting].T,
        thermostatic=(use_per_kw * thermostatic_kw)[:, event.waiting].T,
        normal_factor=is_on + gain,
        cold_factor=cold + gain * (event.k_factor[relaxation.first, None] - 1),
        freed=room * np.maximum(gain - 1, 0),
    )
    return rows.taking(np.arange(len(room)))


def _normal_kw(event: Event, minutes: Ints) -> tuple[Floats, Floats]:
    """The whole normal demand and its thermostatic part, by minute and by the network's loads."""
    row = np.zeros_like(minutes) if event.steady else minutes
    return event.other_kw[row] + event.thermostatic_kw[row], event.thermostatic_kw[row]


def _demand_factors(event: Event, relaxation: Relaxation, minutes: Ints) -> tuple[Floats, Floats]:
    """By interval and minute: whether a load is on, and its cold load over its thermostatic demand."""
    first = relaxation.first[:, None]
    is_on = 1.0 * (minutes >= relaxation.last[:, None])
    return is_on, is_on * (event.k_factor[first] - 1) * event.cold_share[np.maximum(minutes - first, 0)]


def _reservation_gains(evaluator: RestorationEvaluator, relaxation: Relaxation, minutes: Ints) -> Floats:
    """By interval and minute before it: the most by which a load's demand can be divided in between. Otherwise 0.

    A load that needs more than decay can free in that time needs the rest to be free already, and so reserves it.
    Demand that varies can fall at any time, so nothing is reserved under it.
    """
    event = evaluator.event
    if not event.steady:
        return np.zeros((len(relaxation.first), len(minutes)))
    highest_cold = evaluator.problem.thermostatic_share[event.waiting].max() * (event.k_factor[:-1] - 1)
    decay = 1 - event.cold_share[1:] / np.maximum(event.cold_share[:-1], 1e-300)
    fastest_fall = np.maximum.accumulate(decay) * highest_cold / (1 + highest_cold)
    log_gain = np.append(0.0, -np.cumsum(np.log1p(-fastest_fall)))
    in_between = log_gain[relaxation.last, None] - log_gain[minutes]
    reserves = (minutes < relaxation.first[:, None]) & (in_between < np.log(_MOST_GAIN))
    return np.asarray(np.exp(np.where(reserves, in_between, -np.inf)))
