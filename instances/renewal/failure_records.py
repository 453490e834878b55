"""Each cable section's failures, as ages in days."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from instances.arrays import Floats
from instances.case import Case, Rows, needed, optional
from instances.errors import Fault, InputError, refuse

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class History:
    section: str
    length_m: float | None
    installed: datetime
    start_days: float  # of the records
    end_days: float
    failure_days: Floats  # rising
    position_m: Floats  # NaN where unknown


def build_histories(case: Case) -> list[History]:
    sections, failures = needed(case, "sections", "a fit"), optional(case, "failures")
    if failures is None:
        raise InputError(Fault("is missing, and a fit needs it; a header alone means no failures", "failures.csv"))
    frame = failures.frame.sort_values("date", kind="stable")
    rows_of = frame.groupby("section").indices
    columns = (frame.index.to_numpy(), frame["date"].to_numpy().astype("datetime64[D]"), frame["position_m"].to_numpy())
    faults: list[Fault] = []
    histories = []
    for row, cells in sections.records():
        if cells["observed_until"] is None and case.settings.fit.observed_until:
            cells["observed_until"] = pd.Timestamp(case.settings.fit.observed_until)
        cells["observed_from"] = cells["observed_from"] or cells["installed"]
        if wrong := _period_faults(sections, row, cells):
            faults += wrong
        else:
            own = rows_of.get(cells["id"], np.zeros(0, int))
            histories.append(_history(cells, failures, faults, *(column[own] for column in columns)))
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


def _history(
    cells: dict[str, Any], failures: Rows, faults: list[Fault], rows: Any, dates: Any, position_m: Floats
) -> History:
    installed, first, last = (
        np.datetime64(cells[name], "D") for name in ("installed", "observed_from", "observed_until")
    )
    checks = (
        ("date", dates > last, f"is after the end of observation, {last}"),
        ("date", dates < first, f"is before the start of observation, {first}"),
        (
            "position_m",
            position_m > (cells["length_m"] or np.inf),
            f"is beyond the section's length, {cells['length_m']} m",
        ),
    )
    faults += [failures.fault(row, column, message) for column, wrong, message in checks for row in rows[wrong]]
    days = (dates - installed).astype(float)
    # Failures of one day are spread evenly over it: the likelihood needs time to pass between them.
    before, same_day = (
        np.searchsorted(days, days),
        np.searchsorted(days, days, side="right") - np.searchsorted(days, days),
    )
    days = days + (np.arange(len(days)) - before + 0.5) / same_day
    start, end = (np.array([first, last + 1]) - installed).astype(float).tolist()
    return History(cells["id"], cells["length_m"], cells["installed"].to_pydatetime(), start, end, days, position_m)
