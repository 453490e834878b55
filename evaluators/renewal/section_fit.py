"""A section's failure process fitted by maximum likelihood, with intervals and a forecast."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from scipy.special import gammaincinv

from evaluators.core.jit import in_threads
from evaluators.renewal.weibull import (
    MAX_BETA,
    MAX_FAILURES_PER_RUN,
    MIN_BETA,
    Profile,
    best_alpha,
    log_likelihood,
    profile,
    simulate_failures,
)
from instances.arrays import Flags, Floats
from instances.renewal.failure_records import DAYS_PER_YEAR, History
from instances.schema.renewal import Fit

MIN_FAILURES = 3
MIN_FAILURES_FOR_Q = 5
_Q_GRID = np.append(0.0, np.linspace(0.05, 1, 39) ** 2)  # finest near 0
_Q_REFINEMENTS = 5
_COURSE_RUNS = 500

Parameters = tuple[float, float, float]  # alpha, beta and q
Maximiser = Callable[[History, float | None], Parameters]  # takes the q to hold, or None to estimate it


@dataclass(frozen=True)
class Process:
    """A Weibull generalised renewal process, with a confidence interval for each parameter."""

    alpha_days: float
    beta: float
    q: float
    alpha_range: tuple[float, float]
    beta_range: tuple[float, float]
    q_range: tuple[float, float]
    log_likelihood: float
    note: str = ""


@dataclass(frozen=True)
class Forecast:
    yearly: Floats  # the failures expected in each year
    low: float  # with `high`, the range of their total
    high: float
    capped: bool  # whether a run was cut off at MAX_FAILURES_PER_RUN

    def course(self, level: str) -> Floats:
        """The yearly failures of the `mean` forecast, or scaled to sum to the `low` or the `high` one."""
        if level == "mean":
            return self.yearly
        shares = (
            self.yearly / self.yearly.sum() if self.yearly.any() else np.full(len(self.yearly), 1 / len(self.yearly))
        )
        return np.asarray(shares * (self.low if level == "low" else self.high))


def by_gradient(history: History, q: float | None) -> Parameters:
    """The likelihood can have several peaks in q, so a grid finds the highest and finer grids climb it."""
    grid = _Q_GRID if q is None else np.array([q])
    for _ in range(_Q_REFINEMENTS if q is None else 1):
        fits = profile(*_records(history), grid)
        best = int(np.argmax(fits.log_likelihood))
        found = float(fits.alpha[best]), float(fits.beta[best]), float(grid[best])
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 9)
    return found


def _records(history: History) -> tuple[Floats, float, float]:
    """The first three arguments of the Weibull kernels."""
    return history.failure_days, history.start_days, history.end_days


def fit_process(history: History, settings: Fit, maximise: Maximiser = by_gradient) -> Process:
    """Falls back on a constant rate where the records cannot show a trend."""
    count = len(history.failure_days)
    if count < MIN_FAILURES:
        return _constant_rate(history, settings, f"{count} failures are too few for a trend")
    q_is_free = settings.fit_q and count >= MIN_FAILURES_FOR_Q
    alpha, beta, q = maximise(history, None if q_is_free else settings.q)
    if not MIN_BETA * 1.01 < beta < MAX_BETA * 0.99:
        return _constant_rate(history, settings, "the failures are too bunched for a trend")
    q_values = np.append(_Q_GRID, q) if q_is_free else np.array([q])
    fits = profile(*_records(history), q_values)
    spare = _spare_deviance(fits, settings.confidence)
    likely = spare >= 0
    q_was_held = settings.fit_q and not q_is_free
    return Process(
        alpha_days=alpha,
        beta=beta,
        q=q,
        alpha_range=_interval(fits.alpha, fits.log_alpha_error, spare, likely),
        beta_range=_interval(fits.beta, fits.log_beta_error, spare, likely),
        q_range=_widened(q_values[likely]) if q_is_free else (q, q),
        log_likelihood=log_likelihood(*_records(history), alpha, beta, q),
        note=f"{count} failures are too few to estimate q: held at {q:g}" if q_was_held else "",
    )


def _constant_rate(history: History, settings: Fit, reason: str) -> Process:
    return fit_scale(history, settings, beta=1.0, q=1.0, note=f"{reason}: constant rate")


def _spare_deviance(fits: Profile, confidence: float) -> Floats:
    """An interval allows a certain fall in likelihood. This is the part that each q leaves for alpha or beta."""
    allowed = NormalDist().inv_cdf((1 + confidence) / 2) ** 2
    return np.asarray(allowed - 2 * (fits.log_likelihood.max() - fits.log_likelihood))


def _interval(estimate: Floats, log_error: Floats, spare: Floats, likely: Flags) -> tuple[float, float]:
    """Spans the Wald intervals, on the logarithm, at all the likely values of q."""
    factor = np.exp(np.minimum(np.sqrt(spare[likely]) * log_error[likely], 50.0))
    return (estimate[likely] / factor).min(), (estimate[likely] * factor).max()


def _widened(likely_q: Floats) -> tuple[float, float]:
    """Widens their range to the next points of the grid, since the true ends lie between."""
    below = _Q_GRID[likely_q.min() > _Q_GRID]
    above = _Q_GRID[likely_q.max() < _Q_GRID]
    return float(below.max(initial=0.0)), float(above.min(initial=1.0))


def fit_scale(history: History, settings: Fit, beta: float, q: float, note: str = "", unseen: float = 0.5) -> Process:
    """Fits only alpha. With no failure at all, `unseen` of one is assumed (Jeffreys's prior)."""

    def alpha_for(failures: float) -> float:
        return best_alpha(*_records(history), beta, q, max(float(failures), 1e-12))

    count = len(history.failure_days)
    alpha = alpha_for(count or unseen)
    # The interval is the exact one for a Poisson count. More failures mean a smaller alpha.
    tail = (1 - settings.confidence) / 2
    most_failures = gammaincinv(count + 1, 1 - tail)
    fewest_failures = gammaincinv(count or unseen, tail)
    return Process(
        alpha_days=alpha,
        beta=beta,
        q=q,
        alpha_range=(alpha_for(most_failures), alpha_for(fewest_failures)),
        beta_range=(beta, beta),
        q_range=(q, q),
        log_likelihood=log_likelihood(*_records(history), alpha, beta, q),
        note=note,
    )


def section_seed(history: History, seed: int) -> int:
    return name_seed(history.section, seed)


def name_seed(section: str, seed: int) -> int:
    """The seed follows the section's name, so that adding or sorting sections changes no other's random numbers."""
    return zlib.crc32(f"{seed} {section}".encode())


def forecast_edges(history: History, settings: Fit) -> Floats:
    """The ages, in days, at which the years of the forecast begin and end."""
    return history.end_days + DAYS_PER_YEAR * np.arange(settings.forecast_years + 1.0)


def forecast(history: History, process: Process, settings: Fit, seed: int) -> Forecast:
    last_repair = history.failure_days.max(initial=history.start_days)
    parameters = process.alpha_days, process.beta, process.q
    edges = forecast_edges(history, settings)
    return simulated_forecast(parameters, last_repair, edges, settings, section_seed(history, seed))


def simulated_forecast(parameters: Parameters, last_repair: float, edges: Floats, settings: Fit, seed: int) -> Forecast:
    alpha_days, beta, q = parameters
    counts = simulate_failures(alpha_days, beta, q, last_repair, edges, settings.runs, seed)
    totals = counts.sum(axis=1)
    tail = (1 - settings.confidence) / 2
    low, high = np.quantile(totals, [tail, 1 - tail])
    capped = q < 1 and totals.max() >= MAX_FAILURES_PER_RUN
    return Forecast(counts.mean(axis=0), float(low), float(high), capped)


def fitted_course(history: History, process: Process, points: int = 40) -> tuple[Floats, Floats]:
    """Ages over the time of the records, and the failures expected by then."""
    edges = np.linspace(history.start_days, history.end_days, points)
    counts = simulate_failures(
        process.alpha_days, process.beta, process.q, history.start_days, edges, _COURSE_RUNS, section_seed(history, 0)
    )
    return edges, np.append(0.0, np.cumsum(counts.mean(axis=0)))


def fit_all(
    histories: list[History], settings: Fit, seed: int, maximise: Maximiser = by_gradient
) -> list[tuple[Process, Forecast]]:
    """Fits and forecasts each section from its own records alone."""
    processes = [fit_process(history, settings, maximise) for history in histories]
    results: dict[int, tuple[Process, Forecast]] = {}

    def work(part: slice) -> None:
        for index in range(len(histories))[part]:
            process = processes[index]
            expected = forecast(histories[index], process, settings, seed)
            if expected.capped:
                process = replace(process, note=f"the forecast is cut off at {MAX_FAILURES_PER_RUN:,} failures a run")
            results[index] = (process, expected)

    in_threads(work, len(histories), settings.runs)
    return [results[index] for index in range(len(histories))]
