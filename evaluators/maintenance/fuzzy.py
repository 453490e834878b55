"""Mamdani inference: min for "and", max to combine rules, and the centroid."""

import numpy as np

from instances.arrays import Floats
from instances.maintenance.fuzzy import RuleBase

_GRID_POINTS = 2001


def _membership(triangle: Floats, values: Floats) -> Floats:
    left, peak, right = triangle
    rising = (values - left) / (peak - left) if peak > left else np.where(values >= left, 1.0, 0.0)
    falling = (right - values) / (right - peak) if right > peak else np.where(values <= right, 1.0, 0.0)
    return np.where(np.isnan(values), 0.0, np.clip(np.minimum(rising, falling), 0.0, 1.0))


def rate_factors(base: RuleBase, inputs: Floats) -> Floats:
    """A factor for each row of inputs. A rule on a missing input does not fire, and with none firing it is 1."""
    output = base.triangles[base.variable == inputs.shape[1]]
    if not len(base.rules):
        return np.ones(len(inputs))
    cases, case_of = np.unique(np.nan_to_num(inputs, nan=-1.0), axis=0, return_inverse=True)
    cases[cases < 0] = np.nan
    grid = np.linspace(output.min(), output.max(), _GRID_POINTS)
    combined = np.zeros((len(cases), len(grid)))
    for *conditions, conclusion in base.rules:
        strength = np.ones(len(cases))
        for variable, term in enumerate(conditions):
            if term >= 0:
                peaks = base.triangles[base.variable == variable, 1]
                values = np.clip(cases[:, variable], peaks.min(), peaks.max())  # the outer sets are shoulders
                strength = np.minimum(strength, _membership(base.triangles[term], values))
        np.maximum(combined, np.minimum(strength[:, None], _membership(base.triangles[conclusion], grid)), out=combined)
    area = combined.sum(axis=1)
    return np.asarray(np.divide(combined @ grid, area, out=np.ones(len(cases)), where=area > 0)[case_of.ravel()])
