"""Each section's failure process and forecast, from its own records and its fleet's together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.renewal.fleet_fit import (
    LOG_BETAS,
    Fleet,
    FleetDraws,
    Minimiser,
    Records,
    by_quasi_newton,
    days_with_failures,
    draw_fleets,
    fit_fleet,
    fleet_rate,
    fleet_records,
)
from evaluators.renewal.gamma_poisson import mean_weight
from evaluators.renewal.section_fit import MIN_FAILURES, Forecast, Process, forecast_edges, section_seed
from evaluators.renewal.weibull import log_likelihood
from instances.arrays import Floats
from instances.renewal.failure_records import DAYS_PER_YEAR, History
from instances.schema.renewal import Fit

# Records that say as much about beta as this many failures since installation start to stand alone, and do so fully.
_STANDS_ALONE = (8.0, 20.0)


@dataclass(frozen=True)
class PooledSection:
    process: Process
    forecast: Forecast
    expected: float  # failures in the time of its records, at a weight of 1
    shape: float  # of its weight's prior
    count: float

    def share_left(self, length_share: float, dropped_failures: int) -> float:
        """Of the forecast, when only a share of the length stays, and the failures on the rest are dropped."""
        before = mean_weight(self.count, self.expected, self.shape)
        after = mean_weight(self.count - dropped_failures, length_share * self.expected, self.shape)
        return float(length_share * after / before)


class Estimate(NamedTuple):
    parameter: str
    value: float
    low: float
    high: float


class _FittedFleet(NamedTuple):
    records: Records
    best: Fleet
    rate: float
    draws: FleetDraws


class _OwnBeta(NamedTuple):
    log_mean: float
    log_deviation: float
    fleet_share: float  # how much of a change in the fleet's ln beta it follows


def pools(settings: Fit) -> bool:
    """Counts are Poisson, as pooling needs, only when a repair leaves the age as it was."""
    return settings.pooling and settings.q == 1 and not settings.fit_q


def fit_pooled(
    histories: list[History], settings: Fit, seed: int, minimise: Minimiser = by_quasi_newton
) -> tuple[list[PooledSection], list[Estimate]]:
    """The sections in the order given, and the fleet's parameters. Only the ranges depend on the seed."""
    by_name = sorted(histories, key=lambda history: history.section)  # sums then round alike in any order of rows
    records = fleet_records(by_name)
    best = fit_fleet(records, minimise)
    draws = draw_fleets(records, best, settings.runs, np.random.default_rng(seed))
    fleet = _FittedFleet(records, best, fleet_rate(records, best), draws)
    has_lengths = any(history.length_m for history in histories)
    sections = {}
    for index, history in enumerate(by_name):
        note = _note(history, len(histories), has_lengths)
        sections[history.section] = _pooled_section(history, index, fleet, settings, seed, note)
    return [sections[history.section] for history in histories], _fleet_estimates(fleet, has_lengths, settings)


def _pooled_section(
    history: History, index: int, fleet: _FittedFleet, settings: Fit, seed: int, note: str
) -> PooledSection:
    records, best, rate, draws = fleet
    count = float(records.counts[index])
    leeway = _leeway(history, np.exp(best.log_beta))
    own = _own_beta(records.log_timing[index], best.log_beta, np.hypot(best.beta_spread, leeway))
    beta = float(np.exp(own.log_mean))
    shape = float(1 / (np.exp(-best.log_shape) + leeway**2))
    expected = float(rate * records.exposure(np.exp(best.log_beta), index))
    fitted = float(expected * mean_weight(count, expected, shape))
    edges = forecast_edges(history, settings)
    yearly = np.diff(fitted * _cumulative(history, edges, beta))

    random = np.random.default_rng(section_seed(history, seed))
    log_betas = random.normal(own.log_mean + own.fleet_share * (draws.log_beta - best.log_beta), own.log_deviation)
    betas = np.exp(np.clip(log_betas, LOG_BETAS[0], LOG_BETAS[-1]))
    shapes = 1 / (1 / draws.shape + leeway**2)
    expected_by_run = draws.rate * records.exposure(np.exp(draws.log_beta), index)
    fitted_by_run = expected_by_run * random.standard_gamma(shapes + count) / (shapes + expected_by_run)
    means = fitted_by_run * (_cumulative(history, edges[-1], betas) - _cumulative(history, edges[0], betas))
    future = random.poisson(np.minimum(means, 1e15)).astype(float)

    alpha = float(_alpha_days(history, fitted, beta))
    process = Process(
        alpha,
        beta,
        1.0,
        _range(_alpha_days(history, fitted_by_run, betas), alpha, settings),
        _range(betas, beta, settings),
        (1.0, 1.0),
        log_likelihood(history.failure_days, history.start_days, history.end_days, alpha, beta, 1.0),
        note,
    )
    low, high = _range(future, float(yearly.sum()), settings)
    # A section that will probably not fail at all would otherwise have the range 0 to 0.
    return PooledSection(process, Forecast(yearly, low, max(high, 1.0), False), expected, shape, count)


def _leeway(history: History, beta: float) -> float:
    """From 0 to 1: the standard deviation by which a well-recorded section may differ beyond its fleet's spread."""
    information = float(len(days_with_failures(history)))  # on ln beta, for records that go back to installation
    if history.start_days > 0:
        half_span = min(beta * np.log(history.end_days / history.start_days) / 2, 50.0)
        information *= 1 - (half_span / np.sinh(half_span)) ** 2
    return float(np.interp(information, _STANDS_ALONE, (0.0, 1.0)))


def _own_beta(log_timing: Floats, fleet_log_beta: float, spread: float) -> _OwnBeta:
    log_density = log_timing - 0.5 * ((LOG_BETAS - fleet_log_beta) / spread) ** 2
    density = np.exp(log_density - log_density.max())
    density /= density.sum()
    mean = float(density @ LOG_BETAS)
    variance = float(density @ (LOG_BETAS - mean) ** 2)
    return _OwnBeta(mean, variance**0.5, min(variance / spread**2, 1.0))


def _cumulative(history: History, age_days: Floats | float, beta: Floats | float) -> Floats:
    """The failures expected from installation to an age, for each one expected in the time of the records."""
    return np.asarray((age_days / history.end_days) ** beta / (1 - (history.start_days / history.end_days) ** beta))


def _alpha_days(history: History, fitted: Floats | float, beta: Floats | float) -> Floats:
    since_installation = np.maximum(fitted * _cumulative(history, history.end_days, beta), 1e-20)
    return np.asarray(history.end_days * since_installation ** (-1 / beta))


def _range(draws: Floats, value: float, settings: Fit) -> tuple[float, float]:
    """The central share `confidence` of the draws, widened to hold the estimate."""
    ordered = np.sort(draws)
    outside = int(len(draws) * (1 - settings.confidence) / 2)
    return min(float(ordered[outside]), value), max(float(ordered[-1 - outside]), value)


def _note(history: History, fleet_size: int, has_lengths: bool) -> str:
    notes = []
    if len(days_with_failures(history)) < MIN_FAILURES:
        instead = "the fleet's is used" if fleet_size > 1 else "a constant rate is the starting point"
        notes.append(f"too few failures for a trend of its own: {instead}")
    if has_lengths and not history.length_m:
        notes.append("no length: the mean of the known lengths is used")
    return "; ".join(notes)


def _fleet_estimates(fleet: _FittedFleet, has_lengths: bool, settings: Fit) -> list[Estimate]:
    records, best, rate, draws = fleet
    beta = np.exp(best.log_beta)
    betas = np.exp(draws.log_beta)
    age_years = records.unit_days / DAYS_PER_YEAR
    rate_name = "failures_per_km_year" if has_lengths else "failures_per_section_year"
    rows = (
        ("beta", beta, betas),
        ("beta_spread", best.beta_spread, draws.beta_spread),
        ("weight_shape", np.exp(best.log_shape), draws.shape),
        ("mean_age_years", age_years, np.array([age_years])),
        (rate_name, rate * beta / age_years, draws.rate * betas / age_years),
    )
    return [Estimate(name, float(value), *_range(drawn, float(value), settings)) for name, value, drawn in rows]
