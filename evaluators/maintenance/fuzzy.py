"""Mamdani inference, which turns an asset's age, condition and history into a factor on its failure rate.

A rule is as strong as its weakest condition, and cuts its output set off at that strength. The rules combine by
their maximum, and the factor is the centroid of the resulting shape.
"""

import numpy as np

from instances.arrays import Floats, Ints
from instances.maintenance.fuzzy import FACTOR, NO_CONDITION, RuleBase

_GRID_POINTS = 2001


def rate_factors(base: RuleBase, inputs: Floats) -> Floats:
    """A factor for each row of inputs. A rule on a missing input does not fire, and with none firing it is 1."""
    if not len(base.rules):
        return np.ones(len(inputs))
    distinct_inputs, row_of_asset = _distinct_rows(inputs)
    output_sets = base.triangles[base.variable == FACTOR]
    grid = np.linspace(output_sets.min(), output_sets.max(), _GRID_POINTS)
    combined = np.zeros((len(distinct_inputs), len(grid)))
    for rule in base.rules:
        strength = _strength(base, rule[:FACTOR], distinct_inputs)
        conclusion = _membership(base.triangles[rule[FACTOR]], grid)
        np.maximum(combined, np.minimum(strength[:, None], conclusion), out=combined)
    area = combined.sum(axis=1)
    centroids = np.divide(combined @ grid, area, out=np.ones(len(area)), where=area > 0)
    return np.asarray(centroids[row_of_asset])


def _distinct_rows(inputs: Floats) -> tuple[Floats, Ints]:
    """NaN never equals itself, so -1 stands in for a missing input while rows are compared."""
    distinct, row_of_asset = np.unique(np.nan_to_num(inputs, nan=-1.0), axis=0, return_inverse=True)
    distinct[distinct < 0] = np.nan
    return distinct, row_of_asset.ravel()


def _strength(base: RuleBase, conditions: Ints, inputs: Floats) -> Floats:
    strength = np.ones(len(inputs))
    for variable, fuzzy_set in enumerate(conditions):
        if fuzzy_set != NO_CONDITION:
            # A value beyond the outermost peak belongs fully to the outermost set.
            peaks = base.triangles[base.variable == variable, 1]
            values = np.clip(inputs[:, variable], peaks.min(), peaks.max())
            strength = np.minimum(strength, _membership(base.triangles[fuzzy_set], values))
    return strength


def _membership(triangle: Floats, values: Floats) -> Floats:
    left, peak, right = triangle
    rising = (values - left) / (peak - left) if peak > left else np.where(values >= left, 1.0, 0.0)
    falling = (right - values) / (right - peak) if right > peak else np.where(values <= right, 1.0, 0.0)
    return np.where(np.isnan(values), 0.0, np.clip(np.minimum(rising, falling), 0.0, 1.0))
