"""Files that we write: users' text stays text, and a file appears whole or not at all."""

import csv
import hashlib
import io
import json
import os
import re
import uuid
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from instances.case import Case, Rows
from instances.errors import Fault, InputError
from instances.reading.case import without_collecting
from instances.reading.settings import CONTINUED, flattened, stated
from instances.reading.sheets import FORMULA_LIKE, is_workbook, rewritten
from instances.schema import TABLES
from instances.schema.declare import FORMAT
from instances.schema.network import BRANCHES, LASTING_RATES

_FILE_ENDINGS = (".csv", ".html", ".json", ".ods", ".toml", ".xls", ".xlsm", ".xlsx")
_PLAIN_TYPES = {str, int, float, bool, type(None)}
_CELL_CHARACTERS = 16_000  # a workbook's cell holds 32,767, of which some characters take two
# Where these say nothing, a case keeps the fingerprint under which release 1.0 stored its campaign runs.
_LATER_COLUMNS = {
    "renewal_options": ("expected_low", "expected_high", "alpha_days", "beta", "age_years"),
    "branches": ("temporary_rate", "temporary_rate_per_km"),
    "ties": ("transfer_probability",),
}


def require_folder_name(path: Path) -> None:
    if path.suffix.lower() in _FILE_ENDINGS and not path.is_dir():
        raise InputError(Fault(f"must be a folder here, not a {path.suffix} file", str(path)))


def cells(frame: pd.DataFrame) -> list[list[Any]]:
    """The header and the rows as plain Python values, with None for a blank."""
    columns = (_plain_column(column) for _, column in frame.items())
    return [list(map(str, frame.columns)), *map(list, zip(*columns, strict=True))]


def _plain_column(column: pd.Series) -> list[Any]:
    values: list[Any] = column.astype(object).where(column.notna(), None).tolist()
    return values if set(map(type, values)) <= _PLAIN_TYPES else list(map(_plain, values))


def _plain(cell: Any) -> Any:
    if isinstance(cell, pd.Timestamp):
        return cell.to_pydatetime()
    return cell.item() if hasattr(cell, "item") else cell


def csv_bytes(frame: pd.DataFrame) -> bytes:
    lines: list[str] = []
    # The writer quotes a carriage return or a line feed only if it is part of the line's ending.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerow(_csv_cell(str(name)) for name in frame.columns)
    writer.writerows(zip(*(_csv_column(column) for _, column in frame.items()), strict=True))
    content = "".join(f"{line[:-2]}\n" for line in lines)
    # Excel takes a file without the mark for its own code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _csv_column(column: pd.Series) -> list[Any]:
    """A long table has few distinct cells, or has dates, and both are quicker than one cell at a time."""
    if column.dtype == "datetime64[s]":
        texts = np.datetime_as_string(column.to_numpy()).tolist()
        return [None if text == "NaT" else text.replace("T", " ").removesuffix(" 00:00:00") for text in texts]
    values = _plain_column(column)
    is_varied = len(set(map(str, values[:100]))) > 50
    if is_varied or set(map(type, values)) - {type(None)} not in ({str}, {float}, {bool}, set()):
        return list(map(_csv_cell, values))
    written = {value: _csv_cell(value) for value in set(values)}
    return [written[value] for value in values]


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return f"'{cell}" if FORMULA_LIKE.match(cell) else cell
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return cell.isoformat(" ").removesuffix(" 00:00:00") if isinstance(cell, datetime) else cell


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def text_cell(page: Any, text: str, bold: bool) -> Any:
        cell = WriteOnlyCell(page, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text))
        cell.data_type = "s"  # or text that starts with = would be a formula
        cell.number_format = "@"
        if bold:
            cell.font = Font(bold=True)
        return cell

    book = openpyxl.Workbook(write_only=True)
    has_returns = False
    for title, frame in sheets.items():
        page = book.create_sheet(title[:31])
        page.freeze_panes = "A2"
        rows = cells(frame)
        has_returns |= any(isinstance(cell, str) and "\r" in cell for row in rows for cell in row)
        for number, column in enumerate(zip(*rows[:50], strict=True), start=1):
            width = max(map(_characters, column))
            page.column_dimensions[get_column_letter(number)].width = min(max(width, 9) + 2, 60)
        for number, row in enumerate(rows):
            page.append([text_cell(page, cell, number == 0) if isinstance(cell, str) else cell for cell in row])
    buffer = io.BytesIO()
    book.save(buffer)
    # In XML, a bare carriage return would be read as a line feed.
    return rewritten(buffer.getvalue(), {b"\r": b"&#13;"}) if has_returns else buffer.getvalue()


def _characters(cell: Any) -> int:
    """The width that a cell needs. A number fits in a column's least width."""
    if isinstance(cell, date):
        return len("2000-01-01 00:00:00")
    return len(cell) if isinstance(cell, str) else 0


def write_files(files: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Writes all files beside their targets first, and only then puts them in place."""
    protected = [path for path in inputs if path.exists()]
    drafts: dict[Path, Path] = {}
    try:
        for target in files:
            if target.is_dir():
                raise InputError(Fault("is a folder, where a file must go", str(target)))
            if target.exists() and any(target.samefile(path) for path in protected):
                raise InputError(Fault("is an input, and would be overwritten; choose another place", str(target)))
        for target, content in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with drafts[target].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise InputError(Fault(f"cannot be written: {error.strerror}", str(target))) from error
    finally:
        for draft in drafts.values():
            if draft.parent.is_dir():
                draft.unlink(missing_ok=True)


def require_free(paths: Iterable[Path]) -> None:
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise InputError(Fault("already exists, and is left as it is; choose another place", str(taken[0])))


@without_collecting()
def write_case(case: Case, target: Path) -> None:
    """As a workbook if `target` ends in .xlsx, or else as a folder."""
    tables = {name: _as_written(rows) for name, rows in case._rows.items()}
    # These tables are written in our notation and under our names. A plan's headers stay mapped.
    tree: dict[str, Any] = {"format": FORMAT}
    tree |= case.settings.model_dump(exclude_unset=True, exclude_none=True, exclude={"files"})
    if mapped := {name: headers for name, headers in tree.pop("columns", {}).items() if name not in tables}:
        tree["columns"] = mapped
    if is_workbook(target):
        values = [row for key, value in flattened(tree).items() for row in _setting_rows(key, value)]
        settings = pd.DataFrame(values, columns=["setting", "value"], dtype=object)
        require_free([target])
        write_files({target: workbook_bytes({"settings": settings, **tables})})
    else:
        toml = tomli_w.dumps(tree).encode()
        write_case_folder(target, {"case.toml": toml} | {f"{name}.csv": csv_bytes(t) for name, t in tables.items()})


def _setting_rows(key: str, value: Any) -> list[tuple[str, Any]]:
    """A list is written as in TOML. Text that is too long for a cell goes on in the rows below."""
    if isinstance(value, tuple):
        unsafe = r"[\x7f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"  # for TOML, for XML, and a workbook's own escape
        value = re.sub(unsafe, lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))
    if not isinstance(value, str) or len(value) <= _CELL_CHARACTERS:
        return [(key, value)]
    starts = range(0, len(value), _CELL_CHARACTERS)
    return [(CONTINUED if start else key, value[start : start + _CELL_CHARACTERS]) for start in starts]


def write_case_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Any table that is there already would become part of the new case."""
    require_folder_name(folder)
    require_free(folder / name for name in (*files, *(f"{table}.csv" for table in TABLES)))
    write_files({folder / name: content for name, content in files.items()})


def is_same_problem(one: Case, other: Case) -> bool:
    """Whether they differ at most in the solver's settings."""
    return fingerprint(one, ignoring=("solver.",)) == fingerprint(other, ignoring=("solver.",))


def fingerprint(case: Case, ignoring: tuple[str, ...] = ()) -> str:
    """Of the tables, and of the settings whose names start with none of `ignoring`."""
    ignoring = (*ignoring, "columns.")  # what they change shows in the tables
    settings = {key: value for key, value in stated(case.settings).items() if not key.startswith(ignoring)}
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode())
    for name, rows in sorted(case._rows.items()):
        unused = [column for column in _LATER_COLUMNS.get(name, ()) if column not in _stated_columns(rows)]
        digest.update(name.encode() + csv_bytes(rows.frame.drop(columns=unused)))
    return digest.hexdigest()


def _as_written(rows: Rows) -> pd.DataFrame:
    """A branch that was given no rate keeps its blank, since a 0 would say that it is meant never to fail."""
    frame = _stated_columns(rows)
    if rows.table.name != BRANCHES.name:
        return frame
    is_blank = rows.left_blank(*LASTING_RATES)
    return frame.assign(**{name: frame[name].mask(is_blank) for name in LASTING_RATES if name in frame})


def _stated_columns(rows: Rows) -> pd.DataFrame:
    """Leaves out the columns that say nothing, except those that a planner is likely to fill in."""

    def says_something(name: str, default: Any) -> bool:
        values = rows.frame[name].dropna()
        return name in ("customers", "device", "other_node", "end") or bool((values != default).any())

    return rows.frame[[c.name for c in rows.table.columns if c.required or says_something(c.name, c.default)]]
