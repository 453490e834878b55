"""The levels of work that each type of asset allows, as tables for the kernels."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from instances.arrays import Floats, Ints
from instances.case import Rows
from instances.errors import refuse

_CREW_COLUMNS = ["preparation_minutes", "travel_minutes", "execution_minutes"]


class Tasks(NamedTuple):
    """The tables are by type and option. A type's options are its levels in rising order, so option 0 is no work."""

    options: Ints  # by type: how many it has
    level: Ints
    cost: Floats
    multiplier: Floats  # on the failure rate
    crew_minutes: Floats
    interrupts: Floats  # 1, or 0 for no work and for live work
    outage_hours: Floats


def build_tasks(rows: Rows) -> tuple[list[str], Tasks]:
    """Returns the names of the types, and their tasks."""
    frame = rows.frame.sort_values("level", kind="stable")
    _check_level_zero(rows, frame)
    kind, type_names = pd.factorize(frame["type"])
    option = frame.groupby("type").cumcount().to_numpy()

    def table(values: pd.Series) -> Floats:
        by_type_and_option = np.zeros((len(type_names), option.max() + 1))
        by_type_and_option[kind, option] = values
        return by_type_and_option

    interrupts = table((frame["level"] > 0) & ~frame["live_work"].astype(bool))
    tasks = Tasks(
        options=np.bincount(kind),
        level=table(frame["level"]).astype(np.int64),
        cost=table(frame["cost"]),
        multiplier=table(frame["multiplier"]),
        crew_minutes=table(frame[_CREW_COLUMNS].sum(axis=1)),
        interrupts=interrupts,
        outage_hours=interrupts * table(frame["execution_minutes"]) / 60,
    )
    return list(type_names), tasks


def _check_level_zero(rows: Rows, by_rising_level: pd.DataFrame) -> None:
    lowest = by_rising_level.drop_duplicates("type")
    above_zero = lowest.index[lowest["level"] > 0]
    faults = [rows.fault(row, "level", "this type has no level 0 (no work)") for row in above_zero]
    for column in ("cost", *_CREW_COLUMNS):
        faults += rows.faults((rows.frame["level"] == 0) & (rows.frame[column] > 0), column, "must be 0 at level 0")
    refuse(faults)
