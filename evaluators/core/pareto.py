"""Sets of losses, all to be minimised: filtering, thinning and the knee."""

import moocore
import numpy as np

from instances.arrays import Floats, Ints

REFERENCE = 1.1  # in every objective, once the ideal is at 0 and the nadir at 1


def normalised(objective_values: Floats, against: Floats | None = None) -> Floats:
    basis = objective_values if against is None else against
    span = np.ptp(basis, axis=0)
    return np.asarray(
        (objective_values - basis.min(axis=0)) / np.where(span > 0, span, np.maximum(np.abs(basis[0]), 1e-12))
    )


def nondominated(objective_values: Floats) -> Ints:
    """Rows in the order of the first objective. Differences that are only rounding do not count."""
    if not len(objective_values):
        return np.zeros(0, np.int64)
    ranks = np.zeros(objective_values.shape)
    for column, values in enumerate(objective_values.T):
        order = np.argsort(values)
        ranks[order[1:], column] = np.cumsum(np.diff(values[order]) > 1e-11 * np.abs(values[order][1:]))
    _, first = np.unique(ranks, axis=0, return_index=True)
    return np.asarray(first[moocore.is_nondominated(ranks[first])])


def thinned(objective_values: Floats, count: int) -> Ints:
    """Drops the points that add least hypervolume, and the best in each objective last."""
    kept = np.arange(len(objective_values))
    scaled = normalised(objective_values) if len(objective_values) else objective_values
    while len(kept) > count:
        worth = moocore.hv_contributions(scaled[kept], ref=np.full(objective_values.shape[1], REFERENCE))
        worth[scaled[kept].argmin(axis=0)] += 10
        kept = np.delete(kept, np.argsort(worth, kind="stable")[: 1 + (len(kept) - count) // 200])
    return kept


def knee(objective_values: Floats) -> int:
    """The point that lies farthest below the plane through the extremes, on normalised objectives."""
    return int(np.argmin(normalised(objective_values).sum(axis=1)))
