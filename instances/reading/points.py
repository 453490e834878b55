"""A front from another tool: a table with a column for each objective."""

import re
from pathlib import Path

import pandas as pd

from instances.errors import Fault, InputError
from instances.reading.numbers import readings
from instances.reading.sheets import HEADER_SEARCH_ROWS, read_csv
from instances.reading.tables import read_table, sheet_of
from instances.schema import Files
from instances.schema.declare import MAX_NUMBER, Column, Table

_NOT_OBJECTIVES = ("point", "gap", "")


def read_points(source: pd.DataFrame | Path) -> pd.DataFrame:
    sheet = sheet_of(source, "table") if isinstance(source, pd.DataFrame) else read_csv(source, (), [])
    first = sheet.rows[:HEADER_SEARCH_ROWS]
    header = max(first, key=lambda row: sum(map(bool, row)), default=[])
    numeric = {i for row in first for i, cell in enumerate(row) if readings(str(cell).strip())}
    names = [re.sub(r"[\W_]+", "_", str(cell).casefold()).strip("_") for i, cell in enumerate(header) if i in numeric]
    names = [name for name in names if name not in _NOT_OBJECTIVES]
    if not 2 <= len(names) <= 3 or any(readings(str(cell).strip()) for cell in header):
        raise InputError(Fault("needs a header, and two or three columns of numbers under it", sheet.file))
    columns = tuple(Column(name, "number", "", required=True, minimum=-MAX_NUMBER) for name in names)
    faults: list[Fault] = []
    rows = read_table(sheet, Table("front", "", columns, key=()), Files(), faults, [])
    if faults or not rows:
        raise InputError(
            *faults or [Fault("has no points", sheet.file)], "A front cannot be compared with a NaN or a gap in it."
        )
    return rows.frame
