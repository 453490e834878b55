"""A front from another tool: a table with a column for each objective."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from instances.errors import Fault, InputError
from instances.reading.cells.numbers import readings
from instances.reading.sheets import HEADER_SEARCH_ROWS, read_csv
from instances.reading.tables import read_table, sheet_of
from instances.schema import Files
from instances.schema.declare import MAX_NUMBER, Column, Table

_NOT_OBJECTIVES = ("point", "gap", "")
_ADVICE = "Write it with no thousands mark, or with one more decimal"  # no case, so no settings


def _name(header: str) -> str:
    return re.sub(r"[\W_]+", "_", header.casefold().replace("/", " per ").replace("%", " percent ")).strip("_")


def read_points(source: pd.DataFrame | Path) -> pd.DataFrame:
    sheet = sheet_of(source, "table") if isinstance(source, pd.DataFrame) else read_csv(source, (), [])
    first = sheet.rows[:HEADER_SEARCH_ROWS]
    worded = [row for row in first if not any(readings(str(cell).strip()) for cell in row)]
    header = max(worded, key=lambda row: sum(map(bool, row)), default=[])
    numeric = {i for row in first for i, cell in enumerate(row) if readings(str(cell).strip())}
    names = [_name(str(cell)) for i, cell in enumerate(header) if i in numeric]
    names = [name for name in names if name not in _NOT_OBJECTIVES]
    if not 2 <= len(names) <= 3:
        raise InputError(Fault("needs a header, and two or three columns of numbers under it", sheet.file))
    columns = tuple(Column(name, "number", "", required=True, minimum=-MAX_NUMBER) for name in names)
    faults: list[Fault] = []
    named = [[_name(str(cell)) for cell in row] if row is header else row for row in sheet.rows]
    rows = read_table(
        replace(sheet, rows=named), Table("front", "", columns, key=()), Files(), faults, [], advice=_ADVICE
    )
    if faults or not rows:
        raise InputError(
            *faults or [Fault("has no points", sheet.file)], "A front cannot be compared with a NaN or a gap in it."
        )
    return rows.frame
