"""Where switches and generators may go."""

from typing import Literal

from instances.schema.declare import Column, Section, Table, amount, setting
from instances.schema.network import DEVICE_KINDS

ENDS = ("near", "far")
CRITERIA = ("accessibility", "distance", "load", "load_type")


class Placement(Section):
    devices: tuple[str, ...] = setting((), "The kinds that may be bought, built in or your own")
    objective: Literal["cost", "capex", "ens_kwh", "saidi", "saifi", "maifi", "devices", "unrestored_weight"] = setting(
        "cost", "What `solve` minimises"
    )
    method: Literal["analytic", "markov"] = setting("analytic", "The evaluator that scores plans")
    sites: Literal["ends", "substations"] = setting(
        "ends", "`substations` buys one unit (an RTU) for all branch ends at a substation"
    )
    ends: Literal["near", "both"] = setting(
        "near", "Which free ends of each branch may get a device, in a case with no `candidates`"
    )
    max_fuse_kw: float | None = amount(None, "A fuse is offered only where it would carry at most this, ties included")
    budget: float | None = amount(None, "Cap on capex")
    max_devices: int | None = amount(None, "Cap on new devices")
    max_saidi: float | None = amount(None, "Cap on SAIDI, in hours")
    max_saifi: float | None = amount(None, "Cap on SAIFI")
    max_maifi: float | None = amount(None, "Cap on MAIFI")
    max_in_series: int | None = amount(None, "The most breakers and reclosers on any way from a source")
    max_fuses_in_series: int | None = amount(None, "The most fuses on any way from a source")


class Rdg(Section):
    capex_per_kva: float = amount(0.0, "Price of a renewable generator")
    opex_per_kva_year: float = amount(0.0, "Its upkeep")
    failure_rate: float = amount(0.0, "Its faults a year")
    repair_hours: float = amount(0.0, "Time to repair it")
    power_factor: float = setting(1.0, "kW per kVA at full output", gt=0, le=1)
    size_factor: float = setting(1.0, "Scales every generator and its price, for sweeps", ge=0, le=1000)
    clusters: int = setting(10, "Levels into which each profile is clustered", ge=1, le=200)
    load_uncertainty: float = setting(0.0, "Standard deviation of the load, as a fraction", ge=0, lt=1 / 3)


CANDIDATES = Table(
    "candidates",
    "Branch ends that may get a device. Without this table, `placement.ends` says which.",
    (
        Column("branch", "text", "The branch", required=True, refers="branches.id"),
        Column("end", "keyword", "One that holds a device is an upgrade", default="near", choices=ENDS),
    ),
    key=("branch", "end"),
)

GENERATORS = Table(
    "generators",
    "Renewable generators on offer. A node gets at most one of its sizes.",
    (
        Column("node", "text", "The site", required=True, refers="node"),
        Column("size_kva", "number", "Rated output", "kVA", required=True, positive=True),
    ),
    key=("node", "size_kva"),
)

PROFILES = Table(
    "profiles",
    "Equally likely samples, such as hours. Without this table, full output faces peak demand.",
    (
        Column("output", "number", "Generator output over its rating", "fraction", required=True, maximum=1),
        Column("load", "number", "Demand over `peak_kw`", "fraction", required=True, maximum=2),
    ),
    key=(),
)

SUBSTATIONS = Table(
    "substations",
    "Sites for RTUs. Give every `weight`, or scores for the criteria in `criteria`.",
    (
        Column("id", "text", "The substation's node", required=True, refers="node"),
        Column("weight", "number", "Its importance, at any scale"),
        *(Column(name, "number", "Score, at any scale; higher matters more") for name in CRITERIA),
    ),
)

COMPARISONS = Table(
    "criteria",
    "Pairwise judgements for the analytic hierarchy process.",
    (
        Column("criterion", "keyword", "One criterion", required=True, choices=CRITERIA),
        Column("over", "keyword", "Another", required=True, choices=CRITERIA),
        Column("importance", "number", "Saaty's scale, 1/9 to 9", required=True, minimum=0.11, maximum=9),
    ),
    key=("criterion", "over"),
)

PLAN = Table(
    "plan",
    "A device has `branch`, `end` and `device`; a generator `device` = rdg, `node` and `size_kva`.",
    (
        Column("branch", "text", "The branch", refers="branches.id"),
        Column("end", "keyword", "Its end", default="near", choices=ENDS),
        Column("device", "keyword", "What goes there", required=True, choices=(*DEVICE_KINDS, "rdg")),
        Column("node", "text", "A generator's site", refers="node"),
        Column("size_kva", "number", "A generator's size", "kVA", positive=True),
    ),
    key=(),
)

TABLES = (CANDIDATES, GENERATORS, PROFILES, SUBSTATIONS, COMPARISONS)
