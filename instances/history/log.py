"""An outage log as the steps that count, and the rows that are set aside."""

import re
from dataclasses import dataclass

import pandas as pd

from instances.case import Case, Rows, needed, optional, setting_fault
from instances.errors import Fault, InputError, carrying, counted, listing
from instances.history.clocks import Timing, timing
from instances.history.events import labels, number_events
from instances.history.period import Period, doubts_about_period, period_of

_OPEN = "open, with no end"
_BACKWARDS = "ends before it starts"
_REPEATED = "repeats an earlier row"
_OUTSIDE = "outside history.from and history.until"
_STRAY = "years away from the other rows"
_HARMLESS = (_REPEATED, _OUTSIDE)  # nothing is lost with these
_LONG_DAYS = 30
_PLANNED_CAUSE = re.compile(r"^(planned|scheduled|programad[ao]|geplant)", re.IGNORECASE)


@dataclass(frozen=True)
class OutageLog:
    """`steps` has the file's row as its index, and is in the order of time.

    Its columns are `event` (a number), `day` (the event's), `customers`, `hours`, `sustained`, `planned`, `branch`,
    `feeder` and `cause`. A step that leaves one of the last four blank has that of its event.
    """

    file: str
    steps: pd.DataFrame
    period: Period
    customers: float
    set_aside: pd.DataFrame  # `row`, `event`, `reason` and `detail`
    warnings: list[Fault]


def build_log(case: Case) -> OutageLog:
    rows = needed(case, "outage_log", "a history")
    warnings: list[Fault] = []
    with carrying(case.warnings), carrying(warnings):
        customers = _customers_served(case)
        times = timing(rows, case.settings.history.time_zone, warnings)
        reasons = _unusable(rows, times)
        if reasons.notna().all():
            _account_for(case, rows, reasons)
        steps = _steps(case, rows, times, reasons, warnings)
        period = period_of(case, steps["day"])
        reasons.loc[steps.index[~period.holds(steps["day"])]] = _STRAY
        settings = case.settings.history
        day = times.day.copy()
        day.loc[steps.index] = steps["day"]
        for edge, is_beyond in ((settings.from_, day.lt), (settings.until, day.gt)):
            if edge:
                reasons[is_beyond(pd.Timestamp(edge))] = _OUTSIDE
        set_aside, remarks = _account_for(case, rows, reasons)
    steps = steps[period.holds(steps["day"])]
    warnings += remarks + _doubts(rows, steps, customers) + doubts_about_period(case, period, steps["day"], rows.file)
    return OutageLog(rows.file, steps, period, customers, set_aside, warnings)


def _customers_served(case: Case) -> float:
    loads = optional(case, "loads")
    customers = case.settings.history.customers or (loads.numbers("customers").sum() if loads else 0)
    if not customers:
        message = "is needed, since no loads table says how many are served. Give it as --set history.customers=N"
        raise InputError(setting_fault(case, "history.customers", message))
    return float(customers)


def _unusable(rows: Rows, times: Timing) -> pd.Series:
    """By row, why it is set aside, or None."""
    reasons = rows.frame["set_aside"].copy()
    may_repeat = rows.frame.duplicated(["start", "end", "customers"], keep=False)  # quicker than comparing texts
    for reason, applies in (
        (_REPEATED, rows.frame[may_repeat].duplicated().reindex(reasons.index, fill_value=False)),
        (_OPEN, times.minutes.isna()),
        (_BACKWARDS, times.minutes < 0),
    ):
        reasons[applies & reasons.isna()] = reason
    return reasons


def _steps(case: Case, rows: Rows, times: Timing, reasons: pd.Series, warnings: list[Fault]) -> pd.DataFrame:
    """A step that is still open does not count, but its event began with it all the same."""
    known = reasons.isna() | (reasons == _OPEN)
    rows = rows.where(known)
    times = Timing(*(values[known] for values in times))
    frame = rows.frame
    steps = pd.DataFrame(
        {
            "event": number_events(rows, times, warnings),
            "day": times.day,
            "customers": frame["customers"],
            "hours": times.minutes / 60,
            "sustained": times.minutes > case.settings.indices.momentary_minutes * (1 + 1e-12),
            "planned": frame["planned"].astype(float),
            **{name: labels(frame[name]) for name in ("branch", "feeder", "cause")},
        }
    ).loc[times.start.sort_values(kind="stable").index]
    of_event = steps.groupby("event")[["day", "planned", "branch", "feeder", "cause"]].transform("first")
    steps["day"] = of_event.pop("day")
    for name in of_event:
        steps[name] = steps[name].fillna(of_event[name])
    steps["planned"] = steps["planned"] == 1
    return steps[steps["hours"].notna()]


def _account_for(case: Case, rows: Rows, reasons: pd.Series) -> tuple[pd.DataFrame, list[Fault]]:
    """The rows that are set aside, and a warning for each reason. Refuses a log that loses too much."""
    parts = [text.partition(": ") for text in reasons.dropna()]
    frame = rows.frame[reasons.notna()]
    table = pd.DataFrame(
        {
            "row": frame.index,
            "event": frame["event"].to_numpy(),
            "reason": [part[0] for part in parts],
            "detail": [part[2] for part in parts],
        }
    )
    remarks = [_remark(case, rows, str(reason), group) for reason, group in table.groupby("reason", sort=False)]
    lost = table["row"][~table["reason"].isin(_HARMLESS)]
    wanted = len(rows) - len(table) + len(lost)
    most = case.settings.history.max_set_aside
    if len(lost) > most * wanted or len(lost) == wanted:
        message = (
            f"too much is set aside for the indices to be trusted: {len(lost):,} of {counted(wanted, 'row')} "
            f"({len(lost) / wanted:.0%}), where history.max_set_aside allows {most:.0%}"
        )
        raise InputError(Fault(message, rows.file), *remarks)
    return table, remarks


def _remark(case: Case, rows: Rows, reason: str, group: pd.DataFrame) -> Fault:
    places = f"{'rows' if len(group) > 1 else 'row'} {listing(list(map(str, group['row'])), 8)}"
    message = f"{counted(len(group), 'row is', 'rows are')} set aside ({reason}): {places}"
    if detail := group["detail"].iloc[0]:
        message += f". In row {group['row'].iloc[0]}, {detail}"
    if reason not in _HARMLESS and (customers := rows.frame.loc[group["row"], "customers"].sum()):
        message += f". That leaves out {customers:,.0f} customer interruptions"
    if reason == _BACKWARDS:
        message += _why_backwards(case, rows.frame.loc[group["row"]])
    return Fault(message, rows.file)


def _why_backwards(case: Case, frame: pd.DataFrame) -> str:
    """Clocks go back by an hour, so they explain no more than that."""
    start, end = frame["start"], frame["end"]
    is_within_an_hour = start - end <= pd.Timedelta(hours=1)
    is_on_one_date = start.dt.normalize() == end.dt.normalize()
    hints = ""
    if (is_on_one_date & ~is_within_an_hour).any():
        hints += ". If an outage ran past midnight, its end needs the next day's date"
    if is_within_an_hour.any() and not case.settings.history.time_zone:
        hints += ". If the clocks were put back then, set history.time_zone"
    return hints


def _doubts(rows: Rows, steps: pd.DataFrame, customers: float) -> list[Fault]:
    """On steps that count, but that a planner would want to look at."""
    planned_causes = [cause for cause in steps["cause"].cat.categories if _PLANNED_CAUSE.match(cause)]
    doubtful = {
        ("customers", f"more customers than the {customers:,.0f} that are served"): steps["customers"] > customers,
        ("end", f"an outage of more than {_LONG_DAYS} days"): steps["hours"] > 24 * _LONG_DAYS,
        ("cause", "a cause that sounds planned, but no yes in the column planned"): (
            steps["cause"].isin(planned_causes) & ~steps["planned"]
        ),
    }
    return [
        Fault(f"{counted(int(mask.sum()), 'row has', 'rows have')} {what}", rows.file, int(mask.idxmax()), column)
        for (column, what), mask in doubtful.items()
        if mask.any()
    ]
