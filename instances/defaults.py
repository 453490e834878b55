"""Built-in tables, which a case replaces by having its own."""

from pathlib import Path

from instances.case import Case, Rows, optional
from instances.errors import Fault, InputError
from instances.reading.sheets import read_csv
from instances.reading.tables import read_table
from instances.schema import TABLES, Files

FOLDER = Path(__file__).parent / "data"


def own_or_built_in(case: Case, name: str) -> Rows:
    if own := optional(case, name):
        return own
    faults: list[Fault] = []
    table = TABLES[name]
    sheet = read_csv(FOLDER / f"{name}.csv", table.names, [])
    rows = read_table(sheet, table, Files(), faults, [])
    if rows is None:
        raise InputError(*faults)
    return rows
