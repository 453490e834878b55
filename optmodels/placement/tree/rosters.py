"""The labels that another is compared with. They lie side by side, so that the processor compares several at once."""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel
from instances.arrays import Floats, Ints
from optmodels.placement.tree.contest import Contest

_BLOCK = 32  # of rivals, which are compared before any result is looked at


class Roster(NamedTuple):
    """By place. A rival of infinite cost takes no part."""

    rows: Ints
    cost: Floats
    exposure: Floats  # by exposure first
    shortfall: Floats  # by how much each can be worse than the label on trial
    extra_cost: Floats  # over that of the label on trial
    needs: Floats  # by row, not by place: nothing makes up for being higher in any of these


@kernel
def new_roster(places: int, contest: Contest, needs: Floats) -> Roster:
    exposure = np.zeros((len(contest.ceiling), places))
    return Roster(np.zeros(places, np.int64), np.zeros(places), exposure, np.zeros(places), np.zeros(places), needs)


@inlined
def enrol(roster: Roster, place: int, contest: Contest, row: int) -> None:
    roster.rows[place] = row
    roster.cost[place] = contest.cost[row]
    for column in range(len(contest.ceiling)):
        roster.exposure[column, place] = contest.exposure[row, column]


@inlined
def first_within(
    roster: Roster, start: int, stop: int, contest: Contest, row: int, share: Floats, tolerance: float
) -> int:
    """The first place from `start` to `stop` whose rival may replace the label within the tolerance, or -1."""
    while start < stop:
        block_stop = min(start + _BLOCK, stop)
        _find_shortfalls(roster, start, block_stop, contest, row, share)
        for place in range(start, block_stop):
            if roster.shortfall[place] <= tolerance and _needs_no_more(roster.needs, roster.rows[place], row):
                return place
        start = block_stop
    return -1


@inlined
def nearest_rival(roster: Roster, start: int, stop: int, contest: Contest, row: int, share: Floats) -> int:
    """The place of least shortfall, or -1. Also sets `extra_cost`, which is infinite for a rival that is barred."""
    _find_shortfalls(roster, start, stop, contest, row, share)
    nearest = np.int64(-1)
    least = np.inf
    for place in range(np.uint64(start), np.uint64(stop)):
        rival = roster.rows[place]
        is_barred = rival == row or not _needs_no_more(roster.needs, rival, row)
        roster.extra_cost[place] = np.inf if is_barred else roster.cost[place] - contest.cost[row]
        if roster.shortfall[place] < least and not is_barred:
            nearest = np.int64(place)
            least = roster.shortfall[place]
    return int(nearest)


@inlined
def cheapest_rival(roster: Roster, start: int, stop: int, credit: Floats) -> int:
    """The place with the least extra cost, after a credit for each unit of its exposures."""
    for place in range(np.uint64(start), np.uint64(stop)):
        roster.shortfall[place] = roster.extra_cost[place]
    for column in range(len(roster.exposure)):
        per_unit = credit[column]
        for place in range(np.uint64(start), np.uint64(stop)):
            roster.shortfall[place] -= per_unit * roster.exposure[column, place]
    cheapest = np.int64(start)
    least = np.inf
    for place in range(np.uint64(start), np.uint64(stop)):
        if roster.shortfall[place] < least:
            cheapest = np.int64(place)
            least = roster.shortfall[place]
    return int(cheapest)


@inlined
def _find_shortfalls(roster: Roster, start: int, stop: int, contest: Contest, row: int, share: Floats) -> None:
    """Unsigned places spare the test for a negative index, which would keep the loops from being vectorised."""
    own_cost = contest.cost[row]
    for place in range(np.uint64(start), np.uint64(stop)):
        roster.shortfall[place] = roster.cost[place] - own_cost
    for column in range(len(share)):
        own_exposure = contest.exposure[row, column]
        price = share[column]
        for place in range(np.uint64(start), np.uint64(stop)):
            extra = roster.exposure[column, place] - own_exposure
            roster.shortfall[place] += price * (extra if extra > 0.0 else 0.0)


@inlined
def _needs_no_more(needs: Floats, rival: int, row: int) -> bool:
    needs_more = False
    for column in range(needs.shape[1]):
        needs_more |= needs[rival, column] > needs[row, column]
    return not needs_more
