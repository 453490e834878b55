"""Input that is valid, but far outside what distribution networks have. It is usually a wrong unit."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from instances.arrays import Flags, Floats
from instances.case import Case, Rows, optional
from instances.errors import Fault, counted
from instances.network.building import branch_failure_rates
from instances.network.model import CLEARING_KINDS
from instances.schema.network import LASTING_RATES, own_kinds

MOST_FAULTS_PER_KM = 3.0
TEMPORARY_PER_LASTING = 5.0  # how many times higher the limits on temporary faults are
FEWEST_FAULTS_PER_KM = 2e-4
MOST_FAULTS_WITHOUT_LENGTH = 10.0
LONGEST_BRANCH_KM = 100.0
SHORTEST_NETWORK_KM = 0.01
LONGEST_LINE_REPAIR_HOURS = 168.0
LONGEST_REPAIR_HOURS = 2200.0
SHORTEST_REPAIR_HOURS = 0.1
LONGEST_SWITCHING_HOURS = 24.0
LARGEST_LOAD_KW = 100_000.0
ROWS_NAMED = 5
_RATES = (*LASTING_RATES, "temporary_rate", "temporary_rate_per_km")
_NAMING_BRANCHES_WITH_FAULTS = (
    ("assets", "branch"),
    ("sections", "branch"),
    ("sections", "id"),
    ("renewal_options", "section"),
)
_RATES_AND_DEVICES = (*_RATES, "length_km", "device", "far_device")


class Check(NamedTuple):
    """`values` are by row. Those that are `odd` are named, the most extreme first."""

    column: str
    values: Floats
    odd: Flags
    complaint: str
    lowest_is_worst: bool = False


def doubts_about_tables(case: Case, faults: Iterable[Fault] = ()) -> list[Fault]:
    """Needs no sound network, so that it can stand beside a refusal for `faults`."""
    doubts = _slow_devices(case) + _switches_said_to_clear(case)
    if branches := optional(case, "branches"):
        doubts += failed_checks(branches, _rate_checks(branches, "failure_rate", 1.0))
        doubts += failed_checks(branches, _rate_checks(branches, "temporary_rate", TEMPORARY_PER_LASTING))
        doubts += failed_checks(branches, _length_checks(branches))
        doubts += failed_checks(branches, _repair_checks(branches))
        # A cell that was refused is blank by now, which is no sign that the network lacks rates or devices.
        if not any(fault.file == branches.file and fault.column in _RATES_AND_DEVICES for fault in faults):
            doubts += _idle_network(case, branches) + _lines_without_a_rate(case, branches)
    if loads := optional(case, "loads"):
        doubts += failed_checks(loads, _load_checks(loads))
        if not loads.numbers("customers", 1).any():
            doubts.append(Fault("is 0 for every load, so SAIFI and SAIDI are 0", loads.file, column="customers"))
    if ties := optional(case, "ties"):
        hours = ties.numbers("operating_hours")
        complaint = f"takes over {LONGEST_SWITCHING_HOURS:g} h to close; is it in minutes?"
        doubts += failed_checks(ties, [Check("operating_hours", hours, hours > LONGEST_SWITCHING_HOURS, complaint)])
    return doubts


def failed_checks(rows: Rows, checks: list[Check]) -> list[Fault]:
    return [_worst_rows(rows, check) for check in checks if check.odd.any()]


def _worst_rows(rows: Rows, check: Check) -> Fault:
    odd = np.flatnonzero(check.odd)
    extremity = check.values[odd] if check.lowest_is_worst else -check.values[odd]
    worst = odd[np.argsort(extremity, kind="stable")[:ROWS_NAMED]]
    ids = rows.frame["id"].to_numpy()
    named = ", ".join(f"{ids[index]} ({check.values[index]:,.6g})" for index in worst)
    extent = f"{counted(len(odd), 'row')}{', the worst' if len(odd) > ROWS_NAMED else ''}"
    return rows.fault(rows.frame.index[worst[0]], check.column, f"{check.complaint} {extent}: {named}")


def _rate_checks(branches: Rows, rate: str, scale: float) -> list[Check]:
    """For the column `rate` and its twin per km. `scale` multiplies the upper limits."""
    per_km = branches.numbers(f"{rate}_per_km", 0)
    fixed = branches.numbers(rate, 0)
    most_per_km = scale * MOST_FAULTS_PER_KM
    length_km = branches.numbers("length_km", 0)
    # A short branch may stand for a piece of plant, whose rate has nothing to do with its length.
    most_fixed = np.where(length_km > 0, MOST_FAULTS_PER_KM * np.maximum(length_km, 1), MOST_FAULTS_WITHOUT_LENGTH)
    usual = f"where lines have about 0.01 to {scale:g} a km"
    return [
        Check(
            f"{rate}_per_km",
            per_km,
            per_km > most_per_km,
            f"is over {most_per_km:g} faults a year, {usual}; is it per 100 km, or in per cent?",
        ),
        Check(
            f"{rate}_per_km",
            per_km,
            (per_km > 0) & (per_km < FEWEST_FAULTS_PER_KM),
            f"is under {FEWEST_FAULTS_PER_KM:g} faults a year, {usual}; is it per metre?",
            lowest_is_worst=True,
        ),
        Check(
            rate,
            fixed,
            fixed > scale * most_fixed,
            f"is very many faults a year for one branch, {usual}; is it in per cent, or for several years?",
        ),
    ]


def _lines_without_a_rate(case: Case, branches: Rows) -> list[Fault]:
    """A blank rate among given ones is likely an oversight. A stated 0 is not, nor a rate that other tables give."""
    if not branch_failure_rates(branches).any():
        return []
    elsewhere: set[str] = set()
    for table, column in _NAMING_BRANCHES_WITH_FAULTS:
        if rows := optional(case, table):
            elsewhere.update(rows.texts(column))
    is_blank = branches.left_blank(*LASTING_RATES) & ~branches.frame["id"].isin(elsewhere).to_numpy()
    length_km = branches.numbers("length_km", 0)
    column = "failure_rate_per_km" if branches.numbers("failure_rate_per_km", 0).any() else "failure_rate"
    complaint = "is blank, so the branch never fails, though it has a length (km); give a rate, or 0 if that is meant."
    return failed_checks(branches, [Check(column, length_km, is_blank & (length_km > 0), complaint)])


def _length_checks(branches: Rows) -> list[Check]:
    length_km = branches.numbers("length_km", 0)
    per_km = branches.numbers("failure_rate_per_km", 0) + branches.numbers("temporary_rate_per_km", 0)
    all_tiny = length_km.max() < SHORTEST_NETWORK_KM
    return [
        Check(
            "length_km",
            length_km,
            length_km > LONGEST_BRANCH_KM,
            f"is over {LONGEST_BRANCH_KM:g} km; is it in metres or feet?",
        ),
        Check(
            "length_km",
            length_km,
            all_tiny & (length_km > 0) & (per_km > 0),
            f"is under {1000 * SHORTEST_NETWORK_KM:g} m for every branch; is its unit right?",
            lowest_is_worst=True,
        ),
    ]


def _repair_checks(branches: Rows) -> list[Check]:
    hours = branches.numbers("repair_hours")
    can_fail = branch_failure_rates(branches) > 0
    is_line = branches.numbers("failure_rate_per_km", 0) * branches.numbers("length_km", 0) > 0
    return [
        Check(
            "repair_hours",
            hours,
            can_fail & (hours > np.where(is_line, LONGEST_LINE_REPAIR_HOURS, LONGEST_REPAIR_HOURS)),
            "is over a week for a line, or three months for other plant; is it in minutes?",
        ),
        Check(
            "repair_hours",
            hours,
            can_fail & (hours < SHORTEST_REPAIR_HOURS),
            f"is under {60 * SHORTEST_REPAIR_HOURS:g} minutes, which no crew manages; is it in days?",
            lowest_is_worst=True,
        ),
    ]


def _load_checks(loads: Rows) -> list[Check]:
    average_kw = loads.numbers("average_kw")
    peak_kw = loads.numbers("peak_kw")
    return [
        Check(
            "average_kw",
            average_kw,
            average_kw > LARGEST_LOAD_KW,
            f"is over {LARGEST_LOAD_KW / 1000:g} MW; is it in watts, or a year's kWh?",
        ),
        Check("peak_kw", peak_kw, peak_kw < average_kw, "is below average_kw; are they swapped?", True),
    ]


def _slow_devices(case: Case) -> list[Fault]:
    return [
        Fault(f"devices.{kind}.operating_hours is {device.operating_hours:g} h; is it in minutes?", case._settings_file)
        for kind, device in case.settings.devices
        if device.operating_hours > LONGEST_SWITCHING_HOURS and "operating_hours" in device.model_fields_set
    ]


def _clearing_kinds(case: Case) -> list[str]:
    own = own_kinds(case.settings.devices)
    return [*CLEARING_KINDS, *(kind for kind, parent in own.items() if parent in CLEARING_KINDS)]


def _switches_said_to_clear(case: Case) -> list[Fault]:
    clearing = _clearing_kinds(case)
    reason = "has no effect: only a breaker, a recloser, a fuse or a kind like them clears faults"
    return [
        Fault(f"devices.{kind}.clear_probability {reason}", case._settings_file)
        for kind, device in case.settings.devices
        if kind not in clearing and "clear_probability" in device.model_fields_set
    ]


def nothing_can_fail(case: Case) -> list[Fault]:
    branches = optional(case, "branches")
    if not branches or branch_failure_rates(branches).any() or branch_failure_rates(branches, "temporary_rate").any():
        return []
    if any(device.failure_rate for _, device in case.settings.devices):
        return []
    message = "nothing can fail, so every index is 0: give failure_rate, or failure_rate_per_km and length_km"
    return [Fault(message, branches.file)]


def _idle_network(case: Case, branches: Rows) -> list[Fault]:
    """A network in which nothing fails, or in which nothing clears a fault."""
    doubts = []
    for_restoration = case.settings.restoration.failed_branch is not None
    rates_lie_elsewhere = any(optional(case, table) for table in ("assets", "sections", "renewal_options"))
    if not (for_restoration or rates_lie_elsewhere):
        doubts += nothing_can_fail(case)
    protected = branches.frame[["device", "far_device"]].isin(_clearing_kinds(case)).to_numpy().any()
    if not protected and not for_restoration:
        message = "there is no protection (no breaker, recloser or fuse), so every fault trips its whole source"
        doubts.append(Fault(message, branches.file, column="device"))
    return doubts
