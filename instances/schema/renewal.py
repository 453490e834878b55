"""Cable sections, their failure records, and the renewals on offer."""

from datetime import date
from typing import Literal

from instances.schema.declare import MAX_YEARS, Column, Section, Table, amount, identifier, setting


class Fit(Section):
    observed_until: date | None = setting(None, "Last day of the records, where a section gives none")
    method: Literal["gradient", "ga"] = setting("gradient", "How the likelihood is maximised")
    pooling: bool = setting(True, "Fit the sections as one fleet; needs `q` = 1 and no `fit_q`")
    q: float = setting(1.0, "Virtual age over real age after a repair", ge=0, le=1)
    fit_q: bool = setting(False, "Estimate `q` as well")
    confidence: float = setting(0.95, "Level of the intervals and of the forecast's range", gt=0.5, lt=1)
    forecast_years: int = setting(30, "Horizon of the forecast", ge=1, le=MAX_YEARS)
    runs: int = setting(2000, "Monte Carlo runs of each forecast", ge=10, le=1_000_000)


class Renewal(Section):
    objective: Literal["failures_avoided", "length_m", "capex"] = setting(
        "failures_avoided", "What `solve` optimises; the first is maximised"
    )
    forecast: Literal["mean", "low", "high"] = setting("mean", "Plan for the mean forecast, or an end of its range")
    budget_m: float | None = amount(None, "Cap on the metres renewed")
    budget: float | None = amount(None, "Cap on the money spent on renewal")
    min_failures_avoided: float | None = amount(None, "Floor on the failures avoided")
    cost_per_m: float = amount(0.0, "Price of renewal, where a section gives none")
    segment_m: float = setting(50.0, "Length of the segments that options are derived in", ge=1)
    max_options: int = setting(8, "Most lengths derived for one section", ge=1, le=1000)


SECTIONS = Table(
    "sections",
    "Cable sections under observation.",
    (
        identifier("Name of the section"),
        Column("branch", "text", "Its branch, for investment; blank is the one named `id`", refers="branches.id"),
        Column("length_m", "number", "Length", "m", positive=True, maximum=1e7),
        Column("installed", "date", "When it entered service; needed for a fit"),
        Column("observed_from", "date", "First day of its records; blank is `installed`"),
        Column("observed_until", "date", "Last day of its records; blank is `fit.observed_until`"),
        Column("cost_per_m", "number", "Price of renewal; blank is `renewal.cost_per_m`", "money"),
    ),
)

FAILURES = Table(
    "failures",
    "One row for each failure, in any order.",
    (
        Column("section", "text", "The section", required=True, refers="sections.id"),
        Column("date", "date", "The day it failed", required=True),
        Column("position_m", "number", "Distance from the section's start", "m"),
    ),
    key=(),
)

OPTIONS = Table(
    "renewal_options",
    "Lengths on offer. Without this table they are derived from `failures`.",
    (
        Column("section", "text", "The section", required=True),
        Column("length_m", "number", "Length renewed; each section needs a row with 0", "m", required=True),
        Column("expected_failures", "number", "Failures afterwards, over `fit.forecast_years`"),
        Column("expected_low", "number", "Their low forecast; blank is worked out"),
        Column("expected_high", "number", "Their high forecast; blank is worked out"),
        Column("alpha_days", "number", "Weibull scale afterwards, for a blank `expected_failures`", positive=True),
        Column("beta", "number", "Weibull shape afterwards", minimum=0.1, maximum=12),
        Column("age_years", "number", "The cable's age when the forecast starts", "years", maximum=MAX_YEARS),
    ),
    key=("section", "length_m"),
)

PLAN = Table(
    "plan",
    "A row for each section that is renewed.",
    (
        Column("section", "text", "The section", required=True),
        Column("length_m", "number", "One of its options", "m", required=True),
    ),
    key=("section",),
)

TABLES = (SECTIONS, FAILURES, OPTIONS)
