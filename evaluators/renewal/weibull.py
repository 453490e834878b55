"""Kernels of the Weibull generalised renewal process (Kijima I).

After a failure at age t the virtual age is q t. Between two failures it runs from a to b, and the likelihood
of the gap is hazard(b) * exp((a / alpha)^beta - (b / alpha)^beta). Late records start at q times their age.
"""

import math

import numpy as np

from evaluators.core.jit import kernel
from instances.arrays import Floats

MIN_BETA, MAX_BETA = 0.1, 12.0
MAX_FAILURES_PER_RUN = 10_000


@kernel
def exposure_moments(
    failures: Floats, start: float, end: float, beta: float, q: float
) -> tuple[float, float, float, float]:
    """S = sum of b^beta - a^beta and its first two slopes in beta, and the sum of ln b at failures. Ages over `end`."""
    s0 = s1 = s2 = log_ages = 0.0
    last = start
    for i in range(len(failures) + 1):
        now = failures[i] if i < len(failures) else end
        for age, sign in (((q * last + now - last) / end, 1.0), (q * last / end, -1.0)):
            if age > 0:
                log_age, term = math.log(age), sign * age**beta
                s0, s1, s2 = s0 + term, s1 + term * log_age, s2 + term * log_age**2
                log_ages += log_age if sign > 0 and i < len(failures) else 0.0
        last = now
    return s0, s1, s2, log_ages


@kernel
def log_likelihood(failures: Floats, start: float, end: float, alpha: float, beta: float, q: float) -> float:
    s0, _, _, log_ages = exposure_moments(failures, start, end, beta, q)
    count, log_scale = len(failures), math.log(end / alpha)
    return (
        count * (math.log(beta / end) + beta * log_scale)
        + (beta - 1) * log_ages
        - s0 * math.exp(min(beta * log_scale, 600.0))
    )


@kernel
def log_likelihoods(failures: Floats, start: float, end: float, parameters: Floats) -> Floats:
    """For rows of alpha, beta and q."""
    values = np.zeros(len(parameters))
    for row in range(len(parameters)):
        values[row] = log_likelihood(failures, start, end, parameters[row, 0], parameters[row, 1], parameters[row, 2])
    return values


@kernel
def best_alpha(failures: Floats, start: float, end: float, beta: float, q: float, count: float) -> float:
    """The scale at which the records are expected to hold `count` failures: the best, if that is their number."""
    return float(end * (exposure_moments(failures, start, end, beta, q)[0] / count) ** (1 / beta))


@kernel
def best_beta(failures: Floats, start: float, end: float, q: float) -> float:
    """Newton's method on the gradient of the likelihood at its best alpha, kept inside a shrinking bracket."""
    count, low, high, beta = len(failures), MIN_BETA, MAX_BETA, 1.5
    for _ in range(100):
        s0, s1, s2, log_ages = exposure_moments(failures, start, end, beta, q)
        slope = count / beta + log_ages - count * s1 / s0
        curvature = -count / beta**2 - count * (s2 / s0 - (s1 / s0) ** 2)
        low, high = (beta, high) if slope > 0 else (low, beta)
        onward = beta - slope / curvature
        if abs(onward - beta) < 1e-11 or high - low < 1e-11:
            break
        beta = onward if low < onward < high else (low + high) / 2
    return beta


@kernel
def profile(failures: Floats, start: float, end: float, q_values: Floats) -> Floats:
    """For each q: the best alpha and beta, the likelihood there, and the standard errors of their logarithms."""
    table, count = np.zeros((len(q_values), 5)), len(failures)
    for row, q in enumerate(q_values):
        beta = best_beta(failures, start, end, q)
        alpha = best_alpha(failures, start, end, beta, q, count)
        s0, s1, s2, _ = exposure_moments(failures, start, end, beta, q)
        beta_variance = 1 / max(count / beta**2 + count * (s2 / s0 - (s1 / s0) ** 2), 1e-9)
        alpha_per_beta = (s1 / s0 - math.log(alpha / end)) / beta
        table[row, 0], table[row, 1], table[row, 2] = (
            alpha,
            beta,
            log_likelihood(failures, start, end, alpha, beta, q),
        )
        table[row, 3] = math.sqrt(1 / (count * beta**2) + alpha_per_beta**2 * beta_variance)
        table[row, 4] = math.sqrt(beta_variance) / beta
    return table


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
        now, virtual, period = edges[0], q * last_repair + edges[0] - last_repair, 0
        for _ in range(MAX_FAILURES_PER_RUN):
            now += alpha * ((virtual / alpha) ** beta + np.random.exponential(1.0)) ** (1 / beta) - virtual
            if now >= edges[-1]:
                break
            while now >= edges[period + 1]:
                period += 1
            counts[run, period] += 1
            virtual = q * now
    return counts
