"""Fits the distributions of the `durations` table to recorded durations, and tests each fit.

A distribution gets the records' mean and spread. The test is Kolmogorov and Smirnov's. Its printed tables hold only
for parameters that were known beforehand, and would pass almost any fit. So the p-value comes from samples of the
fitted distribution, each of which is rounded and fitted as the records were (a parametric bootstrap).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from instances.arrays import Floats
from instances.network.durations import shape_parameters

FAMILIES = ("exponential", "weibull", "gamma", "lognormal", "normal", "beta")
FEWEST_RECORDS = 8
MOST_TESTED = 2000
LEVEL = 0.1  # a fit is rejected at a p-value of this or less, as in Zemīte's section 2.4
_SAMPLES = 299
_LEAST_CV, _MOST_CV = 0.001, 10.0  # as the table allows
_ROUNDING_HOURS = (1, 1 / 2, 1 / 4, 1 / 6, 1 / 10, 1 / 12, 1 / 60, 1 / 100)


class Fitted(NamedTuple):
    """As a row of the `durations` table."""

    distribution: str
    mean_hours: float
    cv: float | None = None
    max_over_mean: float | None = None


class Tested(NamedTuple):
    fitted: Fitted
    distance: float  # the largest between the records' distribution function and the fitted one
    p_value: float


class _CutNormal(NamedTuple):
    """A normal distribution without its negative part. scipy's `truncnorm` takes many times as long."""

    centre: Floats
    deviation: Floats

    def cdf(self, hours: Floats) -> Floats:
        normal = stats.norm(*self)
        return np.asarray(1 - normal.sf(hours) / normal.sf(0))

    def rvs(self, size: tuple[int, int], random_state: np.random.Generator) -> Floats:
        normal = stats.norm(*self)
        return np.asarray(normal.isf((1 - random_state.random(size)) * normal.sf(0)))


def tested_fits(hours: Floats, random: np.random.Generator) -> list[Tested]:
    """Every family. Of very many records, a random part is tested."""
    step_hours = _rounding_step(hours)
    part = hours if len(hours) <= MOST_TESTED else random.choice(hours, MOST_TESTED, replace=False)
    tests = []
    for family in FAMILIES:
        samples = _distribution(family, _estimates(family, part[None])).rvs((_SAMPLES, len(part)), random_state=random)
        if step_hours:
            samples = np.round(samples / step_hours) * step_hours
        distance, *by_chance = _distances(family, np.vstack((part, samples)))
        p_value = (1 + np.sum(np.array(by_chance) >= distance - 1e-9)) / (1 + _SAMPLES)
        mean_hours, cv, max_over_mean = _estimates(family, hours[None])[0]
        fitted = Fitted(
            family, mean_hours, None if family == "exponential" else cv, max_over_mean if family == "beta" else None
        )
        tests.append(Tested(fitted, distance, p_value))
    return tests


def chosen(tests: list[Tested]) -> Tested:
    """The nearest fit that passes, or the nearest of all. One with fewer parameters goes first, if it passes."""
    parameters = {"exponential": 1, "beta": 3}
    if passed := [test for test in tests if test.p_value > LEVEL]:
        return min(passed, key=lambda test: (parameters.get(test.fitted.distribution, 2), test.distance))
    return min(tests, key=lambda test: test.distance)


def shares_below(fitted: Fitted, hours: Floats) -> Floats:
    """The fitted distribution function."""
    return np.asarray(_distribution(fitted.distribution, np.array([fitted[1:]], dtype=float)).cdf(hours)[0])


def _rounding_step(hours: Floats) -> float:
    """The step in which the records were written down, or 0. Ten minutes may be written as 0.17 hours."""
    for step in _ROUNDING_HOURS:
        if np.abs(hours - np.round(hours / step) * step).max() <= min(0.005, step / 20):
            return step
    return 0.0


def _estimates(family: str, samples: Floats) -> Floats:
    """The mean, `cv` and `max_over_mean` of each row of samples."""
    mean = np.maximum(samples.mean(axis=1), 1e-12)
    cv = np.clip(_lognormal_cv(samples) if family == "lognormal" else samples.std(axis=1) / mean, _LEAST_CV, _MOST_CV)
    # A beta's end is taken to lie as far beyond the longest record as that lies beyond the next.
    next_longest, longest = np.partition(samples, -2, axis=1)[:, -2:].T
    max_over_mean = np.maximum((2 * longest - next_longest) / mean, 1.001 * (1 + cv**2))  # with room for the spread
    return np.column_stack((mean, _before_cutting(cv) if family == "normal" else cv, max_over_mean))


def _lognormal_cv(samples: Floats) -> Floats:
    """From the logarithms, since a few long records would sway the spread itself. A 0 counts as half the next least."""
    least = samples.min(axis=1, keepdims=True, where=samples > 0, initial=samples.max() or 1.0)
    return np.asarray(np.sqrt(np.expm1(np.minimum(np.log(np.maximum(samples, least / 2)).var(axis=1), 100))))


def _before_cutting(cv: Floats) -> Floats:
    """The table gives a normal distribution's `cv` before it is cut off at 0, which lessens the spread."""
    before = np.geomspace(_LEAST_CV, _MOST_CV, 400)
    hazard = stats.norm.pdf(1 / before) / stats.norm.cdf(1 / before)
    after = before * np.sqrt(1 - hazard / before - hazard**2) / (1 + before * hazard)
    return np.asarray(np.interp(cv, after, before))


def _distribution(family: str, estimates: Floats) -> Any:
    """What Monte Carlo would draw from, for each row of estimates."""
    if family == "exponential":
        return stats.expon(scale=estimates[:, :1])
    parameters = np.array([shape_parameters(family, cv, max_over_mean) for _, cv, max_over_mean in estimates])
    shape, second_shape, scale = parameters.T[..., None]
    scale = scale * estimates[:, :1]
    if family == "normal":
        return _CutNormal(scale, shape * scale)
    if family == "beta":
        return stats.beta(shape, second_shape, scale=scale)
    return {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}[family](shape, scale=scale)


def _distances(family: str, samples: Floats) -> Floats:
    """Of each row of samples from the distribution that is fitted to it."""
    count = samples.shape[1]
    below = _distribution(family, _estimates(family, samples)).cdf(np.sort(samples, axis=1))
    return np.asarray(np.abs(below - (np.arange(count) + 0.5) / count).max(axis=1) + 0.5 / count)
