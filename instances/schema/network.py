"""The network, its devices, and what its outages cost."""

from typing import Literal, Self, get_args

from pydantic import ConfigDict, Field, model_validator

from instances.schema.declare import MAX_SIMULATED_YEARS, MAX_YEARS, Column, Section, Table, amount, identifier, setting

DeviceKind = Literal["breaker", "recloser", "fuse", "remote", "manual"]
DEVICE_KINDS: tuple[str, ...] = get_args(DeviceKind)
STAGES = ("waiting", "locating", "isolating", "transfer", "repair", "restoring")
DISTRIBUTIONS = ("fixed", "exponential", "weibull", "gamma", "beta", "normal", "lognormal")

_FAULTS = "(lambda|faults?(per|rate)|failures?(per|rate))"
_TEMPORARY = "temp(?!er|late|o$)|transient|momentar|nonperm|selfclear"
_TEMPORARY_FAULTS = f"^(?=.*({_TEMPORARY})).*(fault|fail|rate|lambda|λ|temporar|transient|momentar|per(km|y))"
_PER_LENGTH = r"km|mile|per\d*(mi|m|k?ft)(per|$)"
_DEVICE = "^(device|protection|switch)(type|kind)?$"


class Indices(Section):
    momentary_minutes: float = amount(5.0, "An interruption no longer than this counts in MAIFI and ENS only")
    load_basis: Literal["average", "peak"] = setting("average", "The demand that ENS is counted on")
    load_scale: float = setting(1.0, "Scales every load, for sweeps", ge=0, le=1000)


class Device(Section):
    operating_hours: float = amount(1.0, "Time to open it after a fault")
    clear_probability: float = setting(
        1.0, "The chance that a breaker, recloser or fuse opens for a lasting fault", ge=0, le=1
    )
    capex: float = amount(0.0, "Price of a new one")
    opex_per_year: float = amount(0.0, "Upkeep of a new one")
    failure_rate: float = amount(0.0, "Its own faults a year, for existing and new devices alike")
    repair_hours: float = amount(0.0, "Time to repair its own fault")
    failure_mode: Literal["short", "open"] = setting(
        "short", "`short` trips the source side; `open` cuts only the load side"
    )


class FastDevice(Device):
    operating_hours: float = amount(0.05, "Time to open it after a fault")


class OwnDevice(Device):
    like: DeviceKind = Field(description="Declares a kind of your own, which acts as this one and inherits its figures")


class Devices(Section):
    """The built-in kinds, and after them the user's own. Iterating gives each name with its figures."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, OwnDevice] = Field(init=False)

    breaker: FastDevice = FastDevice()
    recloser: FastDevice = FastDevice()
    fuse: Device = Device()
    remote: FastDevice = FastDevice()
    manual: Device = Device()

    @model_validator(mode="after")
    def _inherit(self) -> Self:
        """Inherited figures do not count as stated, so a copy or a written case follows a change to the parent."""
        for name, own in self.__pydantic_extra__.items():
            figures = self[own.like].model_dump() | own.model_dump(exclude_unset=True)
            self.__pydantic_extra__[name] = OwnDevice.model_construct(own.model_fields_set, **figures)
        return self

    def __getitem__(self, kind: str) -> Device:
        """Unlike an attribute, this also finds a kind that has the name of a method, such as `copy`."""
        device: Device = getattr(self, kind) if kind in DEVICE_KINDS else self.__pydantic_extra__[kind]
        return device


def own_kinds(devices: Devices) -> dict[str, str]:
    """The user's own kinds in their order, each with the built-in kind that it acts as."""
    return {name: device.like for name, device in devices if isinstance(device, OwnDevice)}


def is_stated(devices: Devices, kind: str, figure: str) -> bool:
    """Whether the case gives that figure for the kind, or for the kind that it is like."""
    parent = own_kinds(devices).get(kind, kind)
    return figure in devices[kind].model_fields_set | devices[parent].model_fields_set


class Protection(Section):
    fuse_saving: bool = setting(False, "A recloser opens for a temporary fault before the fuses below it blow")


class Economics(Section):
    years: int = setting(15, "Planning horizon", ge=1, le=MAX_YEARS)
    discount_rate: float = setting(0.0, "Per year, as a fraction", gt=-0.5, le=1)
    load_growth: float = setting(0.0, "Per year, as a fraction", gt=-0.5, le=1)
    outage_cost_per_kwh: float = amount(0.0, "Customers' loss, where their sector gives none")
    operator_cost_per_kwh: float = amount(0.0, "The operator's loss per kWh not supplied")
    society_cost_per_kwh: float = amount(0.0, "Society's loss per kWh not supplied")
    life_years: float | None = setting(None, "Turns capex into a yearly charge over this life", gt=0)
    loan_years: float = setting(0.0, "Term of the loan that pays for capex", ge=0, le=MAX_YEARS)
    loan_rate: float = setting(0.0, "Per year, as a fraction", ge=0, le=1)
    inflation: float = setting(0.0, "Per year, as a fraction; acts on the loan", gt=-0.5, le=1)


class MonteCarlo(Section):
    years: int = setting(100_000, "Years to simulate", ge=2, le=MAX_SIMULATED_YEARS)
    precision: float | None = setting(
        None, "Stop once the standard errors of SAIFI, SAIDI and ENS are this fraction of their means", gt=0
    )
    max_years: int = setting(10_000_000, "Give up on `precision` here", ge=2, le=MAX_SIMULATED_YEARS)
    saifi_limit: float | None = amount(None, "Report the chance that a year's SAIFI exceeds this")
    saidi_limit: float | None = amount(None, "The same for SAIDI, in hours")
    ens_kwh_limit: float | None = amount(None, "The same for ENS")


LASTING_RATES = ("failure_rate", "failure_rate_per_km")
BRANCHES = Table(
    "branches",
    "Lines, cables, transformers and busbars. They form trees under `sources`.",
    (
        identifier("Name of the branch"),
        Column("from", "text", "One end's node; either way round", required=True),
        Column("to", "text", "The other end's node", required=True),
        Column("type", "text", "Element type, for `durations`"),
        Column("length_km", "number", "Length", "km", adds_up=True),
        Column(
            "failure_rate",
            "number",
            "Lasting faults, whatever the length",
            "1/year",
            default=0.0,
            alike=f"{_FAULTS}(?!.*km)|^rate$",
            unlike=_TEMPORARY,
        ),
        Column(
            "failure_rate_per_km",
            "number",
            "Further lasting faults",
            "1/(km year)",
            default=0.0,
            alike=f"{_FAULTS}.*km|^rate$",
            unlike=_TEMPORARY,
        ),
        Column(
            "temporary_rate",
            "number",
            "Faults that go away once the current stops",
            "1/year",
            default=0.0,
            alike=_TEMPORARY_FAULTS,
            unlike=_PER_LENGTH,
        ),
        Column(
            "temporary_rate_per_km",
            "number",
            "Further temporary faults",
            "1/(km year)",
            default=0.0,
            alike=f"^(?=.*({_PER_LENGTH})){_TEMPORARY_FAULTS}",
        ),
        Column("repair_hours", "number", "Time to repair; needed if it has lasting faults", "h"),
        Column("device", "keyword", "Device at the end nearer the source", choices=DEVICE_KINDS, alike=_DEVICE),
        Column("far_device", "keyword", "Device at the other end", choices=DEVICE_KINDS),
        Column("r_ohm", "number", "Resistance at `voltage_kv`, for restoration", "ohm"),
        Column("x_ohm", "number", "Reactance at `voltage_kv`, for restoration", "ohm"),
        Column("rating_kva", "number", "Rating at the sending end; blank is unlimited", "kVA", positive=True),
    ),
)

LOADS = Table(
    "loads",
    "Load points. A node may have several.",
    (
        identifier("Name of the load"),
        Column("node", "text", "Where it is connected", required=True, refers="node"),
        Column("customers", "integer", "Customers served", default=1, alike="cust|consumer|client", adds_up=True),
        Column("average_kw", "number", "Mean demand", "kW", required=True, adds_up=True),
        Column(
            "peak_kw",
            "number",
            "Highest demand; blank is `average_kw`",
            "kW",
            alike="peak|^max.*(kw|demand|load)",
            adds_up=True,
        ),
        Column("sector", "text", "Chooses its row of `sectors` or its curve in `damage`"),
        Column("min_reliability", "number", "Maintenance: floor on R in every month", "fraction", maximum=1),
        Column("power_factor", "number", "Lagging", "fraction", default=1.0, positive=True, maximum=1),
        Column("thermostatic_share", "number", "Share that picks up cold", "fraction", default=0.7, maximum=1),
    ),
)

TIES = Table(
    "ties",
    "Normally open points. A tie works in both directions.",
    (
        identifier("Name of the tie"),
        Column("node", "text", "One end", required=True, refers="node"),
        Column(
            "other_node",
            "text",
            "The other end; blank is an outside supply",
            refers="node",
            alike="^(to|other)(node|bus|end)?$|2$",
        ),
        Column("operating_hours", "number", "Time to close it", "h", default=1.0, alike="hours|time"),
        Column(
            "capacity_kw", "number", "Peak demand that it can carry; blank is unlimited", "kW", alike="capacity|rating"
        ),
        Column(
            "transfer_probability",
            "number",
            "The chance that it can take load",
            "fraction",
            default=1.0,
            maximum=1,
            alike="^prob|probab|prob$|chance|success",
        ),
    ),
)

NODES = Table(
    "nodes",
    "Coordinates. When every node has them, they lay out the diagram.",
    (
        identifier("Name of the node"),
        Column("x", "number", "Eastwards", required=True, minimum=-1e15),
        Column("y", "number", "Northwards", required=True, minimum=-1e15),
    ),
)

SHAPES = Table(
    "shapes",
    "The courses of branches on the map. A branch with no row runs straight between its nodes.",
    (
        Column("branch", "text", "The branch", required=True),
        Column("wkt", "text", "Its course, as `LINESTRING (x y, x y, ...)`; either way round", required=True),
    ),
    key=("branch",),
)

FINDINGS = Table(
    "findings",
    "What an import mended, left out or doubts on a map. No study reads it.",
    (
        Column("finding", "text", "What is the matter, and what was done", required=True),
        Column("id", "text", "The feature, by its id or its number in its layer"),
        Column("x", "number", "Eastwards, in the map's own projection", minimum=-1e15),
        Column("y", "number", "Northwards", minimum=-1e15),
        Column("detail", "text", "Such as the snap distance that would join it"),
    ),
    key=(),
)

DURATIONS = Table(
    "durations",
    "Random durations for Monte Carlo, by stage of an outage.",
    (
        Column("type", "text", "The failed branch's `type` or the failed device's kind; blank is any other"),
        Column("stage", "keyword", "Stage of the outage", required=True, choices=STAGES),
        Column("distribution", "keyword", "Its shape", default="fixed", choices=DISTRIBUTIONS),
        Column("mean_hours", "number", "Blank is the plain time of isolating, transfer or repair", "h"),
        Column("cv", "number", "Standard deviation over mean", "fraction", positive=True, maximum=10),
        Column("max_over_mean", "number", "Upper end of a beta distribution", default=4.0, minimum=1),
    ),
    key=("type", "stage"),
)

SECTORS = Table(
    "sectors",
    "Customers' loss per kWh, by sector.",
    (
        Column("sector", "text", "As in `loads`", required=True),
        Column("cost_per_kwh", "number", "Loss per kWh not supplied", "money", required=True),
    ),
    key=("sector",),
)

DAMAGE = Table(
    "damage",
    "Customer damage functions. A sector's curve replaces its cost per kWh.",
    (
        Column("sector", "text", "As in `loads`", required=True),
        Column("duration_hours", "number", "Length of the interruption", "h", required=True),
        Column("cost_per_kw", "number", "Loss per kW interrupted for that long", "money", required=True),
    ),
    key=("sector", "duration_hours"),
)

TIME_FACTORS = Table(
    "time_factors",
    "Factors on customers' loss, by when an outage starts. One that is not listed is 1.",
    (
        Column("period", "keyword", "Calendar unit", required=True, choices=("month", "weekday", "hour")),
        Column("number", "integer", "Month 1 to 12, weekday 1 (Monday) to 7, hour 0 to 23", required=True),
        Column("factor", "number", "Multiplies the loss", required=True),
    ),
    key=("period", "number"),
)

TABLES = (BRANCHES, LOADS, TIES, NODES, SHAPES, FINDINGS, DURATIONS, SECTORS, DAMAGE, TIME_FACTORS)
