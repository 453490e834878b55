"""Warnings on forecasts that go far beyond what the records support."""

import logging
from dataclasses import replace

from evaluators.renewal.section_fit import Forecast, Process
from instances.renewal.failure_records import DAYS_PER_YEAR, History

_MOST_OVER_CAUTIOUS = 4.0  # times the forecast at the lowest likely beta, or at a constant rate if that is more
_MOST_GROWTH = 100.0  # times the forecast at a constant rate
_MOST_POOLED_GROWTH = 1000.0  # a fleet's records can show that new cable will fail far more often later
_SECTIONS_NAMED = 5
_POOLED_ADVICE = "Go by the ranges, or shorten fit.forecast_years"
_SEPARATE_ADVICE = (
    "Each section was fitted alone; pooling is safer, and needs fit.pooling = true, fit.q = 1 and no fit.fit_q"
)

Fits = list[tuple[Process, Forecast]]


def flag_wild(histories: list[History], fits: Fits, pooled: bool) -> Fits:
    """Adds to the note of each wild forecast, and logs one warning that names the worst."""
    flagged = []
    growth_of_wild = {}
    for history, (process, forecast) in zip(histories, fits, strict=True):
        if growth := _wild_growth(history, process, forecast, pooled):
            growth_of_wild[history.section] = growth
            note = f"wild forecast: {growth:,.0f} times the rate in the time of its records"
            process = replace(process, note=f"{process.note}; {note}" if process.note else note)
        flagged.append((process, forecast))
    if growth_of_wild:
        _warn_of_wild_sections(growth_of_wild, len(histories), _POOLED_ADVICE if pooled else _SEPARATE_ADVICE)
    if not pooled:
        _warn_if_assumed_failures_dominate(histories)
    return flagged


def _warn_of_wild_sections(growth: dict[str, float], fleet_size: int, advice: str) -> None:
    worst = sorted(growth, key=lambda section: (-growth[section], section))[:_SECTIONS_NAMED]
    named = ", ".join(f"{section} ({growth[section]:,.0f} times its past rate)" for section in worst)
    message = "Wild forecast, far beyond what the records support, for %d of %d sections: %s. %s"
    logging.getLogger("feederopt").warning(message, len(growth), fleet_size, named, advice)


def _warn_if_assumed_failures_dominate(histories: list[History]) -> None:
    """A separate fit gives half a failure to each section that has had none."""
    without_failure = sum(len(history.failure_days) == 0 for history in histories)
    recorded = sum(len(history.failure_days) for history in histories)
    if without_failure / 2 > max(recorded, 0.5):
        message = (
            "Wild forecast in total: %d sections with no failure count as half of one each, against %d recorded. %s"
        )
        logging.getLogger("feederopt").warning(message, without_failure, recorded, _SEPARATE_ADVICE)


def _wild_growth(history: History, process: Process, forecast: Forecast, pooled: bool) -> float | None:
    """The forecast over that at a constant rate, if it is wild. Ages here are shares of the age as the records end."""
    records_start = history.start_days / history.end_days
    forecast_end = 1 + len(forecast.yearly) * DAYS_PER_YEAR / history.end_days
    if pooled:
        past_failures = (history.end_days / process.alpha_days) ** process.beta * (1 - records_start**process.beta)
    else:
        past_failures = len(history.failure_days) or 0.5

    def forecast_with(beta: float) -> float:
        return float(past_failures * (forecast_end**beta - 1) / (1 - records_start**beta))

    constant = forecast_with(1.0)
    lowest_likely_beta, _ = process.beta_range
    cautious = forecast_with(max(lowest_likely_beta, 1.0))
    most_growth = _MOST_POOLED_GROWTH if pooled else _MOST_GROWTH
    limit = min(_MOST_OVER_CAUTIOUS * cautious, most_growth * constant)
    total = float(forecast.yearly.sum())
    return total / constant if total > limit else None
