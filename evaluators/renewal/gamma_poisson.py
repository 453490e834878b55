"""Counts of events that are Poisson, each about its own multiple of what was expected.

The multiples, or weights, are gamma distributed with mean 1. The larger their `shape`, the more alike they are.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from instances.arrays import Floats


def log_marginal(counts: Floats, expected: Floats, shape: float) -> Floats:
    """The negative-binomial log likelihood of the counts, summed over the last axis of `expected`."""
    of_shape = gammaln(shape + counts) - gammaln(shape) - gammaln(counts + 1)
    of_expected = xlogy(counts, expected / shape) - (shape + counts) * np.log1p(expected / shape)
    return np.asarray(of_shape.sum() + of_expected.sum(axis=-1))


def mean_weight(counts: Floats | float, expected: Floats | float, shape: float) -> Floats:
    """The posterior mean: a short record moves a weight only a little from 1."""
    return np.asarray((shape + counts) / (shape + expected))


def best_rate(counts: Floats, exposure: Floats, shape: float) -> float:
    """The likeliest events per unit of exposure, by Newton's method on its logarithm. Needs a count above zero."""
    rate = counts.sum() / exposure.sum()
    for _ in range(100):
        expected = rate * exposure
        fitted = expected * mean_weight(counts, expected, shape)
        step = (counts - fitted).sum() / rate_information(counts, expected, shape)
        rate *= np.exp(min(max(step, -1.0), 1.0))
        if abs(step) < 1e-8:
            break
    return float(rate)


def rate_information(counts: Floats, expected: Floats, shape: float) -> float:
    """One over the variance of the logarithm of the best rate."""
    return float((expected * shape * (shape + counts) / (shape + expected) ** 2).sum())
