"""Pareto fronts: filtering, thinning and the knee. A row is a point, and every objective is minimised."""

import moocore
import numpy as np

from instances.arrays import Floats, Ints

REFERENCE = 1.1  # of the hypervolume in every objective, once the ideal is at 0 and the nadir at 1
_ROUNDING = 1e-11  # relative
_EXTREME_BONUS = 10  # more than any point's hypervolume contribution


def normalised(objective_values: Floats, against: Floats | None = None) -> Floats:
    """Scaled so that each objective runs from 0 to 1 over the points `against`, or over these points themselves."""
    basis = objective_values if against is None else against
    span = np.ptp(basis, axis=0)
    scale = np.where(span > 0, span, np.maximum(np.abs(basis[0]), 1e-12))
    return np.asarray((objective_values - basis.min(axis=0)) / scale)


def archive_rows(objective_values: Floats) -> Ints:
    """The rows that no other row dominates, in the order of their values. Of equal rows, the first is kept.

    Every Pareto archive goes by this rule. One that prefers newcomers to equal members lists the newcomers first.
    """
    _, distinct = np.unique(objective_values, axis=0, return_index=True)
    return np.asarray(distinct[moocore.is_nondominated(objective_values[distinct])])


def nondominated(objective_values: Floats) -> Ints:
    """As `archive_rows`, but values that differ only by rounding count as equal."""
    if not len(objective_values):
        return np.zeros(0, np.int64)
    ranks = np.zeros(objective_values.shape)
    for column, values in enumerate(objective_values.T):
        order = np.argsort(values)
        ascending = values[order]
        is_step_up = np.diff(ascending) > _ROUNDING * np.abs(ascending[1:])
        ranks[order[1:], column] = np.cumsum(is_step_up)
    return archive_rows(ranks)


def thinned(objective_values: Floats, count: int) -> Ints:
    """At most `count` rows. Drops the points that add least hypervolume, and the best in each objective last."""
    kept = np.arange(len(objective_values))
    if len(kept) <= count:
        return kept
    scaled = normalised(objective_values)
    reference = np.full(objective_values.shape[1], REFERENCE)
    while len(kept) > count:
        contribution = moocore.hv_contributions(scaled[kept], ref=reference)
        contribution[scaled[kept].argmin(axis=0)] += _EXTREME_BONUS
        drop_count = 1 + (len(kept) - count) // 200  # one at a time, unless the surplus is large
        kept = np.delete(kept, np.argsort(contribution, kind="stable")[:drop_count])
    return kept


def knee(objective_values: Floats) -> int:
    """The point that lies farthest below the plane through the extremes, on normalised objectives."""
    return int(np.argmin(normalised(objective_values).sum(axis=1)))
