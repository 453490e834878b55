"""Each cable section's failures, as ages in days."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from instances.arrays import Floats, Ints
from instances.case import Case, Rows, needed, optional
from instances.errors import Fault, InputError, refuse

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class History:
    """One section's records. Days are ages, counted from its installation."""

    section: str
    length_m: float | None
    installed: datetime
    start_days: float  # of the records
    end_days: float
    failure_days: Floats  # rising
    position_m: Floats  # NaN where unknown


class _Failures(NamedTuple):
    """Rows of the failures table, earliest first."""

    row: Ints
    date: Any  # an array of days
    position_m: Floats


def build_histories(case: Case) -> list[History]:
    sections = needed(case, "sections", "a fit")
    failures = optional(case, "failures")
    if failures is None:
        raise InputError(Fault("is missing, and a fit needs it; a header alone means no failures", "failures.csv"))
    frame = failures.frame.sort_values("date", kind="stable")
    of_fleet = _Failures(
        row=frame.index.to_numpy(),
        date=frame["date"].to_numpy().astype("datetime64[D]"),
        position_m=frame["position_m"].to_numpy(),
    )
    places_by_section = frame.groupby("section").indices
    faults: list[Fault] = []
    histories = []
    for row, cells in sections.records():
        if cells["observed_until"] is None and case.settings.fit.observed_until:
            cells["observed_until"] = pd.Timestamp(case.settings.fit.observed_until)
        cells["observed_from"] = cells["observed_from"] or cells["installed"]
        if period_faults := _period_faults(sections, row, cells):
            faults += period_faults
            continue
        places = places_by_section.get(cells["id"], np.zeros(0, int))
        of_section = _Failures(*(column[places] for column in of_fleet))
        faults += _failure_faults(failures, cells, of_section)
        histories.append(_history(cells, of_section))
    refuse(faults)
    return histories


def _period_faults(sections: Rows, row: int, cells: dict[str, Any]) -> list[Fault]:
    if cells["installed"] is None:
        return [sections.fault(row, "installed", "is needed for a fit")]
    if cells["observed_until"] is None:
        return [sections.fault(row, "observed_until", "is needed, here or as fit.observed_until")]
    if not cells["installed"] <= cells["observed_from"] <= cells["observed_until"]:
        return [sections.fault(row, "observed_until", "needs installed <= observed_from <= observed_until")]
    return []


def _failure_faults(table: Rows, cells: dict[str, Any], failures: _Failures) -> list[Fault]:
    first_day = np.datetime64(cells["observed_from"], "D")
    last_day = np.datetime64(cells["observed_until"], "D")
    length_m = cells["length_m"]
    checks = (
        ("date", failures.date > last_day, f"is after the end of observation, {last_day}"),
        ("date", failures.date < first_day, f"is before the start of observation, {first_day}"),
        ("position_m", failures.position_m > (length_m or np.inf), f"is beyond the section's length, {length_m} m"),
    )
    return [table.fault(row, column, message) for column, wrong, message in checks for row in failures.row[wrong]]


def _history(cells: dict[str, Any], failures: _Failures) -> History:
    installed = np.datetime64(cells["installed"], "D")

    def age_days(date: pd.Timestamp) -> float:
        return float(np.asarray(np.datetime64(date, "D") - installed).astype(float))

    return History(
        section=cells["id"],
        length_m=cells["length_m"],
        installed=cells["installed"].to_pydatetime(),
        start_days=age_days(cells["observed_from"]),
        end_days=age_days(cells["observed_until"]) + 1,  # the last day is observed to its end
        failure_days=_spread_over_each_day((failures.date - installed).astype(float)),
        position_m=failures.position_m,
    )


def _spread_over_each_day(days: Floats) -> Floats:
    """Failures of one day are spread evenly over it, because the likelihood needs time to pass between them."""
    on_earlier_days = np.searchsorted(days, days)
    on_same_day = np.searchsorted(days, days, side="right") - on_earlier_days
    place_in_day = np.arange(len(days)) - on_earlier_days
    return np.asarray(days + (place_in_day + 0.5) / on_same_day)
