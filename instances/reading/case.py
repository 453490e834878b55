"""A case from a folder, a workbook or tables in memory, with every fault reported at once."""

import difflib
import gc
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from instances.bundled import bundled_cases
from instances.case import Case, Rows
from instances.errors import Fault, InputError, require_known, suggestion
from instances.network import network_faults
from instances.reading.settings import (
    Overrides,
    flattened,
    parse_overrides,
    read_toml,
    sheet_settings,
    stated,
    validate,
)
from instances.reading.sheets import Sheet, read_csv, read_workbook
from instances.reading.tables import read_table, sheet_of
from instances.schema import TABLES
from instances.schema.declare import spelling

CaseLike = Case | str | PathLike[str]
_NAMES = {spelling(name): name for name in (*TABLES, "settings")}


class FaultyCaseError(InputError):
    """With the case as far as it was read, so that its sound tables can be checked further."""

    case: Case
    unsound: set[str]


@dataclass
class _Source:
    """What was found at a path. A sheet is fetched later, once the settings have named the encoding."""

    name: str
    settings_file: str = "case.toml"
    settings: dict[str, Any] = field(default_factory=dict)
    sheets: dict[str, Callable[[str | None], Sheet]] = field(default_factory=dict)
    rows: dict[str, Rows] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Reading makes millions of objects and no cycles; searching them for garbage would take half its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_without_collecting()
def load_case(
    case: CaseLike, overrides: Overrides = (), tables: Mapping[str, pd.DataFrame | None] | None = None
) -> Case:
    changes = parse_overrides(overrides)
    if isinstance(case, Case):
        if not changes and not tables:
            return case
        source = _Source(case.name, case._settings_file, stated(case.settings), rows=dict(case._rows))
        source.paths, source.warnings = list(case._paths), [w for w in case.warnings if w not in case._doubts]
    else:
        path = locate(case)
        source = _open_workbook(path) if path.suffix.lower() in (".xlsx", ".xlsm") else _open_folder(path)
    return _checked(_with_tables(source, tables or {}), changes)


def make_case(settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame | None]) -> Case:
    return _checked(_with_tables(_Source("case", settings=flattened(settings)), tables), {})


def locate(case: str | PathLike[str]) -> Path:
    """The case.toml or the workbook. A folder that holds no case does not hide a bundled name."""
    path = Path(case)
    try:
        if path.is_dir():
            if found := [file for file in path.iterdir() if file.name.lower() == "case.toml"]:
                return found[0]
        elif path.exists():
            if path.suffix.lower() in (".toml", ".xlsx", ".xlsm"):
                return path
            raise InputError(Fault("is not a case: give a folder, its case.toml or an .xlsx workbook", str(path)))
        if str(case) in bundled_cases():
            return bundled_cases()[str(case)] / "case.toml"
        if path.is_dir():
            raise InputError(Fault("has no case.toml", str(path)))
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from error
    raise InputError(f"no such case, folder or workbook: {str(case)!r}{suggestion(path.name, bundled_cases())}")


def _open_folder(path: Path) -> _Source:
    source = _Source(path.resolve().parent.name, path.name, paths=[path])
    try:
        source.settings = flattened(read_toml(path, source.warnings))
    except InputError as error:
        source.faults.extend(error.faults)
    for file in sorted(path.parent.iterdir()):
        if file.suffix.lower() in (".csv", ".tsv"):
            source.paths.append(file)
            if (name := _table_name(file.stem, file.name, source)) in TABLES:
                source.sheets[name] = partial(read_csv, file, TABLES[name].names, source.warnings)
        elif file.suffix.lower() in (".xlsx", ".xls", ".txt") and spelling(file.stem.removesuffix(".csv")) in _NAMES:
            source.warnings.append(Fault("is ignored; a folder's tables are .csv files", file.name))
    return source


def _open_workbook(path: Path) -> _Source:
    source = _Source(path.stem, f"{path.name}, sheet settings", paths=[path])
    sheets = read_workbook(path, lambda title: spelling(title) in _NAMES)
    if "settings" not in map(spelling, sheets):
        raise InputError(Fault("has no sheet named settings", path.name))
    for title, sheet in sheets.items():
        name = _table_name(title, sheet.file, source)
        if name == "settings":
            source.settings = sheet_settings(sheet, source.faults)
        elif name:
            source.sheets[name] = _ready(sheet)
    return source


def _ready(sheet: Sheet) -> Callable[[str | None], Sheet]:
    return lambda _encoding: sheet


def _table_name(stem: str, file: str, source: _Source) -> str:
    name = _NAMES.get(spelling(stem), "")
    if name in source.sheets:
        source.faults.append(Fault(f"is a second {name} table", file))
    if not name and (close := difflib.get_close_matches(spelling(stem), _NAMES, n=1, cutoff=0.8)):
        source.warnings.append(Fault(f"is ignored; did you mean {_NAMES[close[0]]!r}?", file))
    return name


def _with_tables(source: _Source, tables: Mapping[str, pd.DataFrame | None]) -> _Source:
    for name, frame in tables.items():
        require_known("table", name, TABLES)
        source.rows.pop(name, None)
        source.sheets.pop(name, None)
        if frame is not None:
            source.sheets[name] = _ready(sheet_of(frame, name))
    return source


def _checked(source: _Source, overrides: Mapping[str, Any]) -> Case:
    faults = source.faults
    settings_unreadable = bool(faults) and not source.settings
    settings = validate(source.settings, overrides, source.settings_file, faults)
    for name, fetch in source.sheets.items():
        try:
            rows = read_table(fetch(settings.files.encoding), TABLES[name], settings.files, faults, source.warnings)
        except InputError as error:
            faults.extend(error.faults)
            continue
        if rows is not None:
            source.rows[name] = rows
    case = Case(settings.name or source.name, settings, source.rows, (), source.settings_file, tuple(source.paths))
    later = [fault for rows in source.rows.values() for fault in unknown_references(case, rows)]
    if not settings_unreadable:
        later += network_faults(case)
    # A cell that was wrong is blank by now, and should not be reported again for that.
    reported = {(fault.file, fault.row, fault.column) for fault in faults if fault.row}
    faults += [fault for fault in later if (fault.file, fault.row, fault.column) not in reported]
    if faults:
        refusal = FaultyCaseError(*sorted(faults, key=lambda fault: (fault.file or "", fault.row or 0)))
        files = {fault.file for fault in faults}
        unsound = {name for name in source.sheets if name not in source.rows or source.rows[name].file in files}
        refusal.case, refusal.unsound = case, set(TABLES) if files & {source.settings_file, "--set"} else unsound
        refusal.warnings = tuple(source.warnings)
        raise refusal
    return replace(case, warnings=tuple(source.warnings))


def unknown_references(case: Case, rows: Rows) -> list[Fault]:
    faults: list[Fault] = []
    for column in rows.table.columns:
        known = _referable(case, column.refers) if column.refers else None
        if known is None:
            continue
        what = "a node of any branch, so it has no path to a source"
        if column.refers != "node":
            what = "in the {1} column of {0}".format(*column.refers.split("."))
        for row, name in zip(rows.frame.index, rows.texts(column.name), strict=True):
            if name is not None and name not in known:
                hint = suggestion(name, known if len(faults) < 20 else ())
                faults.append(rows.fault(row, column.name, f"{name!r} is not {what}{hint}"))
    return faults


def _referable(case: Case, target: str) -> dict[str, None] | None:
    table, _, column = ("branches", "", "") if target == "node" else target.partition(".")
    rows = case._rows.get(table)
    if rows is None:
        return None
    names: Iterable[str | None] = (
        rows.texts(column) if column else (*case.settings.sources, *rows.texts("from"), *rows.texts("to"))
    )
    return {name: None for name in names if name is not None}
