"""One subtree's labels, reduced to what decides between them."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from instances.arrays import Floats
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
    cost = labels.cost.copy()
    group = np.full(figures, -1)  # by figure: the exposure that it belongs to
    leader = np.zeros(figures, np.int64)  # by exposure: its first figure
    ceiling = np.zeros(figures)
    loophole = np.zeros(figures)
    exposures = 0
    for figure in range(figures):
        if prices.lowest[figure] != 0:
            for row in range(count):
                cost[row] += prices.lowest[figure] * labels.boundary[row, figure]
        if prices.spread[figure] <= 0 or _is_constant(labels.boundary, figure):
            continue
        own = 0
        while own < exposures and not _can_merge(labels.boundary, prices, leader[own], figure):
            own += 1
        if own == exposures:
            leader[own] = figure
            exposures += 1
        group[figure] = own
        ceiling[own] += prices.ceiling[figure]
        loophole[own] = prices.loophole[figure]
    exposure = np.zeros((count, exposures))
    for figure in range(figures):
        if group[figure] >= 0:
            for row in range(count):
                exposure[row, group[figure]] += prices.spread[figure] * labels.boundary[row, figure]
    return Contest(cost, exposure, ceiling[:exposures], loophole[:exposures])


@lean
def _is_constant(boundary: Floats, figure: int) -> bool:
    row = 1
    while row < len(boundary) and boundary[row, figure] == boundary[0, figure]:
        row += 1
    return row >= len(boundary)


@lean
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


@lean
def cap_shares(share: Floats, contest: Contest, row: int, slack: float) -> None:
    """The highest shares at which this label can be part of a plan that is within `slack` of the best."""
    for column in range(len(share)):
        within_ceiling = (contest.ceiling[column] + slack) / max(contest.exposure[row, column], 1e-300)
        share[column] = min(1.0, max(within_ceiling, contest.loophole[column]))


@lean
def is_more_crowded(labels: Labels, one: int, other: int) -> bool:
    """Less room for devices in series may rule out the best plan, so no saving makes up for it."""
    more_crowded = False
    for limit in range(labels.crowding.shape[1]):
        more_crowded |= labels.crowding[one, limit] > labels.crowding[other, limit]
    return more_crowded
