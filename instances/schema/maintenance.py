"""Assets, the tasks that can be done on them, and the regulator's limits."""

from typing import Literal

from instances.schema.declare import MAX_MONTHS, Column, Section, Table, amount, identifier, setting

FUZZY_INPUTS = ("age", "condition", "history")


class Maintenance(Section):
    objective: Literal["unreliability", "cost", "fec"] = setting("unreliability", "What `solve` minimises")
    months: int = setting(12, "Planning horizon", ge=1, le=MAX_MONTHS)
    interest_per_month: float = setting(0.0, "As a fraction", ge=0, le=1)
    budget: float | None = amount(None, "Cap on the discounted cost")
    max_unreliability: float | None = setting(None, "Cap on that objective, as a fraction", ge=0, le=1)
    max_total_fec: float | None = amount(None, "Cap on the objective `fec`")
    crew_minutes_per_month: float | None = amount(None, "Cap on preparation, travel and execution")
    max_tasks_per_asset: int | None = amount(None, "Cap over the horizon, where `asset_types` gives none")
    min_failure_rate: float = amount(0.0, "Floor on every asset's yearly rate")
    emergency_response_hours: float = amount(4.0, "Mean length of an unplanned interruption")
    max_dic_month_hours: float | None = amount(None, "Cap on each load's DIC in a month")
    max_dic_quarter_hours: float | None = amount(None, "The same in a quarter")
    max_dic_year_hours: float | None = amount(None, "The same in a year")
    max_fic_month: float | None = amount(None, "Cap on each load's FIC in a month")
    max_fic_quarter: float | None = amount(None, "The same in a quarter")
    max_fic_year: float | None = amount(None, "The same in a year")
    dic_quarter_factor: float = setting(1.0, "A quarter's DIC is its months' sum over this", gt=0)
    dic_year_factor: float = setting(1.0, "The same for a year", gt=0)
    fic_quarter_factor: float = setting(1.0, "A quarter's FIC is its months' sum over this", gt=0)
    fic_year_factor: float = setting(1.0, "The same for a year", gt=0)
    max_dec_month_hours: float | None = amount(None, "Cap on DEC in a month")
    max_fec_month: float | None = amount(None, "Cap on FEC in a month")


ASSETS = Table(
    "assets",
    "Equipment to maintain.",
    (
        identifier("Name of the asset"),
        Column("type", "text", "Chooses its tasks", required=True, refers="tasks.type"),
        Column("branch", "text", "The branch it lies in", required=True, refers="branches.id"),
        Column("failure_rate", "number", "Typical rate at the start", "1/year", required=True, maximum=1e4),
        Column("age_years", "number", "Age at the start", "years"),
        Column("life_years", "number", "It needs its top level by this age", "years", positive=True),
        Column("condition", "number", "From 0 (worn out) to 1 (as new)", "fraction", maximum=1),
        Column("failures_per_year", "number", "Its own failure history", "1/year"),
    ),
)

TASKS = Table(
    "tasks",
    "The levels of work that each type allows. Level 0, no work, must be listed.",
    (
        Column("type", "text", "Asset type", required=True),
        Column("level", "integer", "0 is no work", required=True, maximum=100),
        Column("cost", "number", "Price of one task", "money", default=0.0),
        Column("multiplier", "number", "Multiplies the failure rate that month", required=True, maximum=3),
        Column("preparation_minutes", "number", "Crew time", "min", default=0.0),
        Column("travel_minutes", "number", "Crew time", "min", default=0.0),
        Column("execution_minutes", "number", "Crew time, and the interruption", "min", default=0.0),
        Column("live_work", "flag", "Interrupts nobody", default=False),
    ),
    key=("type", "level"),
)

ASSET_TYPES = Table(
    "asset_types",
    "Limits by type.",
    (
        Column("type", "text", "Asset type", required=True, refers="tasks.type"),
        Column("max_tasks_per_asset", "integer", "Cap over the horizon"),
        Column("life_years", "number", "For assets that give none", "years", positive=True),
    ),
    key=("type",),
)

FUZZY_SETS = Table(
    "fuzzy_sets",
    "Triangular sets. Replaces the built-in ones.",
    (
        Column("variable", "keyword", "An input, or the output", required=True, choices=(*FUZZY_INPUTS, "factor")),
        Column("term", "text", "Name of the set", required=True),
        Column("left", "number", "Left foot", required=True),
        Column("peak", "number", "Apex", required=True),
        Column("right", "number", "Right foot", required=True),
    ),
    key=("variable", "term"),
)

FUZZY_RULES = Table(
    "fuzzy_rules",
    "If every term given holds, the rate's factor is as said. Replaces the built-in rules.",
    (
        Column("age", "text", "Term for age over life"),
        Column("condition", "text", "Term for `condition`"),
        Column("history", "text", "Term for `failures_per_year` over `failure_rate`"),
        Column("factor", "text", "Term for the factor on `failure_rate`", required=True),
    ),
    key=(),
)

PLAN = Table(
    "plan",
    "A row for each task.",
    (
        Column("asset", "text", "The asset", required=True, refers="assets.id"),
        Column("month", "integer", "From 1", required=True, minimum=1),
        Column("level", "integer", "One that its type allows", required=True),
    ),
    key=("asset", "month"),
)

TABLES = (ASSETS, TASKS, ASSET_TYPES, FUZZY_SETS, FUZZY_RULES)
