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
    best_alpha,
    log_likelihood,
    profile,
    simulate_failures,
)
from instances.arrays import Floats
from instances.renewal.failure_records import DAYS_PER_YEAR, History
from instances.schema.renewal import Fit

MIN_FAILURES = 3
MIN_FAILURES_FOR_Q = 5
_Q_GRID = np.append(0.0, np.linspace(0.05, 1, 39) ** 2)

Parameters = tuple[float, float, float]
Maximiser = Callable[[History, float | None], Parameters]  # gives alpha, beta and q; q is free if None


@dataclass(frozen=True)
class Process:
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
    yearly: Floats
    low: float
    high: float
    capped: bool


def by_gradient(history: History, q: float | None) -> Parameters:
    """The likelihood can have several peaks in q, so a grid finds the highest and finer grids climb it."""
    grid = _Q_GRID if q is None else np.array([q])
    for _ in range(5 if q is None else 1):
        table = profile(history.failure_days, history.start_days, history.end_days, grid)
        best = int(np.argmax(table[:, 2]))
        found = float(table[best, 0]), float(table[best, 1]), float(grid[best])
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 9)
    return found


def fit_process(history: History, settings: Fit, maximise: Maximiser = by_gradient) -> Process:
    count = len(history.failure_days)
    if count < MIN_FAILURES:
        return with_shape(history, settings, 1.0, 1.0, f"{count} failures are too few for a trend: constant rate")
    free = settings.fit_q and count >= MIN_FAILURES_FOR_Q
    alpha, beta, q = maximise(history, None if free else settings.q)
    if not MIN_BETA * 1.01 < beta < MAX_BETA * 0.99:
        return with_shape(history, settings, 1.0, 1.0, "the failures are too bunched for a trend: constant rate")
    records = history.failure_days, history.start_days, history.end_days
    grid = np.append(_Q_GRID, q) if free else np.array([q])
    table = profile(*records, grid)
    # Whatever part of the allowed fall in likelihood a value of q leaves is spent on alpha or on beta.
    spare = NormalDist().inv_cdf((1 + settings.confidence) / 2) ** 2 - 2 * (table[:, 2].max() - table[:, 2])
    inside = spare >= 0
    reach = np.exp(np.minimum(np.sqrt(spare[inside])[:, None] * table[inside, 3:], 50.0))
    low, high = (table[inside, :2] / reach).min(axis=0), (table[inside, :2] * reach).max(axis=0)
    q_range = _widened(grid[inside]) if free else (q, q)
    note = f"{count} failures are too few to estimate q: held at {q:g}" if settings.fit_q and not free else ""
    return Process(
        alpha, beta, q, (low[0], high[0]), (low[1], high[1]), q_range, log_likelihood(*records, alpha, beta, q), note
    )


def _widened(inside: Floats) -> tuple[float, float]:
    """Out to the next points of the grid, between which the true ends lie."""
    below, above = _Q_GRID[inside.min() > _Q_GRID], _Q_GRID[inside.max() < _Q_GRID]
    return float(below.max(initial=0.0)), float(above.min(initial=1.0))


def with_shape(history: History, settings: Fit, beta: float, q: float, note: str, unseen: float = 0.5) -> Process:
    """Fits only the scale. With no failure at all, `unseen` of one is assumed (Jeffreys's prior)."""
    records, count = (history.failure_days, history.start_days, history.end_days), len(history.failure_days)
    tail = (1 - settings.confidence) / 2
    counts = count or unseen, gammaincinv(count + 1, 1 - tail), gammaincinv(count or unseen, tail)
    alpha, low, high = (best_alpha(*records, beta, q, max(float(n), 1e-12)) for n in counts)
    return Process(alpha, beta, q, (low, high), (beta, beta), (q, q), log_likelihood(*records, alpha, beta, q), note)


def section_seed(history: History, seed: int) -> int:
    """By the section's name, so that adding or sorting sections changes no other's random numbers."""
    return zlib.crc32(f"{seed} {history.section}".encode())


def forecast_edges(history: History, settings: Fit) -> Floats:
    """The ages, in days, at which the years of the forecast begin and end."""
    return history.end_days + DAYS_PER_YEAR * np.arange(settings.forecast_years + 1.0)


def forecast(history: History, process: Process, settings: Fit, seed: int) -> Forecast:
    last_repair = history.failure_days.max(initial=history.start_days)
    edges = forecast_edges(history, settings)
    counts = simulate_failures(
        process.alpha_days, process.beta, process.q, last_repair, edges, settings.runs, section_seed(history, seed)
    )
    totals, tail = counts.sum(axis=1), (1 - settings.confidence) / 2
    low, high = np.quantile(totals, [tail, 1 - tail])
    return Forecast(
        counts.mean(axis=0), float(low), float(high), process.q < 1 and totals.max() >= MAX_FAILURES_PER_RUN
    )


def fitted_course(history: History, process: Process, points: int = 40) -> tuple[Floats, Floats]:
    """Ages over the time of the records, and the failures expected by then."""
    edges = np.linspace(history.start_days, history.end_days, points)
    counts = simulate_failures(
        process.alpha_days, process.beta, process.q, history.start_days, edges, 500, section_seed(history, 0)
    )
    return edges, np.append(0.0, np.cumsum(counts.mean(axis=0)))


def fit_all(
    histories: list[History], settings: Fit, seed: int, maximise: Maximiser = by_gradient
) -> list[tuple[Process, Forecast]]:
    processes = [fit_process(history, settings, maximise) for history in histories]
    results: dict[int, tuple[Process, Forecast]] = {}

    def work(part: slice) -> None:
        for index in range(len(histories))[part]:
            process, expected = processes[index], forecast(histories[index], processes[index], settings, seed)
            note = f"the forecast is cut off at {MAX_FAILURES_PER_RUN:,} failures a run"
            results[index] = replace(process, note=note) if expected.capped else process, expected

    in_threads(work, len(histories), settings.runs)
    return [results[index] for index in range(len(histories))]
