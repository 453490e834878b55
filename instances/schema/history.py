"""What the utility recorded: its outage log, or its feeders' indices."""

import re
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, ValidationInfo, field_validator

from instances.schema.declare import MAX_NUMBER, Column, Section, Table, setting
from instances.schema.network import STAGES


class History(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    customers: float | None = setting(None, "Customers served; blank is the sum over `loads`", ge=1, le=MAX_NUMBER)
    from_: date | None = setting(None, "First day or year of the log; blank is its first row's year", alias="from")
    until: date | None = setting(None, "Last day or year of the log; blank is its last row's year")
    time_zone: str | None = setting(None, "Such as Europe/Lisbon. It gives the clock changes and the local days")
    max_set_aside: float = setting(0.2, "The fraction of the log that may be unusable before it is refused", ge=0, le=1)

    @field_validator("from_", "until", mode="before")
    @classmethod
    def _as_whole_year(cls, value: Any, info: ValidationInfo) -> Any:
        if not re.fullmatch(r"\d{4}", str(value)):
            return value
        return f"{value}-12-31" if info.field_name == "until" else f"{value}-01-01"

    @field_validator("time_zone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo(name or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError("no such time zone; write it like Europe/Lisbon or America/Sao_Paulo") from None
        return name


def _offset(of: str) -> Column:
    meaning = f"How far `{of}` is ahead of UTC. An offset in that cell is put here"
    return Column(f"{of}_offset_hours", "number", meaning, "h", minimum=-14, maximum=14, unlike=f"^(?!.*offset)|{of}$")


def _clock(of: str) -> Column:
    return Column(f"{of}_clock", "text", f"The time of day, if `{of}` holds only the date", alike=f"^{of}(time|hour)")


OUTAGE_LOG = Table(
    "outage_log",
    "A row for each step of a restoration, in any order. A row that cannot be used is set aside and named.",
    (
        Column("event", "text", "Rows with one id are steps of one event; blank is an event of its own"),
        Column("start", "moment", "When the step's customers lost supply", required=True, alike="start|begin|inicio"),
        Column("end", "moment", "When they got it back; needed without `minutes`", alike="^end|restor|finish|^fim"),
        Column("minutes", "number", "How long they were out", "min", alike="^dura|dauer"),
        Column("customers", "integer", "How many; may be 0", required=True, alike="cust|consum|client", adds_up=True),
        Column("branch", "text", "The branch that failed, or the one whose device opened"),
        Column("feeder", "text", "Any of its branches, a source that feeds it alone, or its own name", alike="circuit"),
        Column("cause", "text", "Your own word for it", alike="caus|reason"),
        Column(
            "planned",
            "flag",
            "Whether it was planned work; blank is no",
            alike="plan|schedul|program",
            yes_words=("planned", "scheduled", "p", "programada", "programado", "geplant"),
            no_words=("unplanned", "unscheduled", "forced", "u", "não programada", "nao programada", "ungeplant"),
        ),
        _clock("start"),
        _clock("end"),
        _offset("start"),
        _offset("end"),
        Column("step", "text", "Tells apart rows that are otherwise alike"),
        Column("set_aside", "text", "Why the row does not count. The reader fills it in where a cell is wrong"),
    ),
    key=(),
    is_log=True,
)

FEEDER_HISTORY = Table(
    "feeder_history",
    "Recorded yearly means, which `calibrate` meets when there is no `outage_log`.",
    (
        Column("feeder", "text", "Any of its branches, or a source that feeds it alone", required=True),
        Column("saifi", "number", "Sustained interruptions of each of its customers", "1/year", required=True),
        Column("saidi", "number", "Their time without supply in a year", "h", required=True, maximum=8784),
    ),
    key=("feeder",),
)

RECORDED_DURATIONS = Table(
    "recorded_durations",
    "How long the stages of past outages took. `fit-durations` makes a `durations` table from them.",
    (
        Column("type", "text", "As in `durations`"),
        Column("stage", "keyword", "Stage of the outage", required=True, choices=STAGES),
        Column("duration_hours", "number", "How long it took", "h", required=True, maximum=8784),
    ),
    key=(),
)

TABLES = (OUTAGE_LOG, FEEDER_HISTORY, RECORDED_DURATIONS)
