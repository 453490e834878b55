"""What a fleet of cable sections has in common, fitted by marginal likelihood.

Section i has the intensity weight[i] * rate * length[i] * beta * age^(beta - 1), with gamma-distributed weights.
The likelihood has two factors: how many failures each section had, and when in its records they fell. In the
second, a section's own ln beta is normal about the fleet's, with the standard deviation `beta_spread`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from evaluators.renewal.gamma_poisson import best_rate, log_marginal, rate_information
from evaluators.renewal.weibull import MAX_BETA, MIN_BETA
from instances.arrays import Floats
from instances.renewal.failure_records import History

LOG_BETAS = np.linspace(np.log(MIN_BETA), np.log(MAX_BETA), 481)
MIN_SPREAD = 0.01  # the step of LOG_BETAS, which cannot resolve less

# Priors, which decide only what the records leave open. Each is normal.
_LOG_BETA_DEVIATION = 0.6  # about 0: beta is between 0.3 and 3.2 with 95 %
_LOG_SHAPE_MEAN = np.log(2.0)
_LOG_SHAPE_DEVIATION = 1.5
_SPREAD_DEVIATION = 0.15  # about 0; a spread found by chance would let a few late failures set a steep trend

_SHAPE_STRATA = 20
_NEGLIGIBLE_LOG_DENSITY = 12.0

Minimiser = Callable[[Callable[[Floats], float], Floats, Floats], Floats]  # of a function, between two corners


class Fleet(NamedTuple):
    log_beta: float
    log_shape: float
    beta_spread: float


_LOWEST = Fleet(LOG_BETAS[0], np.log(0.02), MIN_SPREAD)
_HIGHEST = Fleet(LOG_BETAS[-1], np.log(1000.0), 1.5)
_START = Fleet(0.0, _LOG_SHAPE_MEAN, 0.2)


class FleetDraws(NamedTuple):
    """Samples of the fleet's parameters from their posterior."""

    log_beta: Floats
    shape: Floats
    rate: Floats
    beta_spread: Floats


@dataclass(frozen=True)
class Records:
    """A fleet's histories as arrays by section."""

    counts: Floats
    length_km: Floats  # 1 throughout, if no section has a length
    start_days: Floats
    end_days: Floats
    unit_days: float  # the unit of age in `exposure`, which keeps its powers small
    log_timing: Floats  # by section and LOG_BETAS: the log likelihood of the failures' dates, given their number
    timing: Floats

    def exposure(self, beta: Floats | float, section: int | slice = slice(None)) -> Floats:
        """The failures expected in the time of the records, at a rate and a weight of 1."""
        start = self.start_days[section] / self.unit_days
        end = self.end_days[section] / self.unit_days
        return np.asarray(self.length_km[section] * (end**beta - start**beta))


def fleet_records(histories: list[History]) -> Records:
    start_days = np.array([history.start_days for history in histories])
    end_days = np.array([history.end_days for history in histories])
    counts = np.array([float(len(history.failure_days)) for history in histories])
    known_km = [history.length_m / 1000 for history in histories if history.length_m]
    usual_km = float(np.mean(known_km)) if known_km else 1.0
    length_km = np.array([history.length_m / 1000 if history.length_m else usual_km for history in histories])
    log_timing = np.array([_log_timing(history) for history in histories])
    if not counts.any():  # half a failure is assumed in the whole fleet (Jeffreys's prior)
        km_days = length_km * (end_days - start_days)
        counts = 0.5 * km_days / km_days.sum()
    unit_days = float(np.average(end_days, weights=length_km))
    return Records(counts, length_km, start_days, end_days, unit_days, log_timing, np.exp(log_timing))


def days_with_failures(history: History) -> Floats:
    """Ages at noon. Failures of one day probably have one cause, so they count once towards a trend."""
    return np.asarray(np.unique(np.floor(history.failure_days)) + 0.5)


def _log_timing(history: History) -> Floats:
    days = days_with_failures(history)
    betas = np.exp(LOG_BETAS)
    share_recorded = 1 - (history.start_days / history.end_days) ** betas
    log_ages = np.log(days / history.end_days).sum()
    values = len(days) * np.log(betas / share_recorded) + betas * log_ages
    return np.asarray(values - values.max())


def log_posterior(records: Records, fleet: Fleet) -> float:
    """Up to a constant. The rate is integrated out by Laplace's method."""
    shape = np.exp(fleet.log_shape)
    expected = fleet_rate(records, fleet) * records.exposure(np.exp(fleet.log_beta))
    of_counts = log_marginal(records.counts, expected, shape)
    of_rate = -0.5 * np.log(rate_information(records.counts, expected, shape))
    own_betas = np.exp(-0.5 * ((LOG_BETAS - fleet.log_beta) / fleet.beta_spread) ** 2)
    near = np.flatnonzero(own_betas > 1e-30)
    band = slice(near[0], near[-1] + 1)
    of_dates = np.log(records.timing[:, band] @ own_betas[band] / own_betas.sum() + 1e-300).sum()
    return float(of_counts + of_rate + of_dates + _log_prior(fleet))


def _log_prior(fleet: Fleet) -> float:
    deviations = (
        fleet.log_beta / _LOG_BETA_DEVIATION,
        (fleet.log_shape - _LOG_SHAPE_MEAN) / _LOG_SHAPE_DEVIATION,
        fleet.beta_spread / _SPREAD_DEVIATION,
    )
    return -0.5 * float(np.square(deviations).sum())


def fleet_rate(records: Records, fleet: Fleet) -> float:
    return best_rate(records.counts, records.exposure(np.exp(fleet.log_beta)), np.exp(fleet.log_shape))


def by_quasi_newton(cost: Callable[[Floats], float], lowest: Floats, highest: Floats) -> Floats:
    bounds = list(zip(lowest, highest, strict=True))
    found = minimize(cost, np.array(_START), method="L-BFGS-B", jac="3-point", bounds=bounds, options={"ftol": 1e-12})
    return np.asarray(found.x)


def fit_fleet(records: Records, minimise: Minimiser = by_quasi_newton) -> Fleet:
    best = minimise(lambda point: -log_posterior(records, Fleet(*point)), np.array(_LOWEST), np.array(_HIGHEST))
    return Fleet(*best.tolist())


def draw_fleets(records: Records, best: Fleet, runs: int, random: np.random.Generator) -> FleetDraws:
    """Beta, the shape and the spread are nearly independent, so each is drawn with the others at their best."""
    log_beta = _quantiles(records, best, "log_beta", _even_levels(runs))
    spread = _quantiles(records, best, "beta_spread", _even_levels(runs))
    log_shape = random.permutation(_quantiles(records, best, "log_shape", _even_levels(runs)))
    # The best rate follows beta closely. How far the true rate may lie from it depends on the shape.
    knots = np.linspace(log_beta[0], log_beta[-1], 25)
    log_rates = [np.log(fleet_rate(records, best._replace(log_beta=knot))) for knot in knots]
    log_rate = np.interp(log_beta, knots, log_rates)
    for stratum in np.array_split(np.argsort(log_shape), min(_SHAPE_STRATA, runs)):
        fleet = best._replace(log_shape=float(log_shape[stratum].mean()))
        log_rate[stratum] += _log_rate_errors(records, fleet, random.permutation(_even_levels(len(stratum))))
    return FleetDraws(log_beta, np.exp(log_shape), np.exp(log_rate), spread)


def _even_levels(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _quantiles(records: Records, best: Fleet, name: str, levels: Floats) -> Floats:
    """Of one parameter, from a grid that closes in on where its density lies."""
    low = getattr(_LOWEST, name)
    high = getattr(_HIGHEST, name)
    for points in (15, 15, 41):
        grid = np.linspace(low, high, points)
        log_density = np.array([log_posterior(records, best._replace(**{name: value})) for value in grid])
        likely = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE_LOG_DENSITY)
        low = grid[max(likely[0] - 1, 0)]
        high = grid[min(likely[-1] + 1, points - 1)]
    return _inverse_distribution(grid, log_density, levels)


def _log_rate_errors(records: Records, fleet: Fleet, levels: Floats) -> Floats:
    shape = np.exp(fleet.log_shape)
    expected = fleet_rate(records, fleet) * records.exposure(np.exp(fleet.log_beta))
    reach = min(7 / np.sqrt(rate_information(records.counts, expected, shape)), 15.0)
    grid = np.linspace(-reach, reach, 61)
    return _inverse_distribution(grid, log_marginal(records.counts, np.exp(grid)[:, None] * expected, shape), levels)


def _inverse_distribution(grid: Floats, log_density: Floats, levels: Floats) -> Floats:
    density = np.exp(log_density - log_density.max())
    below = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
    return np.asarray(np.interp(levels, below / below[-1], grid))
