"""Forecasts for the options that a case lists: from given Weibull parameters, or as the table states them."""

import numpy as np
from scipy.special import pdtrik

from evaluators.renewal.section_fit import Forecast, name_seed, simulated_forecast
from instances.arrays import Floats
from instances.case import Rows
from instances.errors import refuse
from instances.renewal.failure_records import DAYS_PER_YEAR
from instances.schema.renewal import Fit

_PROCESS = ("alpha_days", "beta", "age_years")
_MOST_FAILURES = 1e6
_TOO_MANY = "gives far more failures than any cable has; is it in days?"


def listed_courses(rows: Rows, settings: Fit, level: str, seed: int) -> Floats:
    """The failures by row and year, under the `mean`, `low` or `high` forecast."""
    if level == "mean" and settings.q == 1:  # which spares a long table the work on its ranges
        return _yearly_means(rows, settings)
    return np.array([forecast.course(level) for forecast in listed_forecasts(rows, settings, seed)])


def listed_forecasts(rows: Rows, settings: Fit, seed: int) -> list[Forecast]:
    """One for each row. A figure that a row states overrules the one that would be worked out."""
    yearly = _yearly_means(rows, settings)
    tail = (1 - settings.confidence) / 2
    totals = yearly.sum(axis=1)
    low, high = (np.where(totals > 0, np.ceil(pdtrik(share, totals)), 0) for share in (tail, 1 - tail))
    if settings.q < 1:  # The count is no longer Poisson. The cable is taken to have just been repaired.
        alpha_days, beta, edges = rows.numbers("alpha_days"), rows.numbers("beta"), _edges(rows, settings)
        sections = rows.texts("section")
        for n in np.flatnonzero(np.isnan(rows.numbers("expected_failures"))):
            process = alpha_days[n], beta[n], settings.q
            own = simulated_forecast(process, edges[n, 0], edges[n], settings, name_seed(sections[n], seed))
            refuse([rows.fault(rows.frame.index[n], "alpha_days", _TOO_MANY)] if own.capped else [])
            yearly[n], low[n], high[n] = own.yearly, own.low, own.high
    low = np.where(np.isnan(stated := rows.numbers("expected_low")), low, stated)
    high = np.where(np.isnan(stated := rows.numbers("expected_high")), high, stated)
    return [Forecast(*own, capped=False) for own in zip(yearly, low.tolist(), high.tolist(), strict=True)]


def _edges(rows: Rows, settings: Fit) -> Floats:
    """By row, the ages in days at which the years of the forecast begin and end."""
    return np.asarray(DAYS_PER_YEAR * np.add.outer(rows.numbers("age_years"), np.arange(settings.forecast_years + 1)))


def _yearly_means(rows: Rows, settings: Fit) -> Floats:
    """By row and year, for q = 1. A stated total says nothing of the years, so it is spread evenly over them."""
    _check(rows)
    totals = rows.numbers("expected_failures")[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        since_new = (_edges(rows, settings) / rows.numbers("alpha_days")[:, None]) ** rows.numbers("beta")[:, None]
    refuse(rows.faults(np.isnan(totals[:, 0]) & (since_new[:, -1] > _MOST_FAILURES), "alpha_days", _TOO_MANY))
    return np.where(np.isnan(totals), np.diff(since_new), totals / settings.forecast_years)


def _check(rows: Rows) -> None:
    totals = rows.numbers("expected_failures")
    blank = {column: np.isnan(totals) & np.isnan(rows.numbers(column)) for column in _PROCESS}
    has_nothing = blank["alpha_days"] & blank["beta"]
    faults = rows.faults(has_nothing, "expected_failures", "is needed, or else alpha_days, beta and age_years")
    for column in _PROCESS:
        faults += rows.faults(blank[column] & ~has_nothing, column, "is needed for a forecast from alpha and beta")
    faults += rows.faults(rows.numbers("expected_low") > totals, "expected_low", "is above expected_failures")
    faults += rows.faults(rows.numbers("expected_high") < totals, "expected_high", "is below expected_failures")
    refuse(faults)
