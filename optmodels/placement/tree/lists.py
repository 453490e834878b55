"""What pruning adds when the tree programme lists plans by the resources that they use, such as capex.

Labels that use the same amounts form a level. A label can stand for those of its own level and of higher ones, if it is
as good without the credit for what it saves. A label that uses more cannot take another's place, but it can show that
every plan with the other lies beyond the margin.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel
from instances.arrays import Floats, Ints
from optmodels.placement.tree.contest import Contest, cap_shares, sorted_by
from optmodels.placement.tree.labels import Labels
from optmodels.placement.tree.mixes import Trial, best_mix, new_simplex
from optmodels.placement.tree.rosters import Roster, enrol, first_within, new_roster

_CHAMPIONS_APART = 0.25  # as a share of the margin


class Resource(NamedTuple):
    """An objective that only spends, or -1 for none. Its `price` is part of the labels' cost."""

    objective: int = -1
    price: float = 0.0
    most: float = np.inf  # that any part of a plan may use


@kernel
def by_level(rows: Ints, labels: Labels) -> Ints:
    """The lowest level first. Within a level, the rows keep their order."""
    return sorted_by(labels.use[:, 0].copy(), sorted_by(labels.use[:, 1].copy(), rows))


@inlined
def is_same_level(use: Floats, one: int, other: int) -> bool:
    return bool(use[one, 0] == use[other, 0] and use[one, 1] == use[other, 1])


@kernel
def unpriced(contest: Contest, labels: Labels, resources: tuple[Resource, Resource]) -> Contest:
    """Without the charges for the resources. A label that uses more than is allowed gets an infinite cost."""
    cost = contest.cost.copy()
    for row in range(len(cost)):
        for number, resource in enumerate(resources):
            use = labels.use[row, number]
            cost[row] = cost[row] - resource.price * use if use <= resource.most else np.inf
    return Contest(cost, contest.exposure, contest.ceiling, contest.loophole)


@kernel
def within_margin(rows: Ints, labels: Labels, priced: Contest, margin: float, lowered_by: Floats) -> Ints:
    """Without the labels that a mix of others beats by the margin. The lowest level stays, as it fits every limit."""
    exposures = len(priced.ceiling)
    share = np.zeros(exposures)
    champions = new_roster(len(rows), priced, labels.crowding.copy())
    places = _enrol_champions(champions, rows, priced, margin, share)
    for place in range(places):  # A champion's own plan may cost more than its label, by the lowerings.
        champions.cost[place] += labels.lowered_by[champions.rows[place]]
    simplex = new_simplex(exposures)
    is_kept = np.ones(len(rows), np.bool_)
    for place, row in enumerate(rows):
        if not is_same_level(labels.use, rows[0], row):
            cap_shares(share, priced, row, margin + labels.lowered_by[row] + lowered_by[row])
            trial = Trial(row, 0, places, margin + lowered_by[row])
            is_kept[place] = best_mix(champions, priced, trial, share, 0.0, simplex) > 0
    return rows[is_kept]


@kernel
def _enrol_champions(champions: Roster, rows: Ints, priced: Contest, margin: float, share: Floats) -> int:
    """A few labels, of which one is nearly the best at any prices. Any choice of them leaves the bound valid."""
    count = 0
    for row in sorted_by(priced.cost, rows):
        cap_shares(share, priced, row, margin)
        if first_within(champions, 0, count, priced, row, share, _CHAMPIONS_APART * margin) < 0:
            enrol(champions, count, priced, row)
            count += 1
    return count
