"""A dynamic programme over the sets of loads that are on, which adds one load at a time under the relaxation's rows.

A *label* stands for all partial plans that have the same loads on and made their last pickup in the same interval.
The prices bound what its completions cost, and only the labels with the lowest bounds are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, lean
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints
from optmodels.restoration.bounds.completion import (
    OUT,
    Guide,
    Scratch,
    bound_by_queue,
    bound_by_rows,
    look_out,
    new_scratch,
)
from optmodels.restoration.bounds.queue import cell_of
from optmodels.restoration.bounds.relaxation import NO_LOAD, Relaxation, use

_ROUNDED_DOWN = 1 - 2.0**-23  # uses are stored in single precision, and a bound must not overstate them
_MOST_BYTES = 600_000_000
_BYTES_PER_PICKUP = 80  # while they are sorted
_PICKUPS_AT_A_TIME = 200_000  # are weighed between two looks at the clock


class Labels(NamedTuple):
    interval: Ints  # by label and load
    used: Floats  # by label and row
    cost: Floats
    bound: Floats
    now: Ints  # the interval of the last pickup
    previous: Ints  # its load; within an interval the loads come back in the order of their numbers


class Pickups(NamedTuple):
    """Each adds one load to a label."""

    label: Ints
    load: Ints
    interval: Ints
    bound: Floats


class BeamResult(NamedTuple):
    bound: float  # holds only if the labels were relaxed
    plans: Ints  # intervals, by plan and load
    complete: bool  # whether the width sufficed


def beam_search(guide: Guide, ceiling: float, width: int, relaxed: bool, time_budget: TimeBudget) -> BeamResult:
    """Looks for plans that cost less than `ceiling`, with at most `width` labels for each number of loads.

    A relaxed label takes the least cost and the least use of each row from the partial plans that it stands for, so
    that no plan is lost and the result is a bound. Otherwise it is the most promising of them, and plans that differ in
    which loads came back at once have labels of their own. That gives better plans.
    """
    relaxation = guide.relaxation
    loads = len(relaxation.weight)
    # Sums of random 64-bit marks tell the sets apart. Two given sets share one with a chance of 2^-63.
    marks = np.random.default_rng(0).integers(2**63, size=2 * loads + 1) * 2 + 1
    set_marks = np.zeros(1, np.int64)
    labels = _new_labels(relaxation, 1)
    labels.interval[:] = OUT
    labels.used[:] = labels.cost[:] = labels.bound[:] = 0
    lowest_dropped = math.inf
    for _ in range(loads):
        pickups = _all_pickups(guide, labels, ceiling, time_budget)
        at_once_counts_apart = (pickups.interval == 0) & (not relaxed)
        new_set_marks = set_marks[pickups.label] + marks[pickups.load + loads * at_once_counts_apart]
        best, group = _group(new_set_marks + marks[-1] * pickups.interval, pickups.bound)
        if len(best) > width:
            lowest_dropped = min(lowest_dropped, pickups.bound[best[width]])
            best = best[:width]
        others = np.setdiff1d(np.flatnonzero(group < width), best, assume_unique=True) if relaxed else best[:0]
        time_budget.check()
        time_budget.count(len(best))
        new_labels = _new_labels(relaxation, len(best))
        _fill_labels(guide, labels, pickups, np.append(best, others), group, new_labels)
        labels, set_marks = new_labels, new_set_marks[best]
        if not len(best):
            break
    bound = min(ceiling, lowest_dropped, labels.bound.min(initial=math.inf))
    return BeamResult(bound, labels.interval, complete=lowest_dropped == math.inf)


def widest_beam(guide: Guide) -> int:
    """The most labels that fit in the memory set aside for them, with their pickups."""
    relaxation = guide.relaxation
    next_loads = np.count_nonzero(relaxation.first_below == NO_LOAD)
    label_bytes = 4 * len(relaxation.rows.room) + 2 * len(relaxation.weight)
    return int(_MOST_BYTES // (2 * label_bytes + _BYTES_PER_PICKUP * next_loads))


def _new_labels(relaxation: Relaxation, count: int) -> Labels:
    return Labels(
        interval=np.empty((count, len(relaxation.weight)), np.int16),
        used=np.empty((count, len(relaxation.rows.room)), np.float32),
        cost=np.empty(count),
        bound=np.empty(count),
        now=np.zeros(count, np.int64),
        previous=np.full(count, NO_LOAD),
    )


def _all_pickups(guide: Guide, labels: Labels, ceiling: float, time_budget: TimeBudget) -> Pickups:
    labels_at_a_time = max(1, _PICKUPS_AT_A_TIME // len(guide.relaxation.weight))
    most = min(labels_at_a_time, len(labels.cost)) * len(guide.relaxation.weight)
    scratch = new_scratch(guide)
    found = Pickups(np.zeros(most, np.int32), np.zeros(most, np.int32), np.zeros(most, np.int32), np.zeros(most))
    parts = []
    for start in range(0, len(labels.cost), labels_at_a_time):
        time_budget.check()
        count = _list_pickups(
            guide, labels, start, min(start + labels_at_a_time, len(labels.cost)), ceiling, scratch, found
        )
        parts.append([field[:count].copy() for field in found])
    return Pickups(*map(np.concatenate, zip(*parts, strict=True)))


def _group(keys: Ints, bounds: Floats) -> tuple[Ints, Ints]:
    """Numbers the groups of equal keys by their lowest bounds. Returns each group's best, and each pickup's group."""
    by_bound = np.argsort(bounds)
    _, first_of_key, key_number = np.unique(keys[by_bound], return_index=True, return_inverse=True)
    by_best_bound = np.argsort(first_of_key)
    group = np.empty(len(keys), np.int64)
    group[by_bound] = np.argsort(by_best_bound)[key_number]
    return by_bound[first_of_key[by_best_bound]], group


@lean
def _list_pickups(
    guide: Guide, labels: Labels, start: int, end: int, ceiling: float, scratch: Scratch, pickups: Pickups
) -> int:
    """Lists each load that may come next, at its earliest interval, unless the bound then reaches the ceiling."""
    count = 0
    for label in range(start, end):
        used = labels.used[label]
        outlook = look_out(guide, labels.interval[label], used, labels.cost[label], scratch)
        for i in outlook.next_loads:
            if _waits_for_another(guide.relaxation, labels.interval[label], i):
                continue
            k = labels.now[label] + (1 if i < labels.previous[label] else 0)
            k = max(k, guide.queue.interval[cell_of(guide.queue, outlook.place + guide.queue.size[i])])
            if k == len(guide.relaxation.first) or bound_by_queue(guide, outlook, i, k) >= ceiling:
                continue
            k = _earliest_interval(guide, used, i, k)
            if k == len(guide.relaxation.first):
                continue
            bound = max(labels.bound[label], bound_by_queue(guide, outlook, i, k), bound_by_rows(guide, outlook, i, k))
            if bound < ceiling:
                pickups.label[count] = label
                pickups.load[count] = i
                pickups.interval[count] = k
                pickups.bound[count] = bound
                count += 1
    return count


@inlined
def _waits_for_another(relaxation: Relaxation, interval: Ints, i: int) -> bool:
    """The prices know of only one load at the node above, but there may be more."""
    waits = False
    for other in range(relaxation.first_above[i], relaxation.above[i]):
        waits |= interval[other] == OUT
    return waits


@inlined
def _earliest_interval(guide: Guide, used: Floats, i: int, k: int) -> int:
    """The first interval from `k` on in which the load fits, or the number of intervals."""
    rows = guide.relaxation.rows
    last = guide.relaxation.last
    for row in range(guide.rows.first_row[k], len(used)):
        # A later pickup uses no less of this row unless it comes after it, and then the rows before do not count.
        while rows.minute[row] >= last[k] and used[row] + use(rows, row, i, k) > rows.room[row]:
            k += 1
            if k == len(last):
                return k
    return k


@lean
def _fill_labels(guide: Guide, old: Labels, pickups: Pickups, chosen: Ints, group: Ints, new: Labels) -> None:
    """The first of the chosen pickups make the new labels, one each. Any others relax the label of their group."""
    relaxation = guide.relaxation
    for place, pickup in enumerate(chosen):
        source, i, k, label = pickups.label[pickup], pickups.load[pickup], pickups.interval[pickup], group[pickup]
        old_used, used = old.used[source], new.used[label]
        if place < len(new.cost):
            for load in range(len(relaxation.weight)):
                new.interval[label, load] = old.interval[source, load]
            new.interval[label, i] = k
            new.now[label] = k
            new.bound[label] = pickups.bound[pickup]
            new.previous[label] = i
            new.cost[label] = math.inf
            used[:] = math.inf
        new.previous[label] = min(new.previous[label], i)
        new.cost[label] = min(new.cost[label], old.cost[source] + relaxation.weight[i] * relaxation.first[k])
        for row in range(len(used)):
            used[row] = min(used[row], _ROUNDED_DOWN * (old_used[row] + use(relaxation.rows, row, i, k)))
