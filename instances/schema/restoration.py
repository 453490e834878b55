"""An outage, the cold load that follows it, and the weather."""

from typing import Literal

from pydantic import NaiveDatetime

from instances.schema.declare import Column, Section, Table, amount, identifier, setting

WEEK_MINUTES = 10_080


class Restoration(Section):
    objective: Literal["delay_minutes", "customer_minutes", "energy_kwh"] = setting(
        "delay_minutes", "The sum of delays: plain, or weighted by customers or by demand"
    )
    failed_branch: str | None = setting(None, "The branch that has just been repaired")
    outage_hours: float | None = amount(None, "How long it was out; by default its `repair_hours`")
    start: NaiveDatetime | None = setting(None, "When the repair ends. If set, demand follows the load model")
    demand_seed: int = setting(0, "Draws the load model's demand, the same for every solver", ge=0)
    load_factor: float = setting(1.0, "Scales all demand", ge=0, le=1000)
    plateau_minutes: float = setting(30.0, "How long cold load stays at its peak", ge=0, le=WEEK_MINUTES)
    decay_per_hour: float = amount(0.5, "How fast it then falls")
    max_k: float | None = setting(None, "Cap on the pickup factor K", ge=1)
    overload: float = setting(1.25, "A branch may carry this times its rating", gt=0)
    min_voltage: float = setting(0.95, "Lowest voltage allowed, in pu", gt=0, lt=1)
    max_voltage: float = setting(
        1.05, "Highest voltage, in pu. It never binds: the source is at 1, and loads only lower the voltage", ge=1
    )
    step_minutes: int = setting(1, "Delays are multiples of this", ge=1, le=WEEK_MINUTES)
    max_delay_minutes: int = setting(900, "Longest delay", ge=0, le=WEEK_MINUTES)
    encoding: Literal["order", "delays"] = setting("order", "What the heuristics search over")
    load_demand_factor: float = setting(0.285, "Average demand over installed power", gt=0, le=1)
    heating_below_c: float = setting(18.0, "Lower end of the thermostats' dead band")
    cooling_above_c: float = setting(24.0, "Upper end of the thermostats' dead band")
    coldest_c: float = setting(0.0, "Temperature at which heating reaches `max_thermostatic_use`")
    hottest_c: float = setting(48.0, "Temperature at which cooling reaches it")
    max_thermostatic_use: float = setting(0.75, "Chance that a unit is on at those extremes", gt=0, le=1)


WEATHER = Table(
    "weather",
    "Ambient temperature at a constant interval, with no gaps.",
    (
        Column("time", "date", "Date and time", required=True),
        Column("temperature_c", "number", "Temperature", "°C", required=True, minimum=-90, maximum=70),
    ),
    key=("time",),
)

APPLIANCES = Table(
    "appliances",
    "What a load is made of. Replaces the built-in list.",
    (
        identifier("Name of the appliance"),
        Column("energy_share", "number", "Share of demand", "fraction", required=True, maximum=1),
        Column("rating_kw", "number", "Power of one unit", "kW", required=True, positive=True),
        Column("thermostatic", "flag", "Follows the temperature and picks up cold", default=False),
    ),
)

TIME_OF_USE = Table(
    "time_of_use",
    "Use of each appliance by hour, at any scale. One that is not listed is used evenly.",
    (
        Column("appliance", "text", "As in `appliances`", required=True),
        Column("hour", "integer", "0 to 23, all of them", required=True, maximum=23),
        Column("use", "number", "Relative use", required=True),
    ),
    key=("appliance", "hour"),
)

EVENTS = Table(
    "events",
    "Outages to replay.",
    (
        Column("event", "text", "Name of the outage", required=True),
        Column("outage_minutes", "number", "Its length", "min", required=True),
        Column("loads", "text", "The loads out, parted by spaces, or by | if ids hold spaces", required=True),
        Column("staged", "flag", "Whether the policy applies; blank lets the power flow decide"),
    ),
    key=("event",),
)

PLAN = Table(
    "plan",
    "A row for every load that was out.",
    (
        Column("load", "text", "The load", required=True, refers="loads.id"),
        Column("delay_minutes", "integer", "Its pickup, after the repair", "min", required=True),
    ),
    key=("load",),
)

TABLES = (WEATHER, APPLIANCES, TIME_OF_USE)
