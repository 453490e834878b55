"""Warnings on forecasts that go far beyond what the records support."""

import logging
from dataclasses import replace

from evaluators.renewal.section_fit import Forecast, Process
from instances.renewal.failure_records import DAYS_PER_YEAR, History

_MOST_OVER_CAUTIOUS = 4.0  # times the forecast at the lowest likely beta, or at a constant rate if that is more
_MOST_GROWTH = 100.0  # times the forecast at a constant rate
_MOST_POOLED_GROWTH = 1000.0  # a fleet's records can show that new cable will fail far more often later
_NAMED = 5

Fits = list[tuple[Process, Forecast]]


def flag_wild(histories: list[History], fits: Fits, pooled: bool) -> Fits:
    """Adds to the note of each wild forecast, and logs one warning that names the worst."""
    flagged = []
    wild = []
    for history, (process, forecast) in zip(histories, fits, strict=True):
        if growth := _wild_growth(history, process, forecast, pooled):
            wild.append((-growth, history.section))
            note = f"wild forecast: {growth:,.0f} times the rate in the time of its records"
            flagged.append((replace(process, note=f"{process.note}; {note}".removeprefix("; ")), forecast))
        else:
            flagged.append((process, forecast))
    advice = (
        "Go by the ranges, or shorten fit.forecast_years"
        if pooled
        else "Each section was fitted alone; pooling is safer, and needs fit.pooling = true, fit.q = 1 and no fit.fit_q"
    )
    log = logging.getLogger("feederopt")
    if wild:
        worst = ", ".join(f"{name} ({-growth:,.0f} times its past rate)" for growth, name in sorted(wild)[:_NAMED])
        message = "Wild forecast, far beyond what the records support, for %d of %d sections: %s. %s"
        log.warning(message, len(wild), len(histories), worst, advice)
    clean = sum(not len(history.failure_days) for history in histories)
    recorded = sum(len(history.failure_days) for history in histories)
    if not pooled and clean / 2 > max(recorded, 0.5):
        message = (
            "Wild forecast in total: %d sections with no failure count as half of one each, against %d recorded. %s"
        )
        log.warning(message, clean, recorded, advice)
    return flagged


def _wild_growth(history: History, process: Process, forecast: Forecast, pooled: bool) -> float | None:
    """The forecast over that at a constant rate, if it is wild."""
    start = history.start_days / history.end_days
    horizon = 1 + len(forecast.yearly) * DAYS_PER_YEAR / history.end_days
    past = len(history.failure_days) or 0.5
    if pooled:
        past = (history.end_days / process.alpha_days) ** process.beta * (1 - start**process.beta)
    constant = past * (horizon - 1) / (1 - start)
    lowest_beta = max(process.beta_range[0], 1.0)
    cautious = past * (horizon**lowest_beta - 1) / (1 - start**lowest_beta)
    most_growth = _MOST_POOLED_GROWTH if pooled else _MOST_GROWTH
    limit = min(_MOST_OVER_CAUTIOUS * cautious, most_growth * constant)
    total = float(forecast.yearly.sum())
    return total / constant if total > limit else None
