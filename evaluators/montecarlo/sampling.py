"""Draws the faults of a stretch of years, from event to event."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.one_fault import Outage
from instances.arrays import HOURS_PER_YEAR, Flags, Floats, Ints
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
    TRANSFER,
    WAITING,
    WEIBULL,
    Durations,
)

DEVICE_OFFSET, DEVICE_SCALE, TIE_OFFSET, TIE_SCALE, LUCK = range(5)


class Elements(NamedTuple):
    """The branches and devices that can fail."""

    rate: Floats
    keep: Floats  # Walker's alias table, which picks one in proportion to its rate
    alias: Ints
    repair_hours: Floats
    type: Ints
    zone: Ints
    broken: Ints
    fails_open: Flags


class Events(NamedTuple):
    start_hour: Floats
    element: Ints
    repair_hours: Floats
    switching: Floats  # by event, as in Outage; empty if every fault is switched at the plain times


def alias_table(rate: Floats) -> tuple[Floats, Ints]:
    keep, alias = (rate / rate.sum() * len(rate)).tolist(), list(range(len(rate)))
    small, large = [i for i in alias if keep[i] < 1], [i for i in alias if keep[i] >= 1]
    while small and large:
        short, donor = small.pop(), large.pop()
        alias[short] = donor
        keep[donor] -= 1 - keep[short]
        (small if keep[donor] < 1 else large).append(donor)
    return np.array(keep), np.array(alias, dtype=np.int64)


def draw_events(elements: Elements, durations: Durations, years: int, seed: int, plain_switching: bool) -> Events:
    """All elements fail as one Poisson stream, less the faults of those that are already down."""
    random, expected = np.random.default_rng(seed), float(elements.rate.sum()) * years
    most = int(expected + 12 * math.sqrt(expected) + 50) if expected else 0
    gaps, picks = random.standard_exponential(most), random.random(most)
    gaps *= HOURS_PER_YEAR * years / (expected or 1.0)
    events = Events(gaps, np.empty(most, np.uint32), picks, np.empty((0 if plain_switching else most, 5)))
    staged = bool(durations.distribution.any() or np.isfinite(durations.mean_hours).any())
    count = _place_events(elements, durations, staged, events, years * HOURS_PER_YEAR, seed)
    return Events(*(column[:count] for column in events))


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
def _place_events(
    elements: Elements, durations: Durations, staged: bool, events: Events, hours: float, seed: int
) -> int:
    """`events` comes holding gaps for its start hours and uniform draws for its repairs, and is overwritten."""
    np.random.seed(seed)
    start_hour, chosen, repair_hours, switching = events
    down_until, count, now = np.zeros(len(elements.rate)), 0, 0.0
    own, scale = np.zeros(6), np.ones(6)  # by stage: hours of its own, or else a factor on the plain time
    for draw in range(len(start_hour)):
        now += start_hour[draw]
        if now >= hours:
            break
        pick = repair_hours[draw] * len(down_until)
        slot = np.uint32(pick)
        element = np.uint32(slot if pick - slot < elements.keep[slot] else elements.alias[slot])
        if now < down_until[element]:
            continue
        repair = elements.repair_hours[element]
        if staged:
            _draw_stages(durations, elements.type[element], own, scale)
            repair = (
                own[WAITING] + own[LOCATING] + own[ISOLATING] + own[REPAIR] + scale[REPAIR] * repair + own[RESTORING]
            )
        if len(switching):
            switching[count, DEVICE_OFFSET], switching[count, DEVICE_SCALE] = (
                own[LOCATING] + own[ISOLATING],
                scale[ISOLATING],
            )
            switching[count, TIE_OFFSET], switching[count, TIE_SCALE] = own[TRANSFER], scale[TRANSFER]
            switching[count, LUCK] = np.random.random()
        start_hour[count], chosen[count], repair_hours[count], down_until[element] = now, element, repair, now + repair
        count += 1
    return count


@lean
def _draw_stages(durations: Durations, kind: int, own: Floats, scale: Floats) -> None:
    for stage in range(6):
        shape, mean = durations.shape, durations.mean_hours[kind, stage]
        draw = unit_draw(
            durations.distribution[kind, stage], shape[kind, stage, 0], shape[kind, stage, 1], shape[kind, stage, 2]
        )
        own[stage], scale[stage] = (0.0, draw) if math.isnan(mean) else (mean * draw, 0.0)


@lean
def outage_of(elements: Elements, element: int, repair_hours: float, switching: Floats, row: int) -> Outage:
    place = elements.zone[element], elements.broken[element], elements.fails_open[element]
    if len(switching) == 0:
        return Outage(place[0], place[1], place[2], repair_hours, 0.0, 1.0, 0.0, 1.0, 1.0)
    times = (
        switching[row, DEVICE_OFFSET],
        switching[row, DEVICE_SCALE],
        switching[row, TIE_OFFSET],
        switching[row, TIE_SCALE],
    )
    return Outage(
        place[0], place[1], place[2], repair_hours, times[0], times[1], times[2], times[3], switching[row, LUCK]
    )
