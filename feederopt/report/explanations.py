"""Sentences that say what a result's figures rest on. They need only what a stored result holds."""

import math
from typing import Any

from feederopt.report.blocks import shown
from instances.errors import counted
from instances.results import FailureFit, Front, PlanScore, Result
from instances.schema import Settings

_CONTINUITY = {  # each index's name, its unit, and the settings that cap it
    "fec": ("FEC", "", ("maintenance.max_total_fec", "maintenance.max_fec_month")),
    "dec_hours": ("DEC", " h", ("maintenance.max_dec_month_hours",)),
}


def of_plan(result: PlanScore) -> list[str]:
    sentences = (_limits_used(result), _planned_outages(result), _baseline(result), _failures_in_all(result))
    return [text for text in sentences if text]


def of_front(result: Front) -> list[str]:
    from feederopt.studies import STUDIES, study_type

    names = study_type(result.study).limit_settings if result.study in STUDIES else ()
    given = [f"{name} = {shown(result.settings[name])}" for name in names if result.settings.get(name) is not None]
    sentences = [f"Limits on every plan: {'; '.join(given)}."] if given else []
    return sentences + ([f"Failures are counted {_over_the_forecast(result)}."] if result.study == "renewal" else [])


def of_fit(result: FailureFit) -> str:
    level = shown(100.0 * _setting(result, "fit.confidence"))
    return f"The expected failures are those {_over_the_forecast(result)}. Brackets hold {level} % ranges."


def _setting(result: Result, name: str) -> Any:
    section, key = name.split(".")
    return result.settings.get(name, Settings.model_fields[section].default.model_dump()[key])


def _over_the_forecast(result: Result) -> str:
    return f"over the next {counted(_setting(result, 'fit.forecast_years'), 'year')} (fit.forecast_years)"


def _limits_used(result: PlanScore) -> str:
    if "limits" not in result.details:
        return ""
    uses = [
        f"{use.limit}: {shown(use.value)}{', at least' if use.is_floor else ' of'} {shown(use.allowed)}"
        + (f" ({use.scope})" if isinstance(use.scope, str) and use.scope else "")
        for use in result.details["limits"].itertuples()
    ]
    return f"Limits used: {'; '.join(uses)}."


def _planned_outages(result: PlanScore) -> str:
    if "continuity" not in result.details:
        return ""
    rises, caps = [], []
    for row in result.details["continuity"].to_dict("records"):
        if row["planned"] > 0 and row["after"] > row["before"]:
            name, unit, settings = _CONTINUITY[row["index"]]
            course = f"from {shown(row['before'])} to {shown(row['after'])}{unit}"
            rises.append(f"{name} {course} ({shown(row['planned'])}{unit} planned)")
            caps.append(f"{name} with {' or '.join(settings)}")
    if not rises:
        return ""
    return (
        f"Planned outages raise {' and '.join(rises)}, since a task interrupts customers unless it is live_work. "
        f"Limit {', and '.join(caps)}."
    )


def _baseline(result: PlanScore) -> str:
    if "baseline" not in result.details:
        return ""
    saidi = result.details["baseline"].set_index("index").loc["saidi"]
    if math.isclose(saidi["today"], saidi["before"], rel_tol=1e-6):
        return ""
    reasons = []
    if "renewals" in result.details:
        years = counted(_setting(result, "economics.years"), "year")
        reasons.append(f"takes the cables' mean forecast over {years} in place of their branches' rates")
    if _setting(result, "investment.maintenance"):
        reasons.append("adds the assets' faults")
    return (
        f"SAIDI before is {shown(saidi['before'])}, where evaluate gives {shown(saidi['today'])}, "
        f"because this study {', and '.join(reasons)}."
    )


def _failures_in_all(result: PlanScore) -> str:
    if result.study != "renewal" or "renewals" not in result.details:
        return ""
    before, after = (float(result.details["renewals"][f"failures_{when}"].sum()) for when in ("before", "after"))
    return (
        f"Failures are counted {_over_the_forecast(result)}: "
        f"{shown(before)} with no renewal, and {shown(after)} with this plan."
    )
