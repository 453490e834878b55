"""Which labels the tree programme may drop without harming its bound.

One label dominates another if it is no worse however the rest of the network is equipped. The rest only sets a
price, within a known range, on each boundary figure. Charge both labels the lowest prices. The first is then worse
than the second by at most its extra cost, plus each figure in which it is higher times the spread of that figure's
price. If that shortfall is not above 0, the second label is needless.

If the shortfall is above 0 but within a tolerance, the second label is dropped too, and the first one's cost is lowered
by it. It then dominates in earnest, so the least cost at the source is still a lower bound.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from instances.arrays import Floats, Ints
from optmodels.placement.tree.contest import (
    Contest,
    PriceRange,
    cap_shares,
    contest_of,
    sorted_by,
)
from optmodels.placement.tree.labels import Labels, LabelShape, new_labels
from optmodels.placement.tree.lists import Resource, by_level, is_same_level, unpriced, within_margin
from optmodels.placement.tree.mixes import Trial, best_mix, new_simplex, rival_in
from optmodels.placement.tree.rosters import Roster, enrol, first_within, new_roster

_FEW_LABELS = 30  # too few to be worth trying mixes on
_MANY_LABELS = 400  # Fewer get less of the tolerance, since it would save little time.
_ROOM_BEFORE_MIXES = 4  # times the most labels
_RIVALS_FROM_LOWER_LEVELS = 32  # Only the nearest are tried, since they have outdone those before them.
_MOST_WIDENINGS = 1000
_MOST_WIDENINGS_WITH_A_MARGIN = 4  # A wider tolerance seldom shortens a list whose labels differ in resources.


class Pruning(NamedTuple):
    """With a `margin`, the programme lists labels that stand for all plans whose cost is within that of the least.

    An infinite margin lists the best plan for every amount of the tracked resources.
    """

    tolerance: float
    most_labels: int
    margin: float = 0.0
    resources: tuple[Resource, Resource] = (Resource(), Resource())


class _Work(NamedTuple):
    in_order: Ints  # the labels' rows, by level and then by cost
    kept: Roster  # with room for one label too many
    lowered_by: Floats  # by row, in this pruning
    share: Floats  # by exposure, for the label on trial


@kernel
def pruned(
    labels: Labels, prices: PriceRange, pruning: Pruning, most: int, thorough: bool, shape: LabelShape
) -> tuple[Labels, Ints]:
    """At most `most` labels that stand for all, and their rows. There are none if that many cannot do so.

    Mixes take long, so they are tried only if the pruning is to be `thorough` or too many labels are left.
    """
    contest = priced = contest_of(labels, prices)
    in_order = sorted_by(priced.cost, np.arange(len(priced.cost)))
    margin = pruning.margin
    if margin > 0:
        contest = unpriced(priced, labels, pruning.resources)
        in_order = by_level(in_order, labels)
    room = _ROOM_BEFORE_MIXES * most
    work = _Work(
        in_order=in_order,
        kept=new_roster(min(room + 1, len(contest.cost)), contest, _needs(labels)),
        lowered_by=np.zeros(len(contest.cost)),
        share=np.zeros(len(contest.ceiling)),
    )
    tolerance = pruning.tolerance * min(1.0, len(contest.cost) / _MANY_LABELS)
    rows = work.kept.rows[: _beating_single_rivals(labels, contest, tolerance, margin, work)].copy()
    for _ in range(_MOST_WIDENINGS_WITH_A_MARGIN if margin > 0 else _MOST_WIDENINGS):
        if (_FEW_LABELS if thorough and most > _FEW_LABELS else most) < len(rows) <= room:
            if 0 < margin < np.inf:
                rows = within_margin(rows, labels, priced, margin, work.lowered_by)
            rows = _beating_mixes(rows, labels, contest, tolerance, margin, work)
        if len(rows) <= most:
            survivors = new_labels(len(rows), shape)
            _copy_lowered(survivors, labels, rows, work.lowered_by)
            return survivors, rows
        # Too many are left. A wider tolerance leaves fewer, at the price of a weaker bound.
        tolerance = max(3 * tolerance, 1e-4 * (priced.cost[rows[most]] - priced.cost[rows[0]]), 1e-300)
        if len(rows) > room:
            rows = work.kept.rows[: _beating_single_rivals(labels, contest, tolerance, margin, work)].copy()
    return new_labels(0, shape), rows[:0]


@kernel
def _needs(labels: Labels) -> Floats:
    """Less room for devices in series, or more use of a resource, may rule out the best plan.

    The order of the levels already sees to the first resource.
    """
    needs = np.zeros((len(labels.table), 1 + labels.crowding.shape[1]))
    for row in range(len(needs)):
        needs[row, 0] = labels.use[row, 1]
        for limit in range(labels.crowding.shape[1]):
            needs[row, 1 + limit] = labels.crowding[row, limit]
    return needs


@lean
def _beating_single_rivals(labels: Labels, contest: Contest, tolerance: float, margin: float, work: _Work) -> int:
    """Enrols the labels that no earlier one makes needless in `work.kept`, until it is full. Returns their number."""
    in_order, kept, lowered_by, share = work
    count = first_rival = last_winner = 0
    for row in in_order:
        if contest.cost[row] == np.inf or count == len(kept.rows):
            continue
        if count > 0 and not is_same_level(labels.use, kept.rows[count - 1], row):
            first_rival = max(0, count - _RIVALS_FROM_LOWER_LEVELS)
            last_winner = count - 1
        # A plan that looks best at lowered costs may be worse than the best by the lowerings.
        cap_shares(share, contest, row, margin + labels.lowered_by[row])
        # Neighbours in cost often lose to the same rival, so the search starts there.
        winner = first_within(kept, last_winner, count, contest, row, share, tolerance)
        if winner < 0:
            winner = first_within(kept, first_rival, last_winner, contest, row, share, tolerance)
        if winner < 0:
            enrol(kept, count, contest, row)
            lowered_by[row] = 0.0
            count += 1
        else:
            lowered_by[kept.rows[winner]] = max(lowered_by[kept.rows[winner]], kept.shortfall[winner])
            last_winner = winner
    return count


@kernel
def _beating_mixes(rows: Ints, labels: Labels, contest: Contest, tolerance: float, margin: float, work: _Work) -> Ints:
    """The rows of the labels that no mix of the others makes needless."""
    _, roster, lowered_by, share = work
    for place, row in enumerate(rows):
        enrol(roster, place, contest, row)
    is_kept = np.ones(len(rows), np.bool_)
    simplex = new_simplex(len(share))
    level_start = level_stop = len(rows)
    for place in range(len(rows) - 1, -1, -1):
        row = rows[place]
        if place < level_start:
            level_stop = level_start
            while level_start > 0 and is_same_level(labels.use, rows[level_start - 1], row):
                level_start -= 1
        cap_shares(share, contest, row, margin + labels.lowered_by[row] + lowered_by[row])
        trial = Trial(row, max(0, level_start - _RIVALS_FROM_LOWER_LEVELS), level_stop, lowered_by[row])
        lowering = best_mix(roster, contest, trial, share, tolerance, simplex)
        if lowering <= tolerance:
            is_kept[place] = False
            roster.cost[place] = np.inf
            for member in range(len(share) + 1):
                if rival_in(simplex, member) >= 0:
                    rival = rows[rival_in(simplex, member)]
                    lowered_by[rival] = max(lowered_by[rival], lowering)
    return rows[is_kept]


@lean
def _copy_lowered(kept: Labels, labels: Labels, rows: Ints, lowered_by: Floats) -> None:
    for place in range(len(rows)):
        for column in range(labels.table.shape[1]):
            kept.table[place, column] = labels.table[rows[place], column]
        kept.cost[place] -= lowered_by[rows[place]]
        kept.lowered_by[place] += lowered_by[rows[place]]
