"""Cable sections and failure records that are valid, but that no fleet has."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from instances.case import Case, Rows, optional
from instances.errors import Fault
from instances.network.plausibility import LONGEST_BRANCH_KM, Check, failed_checks
from instances.renewal.failure_records import DAYS_PER_YEAR

SHORTEST_MEDIAN_M = 10.0
# The very bad cable of morocco-55 fails 1.5 times per km and year, and its worst section 5.4 times.
MOST_FLEET_FAILURES_PER_KM = 20.0
MOST_SECTION_FAILURES_PER_KM = 100.0
FEWEST_FAILURES_FOR_A_RATE = 3
STEEPEST_BETA = 6.0
LEAST_CHANCE_OF_SILENCE = 1e-4
SHORTEST_SILENCE_YEARS = 2.0
_DATES = ("installed", "observed_from", "observed_until", "date")


def doubts_about_sections(case: Case, faults: Iterable[Fault] = ()) -> list[Fault]:
    """Needs no sound records, so that it can stand beside a refusal for `faults`."""
    sections = optional(case, "sections")
    failures = optional(case, "failures")
    if not sections:
        return []
    doubts = failed_checks(sections, _length_checks(sections))
    # A date that was refused is blank by now, which would pass for records that begin at installation.
    if not failures or any(fault.column in _DATES for fault in faults):
        return doubts
    records = _records(case, sections, failures)
    doubts += failed_checks(sections, [_rate_check(records)])
    return doubts + _late_first_failure(sections, records, failures.frame["date"].min())


def _length_checks(sections: Rows) -> list[Check]:
    length_m = sections.numbers("length_m", 0)
    known = length_m > 0
    mostly_tiny = known.any() and np.median(length_m[known]) < SHORTEST_MEDIAN_M
    return [
        Check(
            "length_m",
            length_m,
            length_m > 1000 * LONGEST_BRANCH_KM,
            f"is over {LONGEST_BRANCH_KM:g} km; is its unit right?",
        ),
        Check(
            "length_m",
            length_m,
            mostly_tiny & known & (length_m < SHORTEST_MEDIAN_M),
            f"is under {SHORTEST_MEDIAN_M:g} m for most sections; is it in km?",
            lowest_is_worst=True,
        ),
    ]


def _records(case: Case, sections: Rows, failures: Rows) -> pd.DataFrame:
    """Each section's period of observation, and its failures within it."""
    frame = sections.frame
    last_day = frame["observed_until"]
    if case.settings.fit.observed_until:
        last_day = last_day.fillna(pd.Timestamp(case.settings.fit.observed_until))
    return frame.assign(
        start=frame["observed_from"].fillna(frame["installed"]),
        end=last_day + np.timedelta64(1, "D"),
        failures=failures.frame["section"].value_counts().reindex(frame["id"], fill_value=0).to_numpy(),
    )


def _years(span: pd.Series) -> pd.Series:
    return span.dt.days / DAYS_PER_YEAR


def _rate_check(records: pd.DataFrame) -> Check:
    km_years = records["length_m"] / 1000 * _years(records["end"] - records["start"])
    km_years = km_years.where(km_years > 0)
    failures = records["failures"].where(km_years.notna(), 0)
    per_km = (failures / km_years).fillna(0).to_numpy()
    if failures.sum() >= max(MOST_FLEET_FAILURES_PER_KM * km_years.sum(), FEWEST_FAILURES_FOR_A_RATE):
        most = MOST_FLEET_FAILURES_PER_KM
        odd = per_km > most
    else:
        most = MOST_SECTION_FAILURES_PER_KM
        odd = (per_km > most) & (failures.to_numpy() >= FEWEST_FAILURES_FOR_A_RATE)
    complaint = (
        f"gives over {most:g} failures per km and year, where very bad cable has about 5; "
        "are the lengths in km, or failures listed more than once?"
    )
    return Check("length_m", per_km, odd, complaint)


def _late_first_failure(sections: Rows, records: pd.DataFrame, first: pd.Timestamp) -> list[Fault]:
    """Warns if even the steepest ageing would hardly have left the fleet without a failure for so long.

    Given how often a section failed, each of its failures falls before `first` with the share of its
    cumulative intensity, age to the power beta, that lies before then. The section's own level cancels.
    """
    watched = records[
        (records["installed"] <= records["start"]) & (records["start"] < first) & (first < records["end"])
    ]
    if watched.empty or (first - watched["start"].min()).days < SHORTEST_SILENCE_YEARS * DAYS_PER_YEAR:
        return []
    at_start, at_first, at_end = (
        _years(day - watched["installed"]) ** STEEPEST_BETA for day in (watched["start"], first, watched["end"])
    )
    share_after = (at_end - at_first) / (at_end - at_start)
    if (share_after ** watched["failures"]).prod() >= LEAST_CHANCE_OF_SILENCE:
        return []
    begin = watched["start"].min().year
    basis = " (a blank is the day of installation)" if watched["observed_from"].isna().any() else ""
    message = (
        f"the records are taken to begin in {begin}{basis}, but the first of {records['failures'].sum():,} failures "
        f"is in {first.year}. That reads as very fast ageing, so forecasts may be many times too high. "
        f"If the records begin in {first.year}, set observed_from to their first day"
    )
    return [Fault(message, sections.file, column="observed_from")]
