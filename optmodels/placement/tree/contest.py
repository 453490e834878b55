"""One subtree's labels, reduced to what decides between them."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel, lean
from instances.arrays import Floats, Ints
from optmodels.placement.tree.labels import Labels


class PriceRange(NamedTuple):
    """By boundary figure: a unit of it costs from `lowest` to `lowest + spread`.

    In a best plan, the whole figure costs at most `ceiling`, or else its price is at most `loophole` times the spread.
    """

    lowest: Floats
    spread: Floats
    ceiling: Floats
    loophole: Floats


class Contest(NamedTuple):
    """A label's final cost is `cost`, plus some share from 0 to 1 of each of its `exposure`s.

    Figures that are the same in all labels are left out, and figures that move in step are one exposure.
    """

    cost: Floats  # by label, at the lowest prices
    exposure: Floats  # by label and exposure: a figure times the spread of its price
    ceiling: Floats  # by exposure
    loophole: Floats


@kernel
def contest_of(labels: Labels, prices: PriceRange) -> Contest:
    count, figures = labels.boundary.shape
    group = np.full(figures, -1)  # by figure: the exposure that it belongs to
    exposures = _group_figures(group, labels.boundary, prices)
    contest = Contest(np.zeros(count), np.zeros((count, exposures)), np.zeros(exposures), np.zeros(exposures))
    _fill(contest, labels, prices, group)
    return contest


@kernel
def sorted_by(key: Floats, unsorted_rows: Ints) -> Ints:
    """The least first, and equals in their order. This merge sort compiles in a tenth of the time of numba's."""
    count = len(unsorted_rows)
    rows = unsorted_rows.copy()
    merged = unsorted_rows.copy()
    run = 1
    while run < count:
        for start in range(0, count, 2 * run):
            left = start
            right = middle = min(start + run, count)
            stop = min(middle + run, count)
            for place in range(start, stop):
                if right < stop and (left == middle or key[rows[right]] < key[rows[left]]):
                    merged[place] = rows[right]
                    right += 1
                else:
                    merged[place] = rows[left]
                    left += 1
        rows, merged = merged, rows
        run *= 2
    return rows


@lean
def _group_figures(group: Ints, boundary: Floats, prices: PriceRange) -> int:
    """Returns the number of exposures."""
    exposures = 0
    for figure in range(len(group)):
        if prices.spread[figure] <= 0 or _is_constant(boundary, figure):
            continue
        for earlier in range(figure):
            if group[earlier] >= 0 and _can_merge(boundary, prices, earlier, figure):
                group[figure] = group[earlier]
                break
        else:
            group[figure] = exposures
            exposures += 1
    return exposures


@lean
def _fill(contest: Contest, labels: Labels, prices: PriceRange, group: Ints) -> None:
    for figure in range(len(group)):
        if group[figure] >= 0:
            contest.ceiling[group[figure]] += prices.ceiling[figure]
            contest.loophole[group[figure]] = prices.loophole[figure]
    for row in range(len(contest.cost)):
        contest.cost[row] = labels.cost[row]
        for figure in range(len(group)):
            contest.cost[row] += prices.lowest[figure] * labels.boundary[row, figure]
            if group[figure] >= 0:
                contest.exposure[row, group[figure]] += prices.spread[figure] * labels.boundary[row, figure]


@inlined
def _is_constant(boundary: Floats, figure: int) -> bool:
    row = 1
    while row < len(boundary) and boundary[row, figure] == boundary[0, figure]:
        row += 1
    return row >= len(boundary)


@inlined
def _can_merge(boundary: Floats, prices: PriceRange, one: int, other: int) -> bool:
    """Whether the two figures are in the same positive ratio in every label, and are capped alike."""
    if prices.loophole[one] != prices.loophole[other]:
        return False
    ratio = 0.0
    for row in range(len(boundary)):
        if ratio == 0 and boundary[row, one] != 0:
            ratio = boundary[row, other] / boundary[row, one]
            if ratio <= 0:
                return False
        if abs(boundary[row, other] - ratio * boundary[row, one]) > 1e-12 * abs(boundary[row, other]):
            return False
    return True


@inlined
def cap_shares(share: Floats, contest: Contest, row: int, slack: float) -> None:
    """The highest shares at which this label can be part of a plan that is within `slack` of the best."""
    for column in range(len(share)):
        within_ceiling = (contest.ceiling[column] + slack) / max(contest.exposure[row, column], 1e-300)
        share[column] = min(1.0, max(within_ceiling, contest.loophole[column]))
