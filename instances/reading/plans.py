"""A table that stands outside a case: a plan, or a list of outages."""

import json
import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from instances.case import Case, Rows
from instances.errors import Fault, InputError, carrying, refuse
from instances.reading.case import unknown_references
from instances.reading.headers.locating import has_our_names
from instances.reading.sheets import Sheet, is_workbook, read_csv, read_workbook
from instances.reading.tables import read_table, sheet_of
from instances.reading.text import read_text
from instances.schema.declare import Table, spelling

RowsLike: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]] | str | PathLike[str]


def read_rows(given: RowsLike, table: Table, case: Case) -> Rows:
    warnings: list[Fault] = []
    with carrying(case.warnings), carrying(warnings):
        rows = _read(given, case.settings.with_own_kinds(table), case, warnings)
    for warning in warnings:
        logging.getLogger("feederopt").warning(warning)
    return rows


def _read(given: RowsLike, table: Table, case: Case, warnings: list[Fault]) -> Rows:
    if isinstance(given, str | PathLike):
        sheet = _open(Path(given), table, case, warnings)
    else:
        sheet = sheet_of(pd.DataFrame(getattr(given, "plan", given)), table.name)
    mapping = case.settings.headers(table)
    if has_our_names(sheet, table, mapping):  # such as a plan that we wrote
        mapping = {}
    faults: list[Fault] = []
    rows = read_table(sheet, table, case.settings.files, faults, warnings, mapping)
    if rows is None:
        raise InputError(*faults)
    refuse(faults + unknown_references(case, rows))
    return rows


def read_json(path: Path) -> Any:
    if is_workbook(path):
        raise InputError(Fault("is a workbook, but JSON is needed here, such as a folder's result.json", path.name))
    try:
        return json.loads(read_text(path, []))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(Fault(f"is not valid JSON: {error}", path.name)) from error


def _open(path: Path, table: Table, case: Case, warnings: list[Fault]) -> Sheet:
    path = path / "result.json" if path.is_dir() else path
    if path.suffix.lower() == ".json":
        content = read_json(path)
        records = content.get(table.name) if isinstance(content, dict) else content
        if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
            raise InputError(Fault(f"holds no list of {table.name} rows", path.name))
        return sheet_of(pd.DataFrame(records), path.name)
    if is_workbook(path):
        sheets = read_workbook(path, lambda _title: True)
        named = [sheet for title, sheet in sheets.items() if spelling(title) == table.name]
        if not named and len(sheets) != 1:
            raise InputError(Fault(f"has no sheet named {table.name}", path.name))
        return (named or list(sheets.values()))[0]
    return read_csv(
        path, [*table.names, *case.settings.headers(table).values()], warnings, case.settings.files.encoding
    )
