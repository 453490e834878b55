"""Draws the faults of a stretch of years: when each happens, to which element, and how long its stages take."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.montecarlo.elements import Elements, pick_element
from evaluators.network.one_fault import ALWAYS, Outage
from instances.arrays import HOURS_PER_YEAR, Floats, Ints
from instances.network.durations import (
    BETA,
    EXPONENTIAL,
    FIXED,
    GAMMA,
    ISOLATING,
    LOCATING,
    NORMAL,
    REPAIR,
    RESTORING,
    STAGE_COUNT,
    TRANSFER,
    WAITING,
    WEIBULL,
    Durations,
)

# The columns of `Events.switching_draws`, which are named after the fields of Outage.
_DRAWS_PER_EVENT = 7
_DEVICE_OFFSET_HOURS, _DEVICE_SCALE, _TIE_OFFSET_HOURS, _TIE_SCALE = range(4)
_ISLAND_DRAW, _CLEARING_DRAW, _DEMAND_DRAW = range(4, _DRAWS_PER_EVENT)
PLAIN_SWITCHING = np.zeros((0, _DRAWS_PER_EVENT))  # no draws: every device and tie works, in its operating hours


class Events(NamedTuple):
    """The faults, in order of time."""

    start_hour: Floats
    element: Ints
    repair_hours: Floats  # from the fault until the element is back in service
    switching_draws: Floats  # a row for each fault, or none if switching is plain


def draw_events(
    elements: Elements, durations: Durations, years: int, seed: int, plain_switching: bool, certain_switching: bool
) -> Events:
    """All elements fail as one Poisson stream, less the faults of those that are already down.

    Switching is plain if nothing about it is drawn, and certain if protection always clears and ties always work.
    """
    random = np.random.default_rng(seed)
    hours = years * HOURS_PER_YEAR
    expected_faults = float(elements.failure_rate.sum()) * years
    # Twelve standard deviations above the mean, so that the draws do not run out.
    draws = int(expected_faults + 12 * math.sqrt(expected_faults) + 50) if expected_faults else 0
    gap_hours = random.standard_exponential(draws)
    gap_hours *= hours / (expected_faults or 1.0)
    element_draws = random.random(draws)
    # To spare memory, the events are written over the draws that have been used.
    events = Events(
        start_hour=gap_hours,
        element=np.empty(draws, np.uint32),
        repair_hours=element_draws,
        switching_draws=np.empty((0 if plain_switching else draws, _DRAWS_PER_EVENT)),
    )
    has_stages = not durations.are_plain(range(STAGE_COUNT))
    count = _fill_events(elements, durations, has_stages, gap_hours, element_draws, hours, seed, events)
    events = Events(*(column[:count] for column in events))
    if not certain_switching:
        events.switching_draws[:, [_CLEARING_DRAW, _DEMAND_DRAW]] = random.random((count, 2))
    return events


@kernel
def _fill_events(
    elements: Elements,
    durations: Durations,
    has_stages: bool,
    gap_hours: Floats,
    element_draws: Floats,
    hours: float,
    seed: int,
    events: Events,
) -> int:
    """Returns how many faults fall within `hours`."""
    np.random.seed(seed)
    down_until = np.zeros(len(elements.failure_rate))
    # A stage lasts `own_hours + scale * its plain time`.
    own_hours = np.zeros(STAGE_COUNT)
    scale = np.ones(STAGE_COUNT)
    count = 0
    now = 0.0
    for draw in range(len(gap_hours)):
        now += gap_hours[draw]
        if now >= hours:
            break
        element = pick_element(elements, element_draws[draw])
        if now < down_until[element]:
            continue
        repair_hours = elements.repair_hours[element]
        if has_stages and not elements.temporary[element]:
            _draw_stages(durations, elements.duration_type[element], own_hours, scale)
            before_repair = own_hours[WAITING] + own_hours[LOCATING] + own_hours[ISOLATING]
            repair_hours = before_repair + own_hours[REPAIR] + scale[REPAIR] * repair_hours + own_hours[RESTORING]
        if len(events.switching_draws) > 0:
            events.switching_draws[count, _DEVICE_OFFSET_HOURS] = own_hours[LOCATING] + own_hours[ISOLATING]
            events.switching_draws[count, _DEVICE_SCALE] = scale[ISOLATING]
            events.switching_draws[count, _TIE_OFFSET_HOURS] = own_hours[TRANSFER]
            events.switching_draws[count, _TIE_SCALE] = scale[TRANSFER]
            events.switching_draws[count, _ISLAND_DRAW] = np.random.random()
            events.switching_draws[count, _CLEARING_DRAW] = ALWAYS
            events.switching_draws[count, _DEMAND_DRAW] = ALWAYS
        events.start_hour[count] = now
        events.element[count] = element
        events.repair_hours[count] = repair_hours
        down_until[element] = now + repair_hours
        count += 1
    return count


@lean
def _draw_stages(durations: Durations, duration_type: int, own_hours: Floats, scale: Floats) -> None:
    """A stage with a mean of its own replaces the plain time. One without scales the plain time."""
    for stage in range(STAGE_COUNT):
        factor = _draw_with_mean_one(
            durations.distribution[duration_type, stage],
            durations.shape[duration_type, stage],
            durations.second_shape[duration_type, stage],
            durations.scale[duration_type, stage],
        )
        mean_hours = durations.mean_hours[duration_type, stage]
        if math.isnan(mean_hours):
            own_hours[stage] = 0.0
            scale[stage] = factor
        else:
            own_hours[stage] = mean_hours * factor
            scale[stage] = 0.0


@kernel
def _draw_with_mean_one(distribution: int, shape: float, second_shape: float, scale: float) -> float:
    if distribution == FIXED:
        return 1.0
    if distribution == EXPONENTIAL:
        return np.random.exponential(1.0)
    if distribution == WEIBULL:
        return scale * np.random.weibull(shape)
    if distribution == GAMMA:
        return np.random.gamma(shape, scale)
    if distribution == BETA:
        return scale * np.random.beta(shape, second_shape)
    if distribution == NORMAL:
        value = -1.0
        while value < 0:
            value = np.random.normal(1.0, shape)
        return scale * value
    return scale * np.random.lognormal(0.0, shape)


@lean
def outage_of(elements: Elements, element: int, repair_hours: float, switching_draws: Floats, event: int) -> Outage:
    """The fault of an element, with the switching that was drawn for the event."""
    plain = len(switching_draws) == 0
    return Outage(
        segment=elements.segment[element],
        failed_device=elements.failed_device[element],
        fails_open=elements.fails_open[element],
        repair_hours=repair_hours,
        temporary=elements.temporary[element],
        device_offset_hours=0.0 if plain else switching_draws[event, _DEVICE_OFFSET_HOURS],
        device_scale=1.0 if plain else switching_draws[event, _DEVICE_SCALE],
        tie_offset_hours=0.0 if plain else switching_draws[event, _TIE_OFFSET_HOURS],
        tie_scale=1.0 if plain else switching_draws[event, _TIE_SCALE],
        island_draw=1.0 if plain else switching_draws[event, _ISLAND_DRAW],
        clearing_draw=ALWAYS if plain else switching_draws[event, _CLEARING_DRAW],
        demand_draw=ALWAYS if plain else switching_draws[event, _DEMAND_DRAW],
    )
