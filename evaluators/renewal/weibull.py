"""Kernels of the Weibull generalised renewal process (Kijima I).

After a failure at age t the virtual age is q t. Between two failures it runs from a to b, and the likelihood
of the gap is hazard(b) * exp((a / alpha)^beta - (b / alpha)^beta). Late records start at q times their age.

`failures`, `start` and `end` are ages in days: of each failure, and at both ends of the records.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from instances.arrays import Floats

MIN_BETA = 0.1
MAX_BETA = 12.0
MAX_FAILURES_PER_RUN = 10_000


class _Exposure(NamedTuple):
    """Sums over the gaps between failures, with ages as shares of `end` so that their powers stay small."""

    total: float  # of b^beta - a^beta
    slope: float  # the total's first derivative in beta
    curvature: float  # its second
    log_failure_ages: float  # the sum of ln b over the gaps that end in a failure


class Profile(NamedTuple):
    """The best fit at each of several values of q."""

    alpha: Floats
    beta: Floats
    log_likelihood: Floats
    log_alpha_error: Floats  # the standard error of ln alpha
    log_beta_error: Floats


@kernel
def _exposure(failures: Floats, start: float, end: float, beta: float, q: float) -> _Exposure:
    total = slope = curvature = log_failure_ages = 0.0
    last_repair = start
    for gap in range(len(failures) + 1):
        ends_in_failure = gap < len(failures)
        gap_end = failures[gap] if ends_in_failure else end
        age_before = q * last_repair / end
        age_after = (q * last_repair + gap_end - last_repair) / end
        for age, sign in ((age_after, 1.0), (age_before, -1.0)):
            if age > 0:
                log_age = math.log(age)
                term = sign * age**beta
                total += term
                slope += term * log_age
                curvature += term * log_age**2
                if ends_in_failure and sign > 0:
                    log_failure_ages += log_age
        last_repair = gap_end
    return _Exposure(total, slope, curvature, log_failure_ages)


@kernel
def _beta_information(exposure: _Exposure, count: int, beta: float) -> float:
    """Minus the second derivative in beta of the log likelihood, with alpha kept at its best."""
    return count / beta**2 + count * (exposure.curvature / exposure.total - (exposure.slope / exposure.total) ** 2)


@kernel
def log_likelihood(failures: Floats, start: float, end: float, alpha: float, beta: float, q: float) -> float:
    exposure = _exposure(failures, start, end, beta, q)
    log_scale = math.log(end / alpha)
    log_hazards = len(failures) * (math.log(beta / end) + beta * log_scale) + (beta - 1) * exposure.log_failure_ages
    cumulative_hazard = exposure.total * math.exp(min(beta * log_scale, 600.0))  # capped against overflow
    return log_hazards - cumulative_hazard


@kernel
def log_likelihoods(failures: Floats, start: float, end: float, parameters: Floats) -> Floats:
    """The log likelihood of each row of alpha, beta and q."""
    values = np.zeros(len(parameters))
    for row in range(len(parameters)):
        alpha, beta, q = parameters[row]
        values[row] = log_likelihood(failures, start, end, alpha, beta, q)
    return values


@kernel
def best_alpha(failures: Floats, start: float, end: float, beta: float, q: float, count: float) -> float:
    """The scale at which the records are expected to hold `count` failures: the best, if that is their number."""
    return float(end * (_exposure(failures, start, end, beta, q).total / count) ** (1 / beta))


@kernel
def best_beta(failures: Floats, start: float, end: float, q: float) -> float:
    """Newton's method on the gradient of the likelihood at its best alpha, kept inside a shrinking bracket."""
    count = len(failures)
    low, high = MIN_BETA, MAX_BETA
    beta = 1.5
    for _ in range(100):
        exposure = _exposure(failures, start, end, beta, q)
        gradient = count / beta + exposure.log_failure_ages - count * exposure.slope / exposure.total
        if gradient > 0:
            low = beta
        else:
            high = beta
        next_beta = beta + gradient / _beta_information(exposure, count, beta)
        if abs(next_beta - beta) < 1e-11 or high - low < 1e-11:
            break
        beta = next_beta if low < next_beta < high else (low + high) / 2
    return beta


@kernel
def profile(failures: Floats, start: float, end: float, q_values: Floats) -> Profile:
    count = len(failures)
    size = len(q_values)
    fits = Profile(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size))
    for row, q in enumerate(q_values):
        beta = best_beta(failures, start, end, q)
        alpha = best_alpha(failures, start, end, beta, q, count)
        exposure = _exposure(failures, start, end, beta, q)
        beta_variance = 1 / max(_beta_information(exposure, count, beta), 1e-9)
        log_alpha_per_beta = (exposure.slope / exposure.total - math.log(alpha / end)) / beta
        fits.alpha[row] = alpha
        fits.beta[row] = beta
        fits.log_likelihood[row] = log_likelihood(failures, start, end, alpha, beta, q)
        fits.log_alpha_error[row] = math.sqrt(1 / (count * beta**2) + log_alpha_per_beta**2 * beta_variance)
        fits.log_beta_error[row] = math.sqrt(beta_variance) / beta
    return fits


@kernel
def simulate_failures(
    alpha: float, beta: float, q: float, last_repair: float, edges: Floats, runs: int, seed: int
) -> Floats:
    """Failures between neighbouring `edges` of age, by run, given none between the last repair and the first edge."""
    np.random.seed(seed)
    counts = np.zeros((runs, len(edges) - 1))
    if q == 1:  # the repairs change nothing, so each period's count is Poisson
        for period in range(len(edges) - 1):
            mean = min((edges[period + 1] / alpha) ** beta - (edges[period] / alpha) ** beta, 1e12)
            for run in range(runs):
                counts[run, period] = np.random.poisson(mean)
        return counts
    for run in range(runs):
        age = edges[0]
        virtual_age = q * last_repair + age - last_repair
        period = 0
        for _ in range(MAX_FAILURES_PER_RUN):
            hazard_at_failure = (virtual_age / alpha) ** beta + np.random.exponential(1.0)
            age += alpha * hazard_at_failure ** (1 / beta) - virtual_age
            if age >= edges[-1]:
                break
            while age >= edges[period + 1]:
                period += 1
            counts[run, period] += 1
            virtual_age = q * age
    return counts
