"""Dominance by a mix of labels.

A label that no single rival dominates may still be beaten by one rival at low prices, and by another at high ones. The
final cost is linear in the figures, so at any prices the best of several labels is at least as good as any weighted
mean of them. If such a mix dominates the label, the label is needless.

The best mix is the answer to a very small linear programme, which the simplex method solves here:

    minimise    sum of weight x rival's cost + sum of share x surplus - the label's cost
    subject to  sum of weight x rival's exposure - surplus + spare = the label's exposure,   for each exposure
                sum of weights = 1

Its result is checked afresh from the weights, so rounding in the simplex steps cannot harm the bound.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import inlined, kernel, lean
from instances.arrays import Floats, Ints
from optmodels.placement.tree.contest import Contest
from optmodels.placement.tree.rosters import Roster, cheapest_rival, nearest_rival

_TINY = 1e-9


class Trial(NamedTuple):
    """The label in `row` against the rivals at these places of a roster, each of which is charged the handicap."""

    row: int
    start: int
    stop: int
    handicap: float


class Simplex(NamedTuple):
    """Room for one solve. Variables are numbered: the surpluses, the spares, and then the rivals' weights."""

    basic: Ints  # by row: the variable
    value: Floats  # by row
    inverse: Floats  # of the basis
    dual: Floats
    direction: Floats
    own_exposure: Floats  # of the label on trial


@kernel
def new_simplex(exposures: int) -> Simplex:
    rows = exposures + 1
    basic = np.zeros(rows, np.int64)
    return Simplex(basic, np.zeros(rows), np.zeros((rows, rows)), np.zeros(rows), np.zeros(rows), np.zeros(exposures))


@lean
def best_mix(
    rivals: Roster, contest: Contest, trial: Trial, share: Floats, tolerance: float, simplex: Simplex
) -> float:
    """By how much the best mix can be worse than the label. Gives up with infinity once that must pass the tolerance.

    `rival_in` then tells who is in the mix.
    """
    nearest = nearest_rival(rivals, trial.start, trial.stop, contest, trial.row, share)
    if nearest < 0:
        return np.inf
    for column in range(len(share)):
        simplex.own_exposure[column] = contest.exposure[trial.row, column]
    _start_from(nearest, rivals, simplex)
    for _ in range(3 * len(share) + 5):
        if _update_duals(rivals, share, simplex) + trial.handicap <= 0:
            break
        entering, least_possible = _entering(rivals, trial, share, simplex)
        if least_possible + trial.handicap > tolerance:
            return np.inf
        if entering < 0 or not _pivot(entering, rivals, simplex):
            break
    return _checked_shortfall(rivals, share, simplex) + trial.handicap


@inlined
def _extra_exposure(rivals: Roster, place: int, column: int, simplex: Simplex) -> float:
    return float(rivals.exposure[column, place] - simplex.own_exposure[column])


@lean
def rival_in(simplex: Simplex, row: int) -> int:
    """The place of the rival whose weight that row of the basis holds, or a negative number."""
    return int(simplex.basic[row] - 2 * (len(simplex.basic) - 1)) if simplex.value[row] > 0 else -1


@lean
def _start_from(rival: int, rivals: Roster, simplex: Simplex) -> None:
    """That rival has all the weight, and each exposure has a surplus or a spare to make up the difference."""
    exposures = len(simplex.basic) - 1
    for row in range(exposures + 1):
        for column in range(exposures + 1):
            simplex.inverse[row, column] = 0.0
    for row in range(exposures):
        extra = _extra_exposure(rivals, rival, row, simplex)
        simplex.basic[row] = row if extra > 0 else exposures + row
        simplex.value[row] = abs(extra)
        simplex.inverse[row, row] = -1.0 if extra > 0 else 1.0
        simplex.inverse[row, exposures] = abs(extra)
    simplex.basic[exposures] = 2 * exposures + rival
    simplex.value[exposures] = 1.0
    simplex.inverse[exposures, exposures] = 1.0


@lean
def _update_duals(rivals: Roster, share: Floats, simplex: Simplex) -> float:
    """Returns the objective, which is the dual of the last row."""
    exposures = len(share)
    for column in range(exposures + 1):
        simplex.dual[column] = 0.0
    for row in range(exposures + 1):
        variable = simplex.basic[row]
        if exposures <= variable < 2 * exposures:
            continue
        cost = share[variable] if variable < exposures else rivals.extra_cost[variable - 2 * exposures]
        for column in range(exposures + 1):
            simplex.dual[column] += cost * simplex.inverse[row, column]
    return float(simplex.dual[exposures])


@lean
def _entering(rivals: Roster, trial: Trial, share: Floats, simplex: Simplex) -> tuple[int, float]:
    """A variable that would lower the objective, or -1; and a lower bound on the objective.

    The negated duals are shares of the exposures. Once they are within their ranges, they are prices that the rest of
    the network might set, and no mix does better at them than the best single rival.
    """
    exposures = len(share)
    for column in range(exposures):
        if -simplex.dual[column] > share[column] + _TINY:
            return column, -np.inf
        if -simplex.dual[column] < -_TINY:
            return exposures + column, -np.inf
    best = cheapest_rival(rivals, trial.start, trial.stop, simplex.dual)
    least = rivals.extra_cost[best]
    for column in range(exposures):
        least -= simplex.dual[column] * _extra_exposure(rivals, best, column, simplex)
    objective = simplex.dual[exposures]
    return (2 * exposures + best if least < objective - _TINY * abs(objective) else -1), least


@lean
def _pivot(entering: int, rivals: Roster, simplex: Simplex) -> bool:
    """Brings the variable into the basis. Returns whether that could be done."""
    exposures = len(simplex.basic) - 1
    direction = simplex.direction
    leaving = -1
    step = np.inf
    for row in range(exposures + 1):
        if entering < exposures:
            direction[row] = -simplex.inverse[row, entering]
        elif entering < 2 * exposures:
            direction[row] = simplex.inverse[row, entering - exposures]
        else:
            direction[row] = simplex.inverse[row, exposures]
            for column in range(exposures):
                extra = _extra_exposure(rivals, entering - 2 * exposures, column, simplex)
                direction[row] += simplex.inverse[row, column] * extra
        if direction[row] > _TINY and simplex.value[row] / direction[row] < step:
            leaving = row
            step = simplex.value[row] / direction[row]
    if leaving < 0:
        return False
    for column in range(exposures + 1):
        simplex.inverse[leaving, column] /= direction[leaving]
    for row in range(exposures + 1):
        if row != leaving and direction[row] != 0:
            simplex.value[row] = max(simplex.value[row] - step * direction[row], 0.0)
            for column in range(exposures + 1):
                simplex.inverse[row, column] -= direction[row] * simplex.inverse[leaving, column]
    simplex.basic[leaving] = entering
    simplex.value[leaving] = step
    return True


@lean
def _checked_shortfall(rivals: Roster, share: Floats, simplex: Simplex) -> float:
    total_weight = 0.0
    worse_by = 0.0
    for row in range(len(simplex.basic)):
        if rival_in(simplex, row) >= 0:
            total_weight += simplex.value[row]
            worse_by += simplex.value[row] * rivals.extra_cost[rival_in(simplex, row)]
    for column in range(len(share)):
        extra = 0.0
        for row in range(len(simplex.basic)):
            if rival_in(simplex, row) >= 0:
                extra += simplex.value[row] * _extra_exposure(rivals, rival_in(simplex, row), column, simplex)
        worse_by += share[column] * max(extra, 0.0)
    return worse_by / total_weight if total_weight > 0 else np.inf
