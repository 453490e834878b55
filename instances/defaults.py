"""Built-in tables, which a case replaces by having its own."""

from pathlib import Path

from instances.case import Case, Rows, optional
from instances.errors import Fault, InputError
from instances.reading.sheets import read_csv
from instances.reading.tables import read_table
from instances.schema import TABLES, Files

FOLDER = Path(__file__).parent / "data"


def own_or_built_in(case: Case, name: str) -> Rows:
    faults: list[Fault] = []
    table = TABLES[name]
    rows = optional(case, name) or read_table(
        read_csv(FOLDER / f"{name}.csv", table.names, []), table, Files(), faults, []
    )
    if rows is None:
        raise InputError(*faults)
    return rows
