"""A grid of cells as a typed table, with every fault noted."""

import difflib
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from instances.case import Rows
from instances.errors import Fault, suggestion
from instances.reading.dates import date_order, parse_date
from instances.reading.numbers import decimal_mark, parse_number
from instances.reading.sheets import Sheet, Unreadable
from instances.schema import Files
from instances.schema.declare import Column, Table, spelling

_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_TOTALS = ("total", "totals", "grandtotal", "sum")
_DTYPES: dict[str, Any] = {"number": float, "integer": float, "date": "datetime64[s]"}


@dataclass(frozen=True)
class _Locale:
    decimal: str | None
    dates: str | None


def sheet_of(frame: pd.DataFrame, file: str) -> Sheet:
    """A table given in Python, so that it passes the same checks as a file."""
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(file, [list(map(str, frame.columns)), *cells], list(range(1, len(cells) + 2)), ",")


def read_table(sheet: Sheet, table: Table, files: Files, faults: list[Fault], warnings: list[Fault]) -> Rows | None:
    """None when the header is unusable. A cell that is wrong is left blank."""
    if not sheet.rows or not sheet.rows[0]:
        if sheet.rows:
            return empty_table(table, sheet.file)
        faults.append(Fault(f"is empty; it needs a header such as {','.join(table.names[:4])}", sheet.file))
        return None
    start = sheet.header_index(table.names)
    position = _match_header(sheet, start, table, faults, warnings)
    if position is None:
        return None
    body, numbers = sheet.rows[start + 1 :], sheet.row_numbers[start + 1 :]
    if sheet.delimiter:
        faults.extend(_overlong_rows(sheet, start))
    cells = {name: [_trimmed(row[i]) if i < len(row) else None for row in body] for name, i in position.items()}
    locales = _locales(sheet, table, cells, files)
    labels = cells.get(table.key[0] if table.key else "", [None] * len(body))
    columns, index = {}, pd.Index(np.array(numbers, dtype=np.int64))
    for column in table.columns:
        values, errors = _parse_column(cells.get(column.name, [None]), column, locales[column.name])
        typed = np.broadcast_to(np.array(values, dtype=_DTYPES.get(column.kind, object)), len(body))
        columns[column.name] = pd.Series(typed.copy(), index=index, dtype=typed.dtype)
        faults.extend(
            Fault(message, sheet.file, numbers[i], column.name, None if labels[i] is None else str(labels[i]))
            for i, message in errors
        )
    unread = tuple(str(cell) for i, cell in enumerate(sheet.rows[start]) if cell and i not in position.values())
    rows = Rows(table, sheet.file, pd.DataFrame(columns), unread)
    faults.extend(_repeated_keys(rows))
    if labels and spelling(str(labels[-1])) in _TOTALS:
        message = "is read like any other row; delete it if it adds up the rows above"
        warnings.append(Fault(message, sheet.file, numbers[-1], id=str(labels[-1])))
    return rows


def empty_table(table: Table, file: str) -> Rows:
    columns = {column.name: pd.Series(dtype=_DTYPES.get(column.kind, object)) for column in table.columns}
    return Rows(table, file, pd.DataFrame(columns))


def _match_header(
    sheet: Sheet, start: int, table: Table, faults: list[Fault], warnings: list[Fault]
) -> dict[str, int] | None:
    known = {spelling(name): name for name in table.names}
    known |= {spelling(column.name + column.unit): column.name for column in table.columns}
    row, before = sheet.row_numbers[start], len(faults)
    position: dict[str, int] = {}
    strangers = []
    for i, cell in enumerate(sheet.rows[start]):
        name = known.get(spelling(str(cell or "")))
        if name in position:
            faults.append(Fault("appears twice in the header", sheet.file, row, name))
        elif name:
            position[name] = i
        elif cell:
            strangers.append(str(cell).strip())
    absent = [column for column in table.columns if column.name not in position]
    for stranger in strangers:
        if meant := _likely_meant(spelling(stranger), absent):
            warnings.append(Fault(f"is ignored; did you mean {meant!r}?", sheet.file, row, stranger))
    faults.extend(
        Fault("is missing from the header", sheet.file, row, column.name)
        for column in table.columns
        if column.required and column.name not in position
    )
    if not position and len(faults) == before:
        faults.append(Fault(f"has no header with any of {', '.join(table.names)}", sheet.file, row))
    return position if len(faults) == before else None


def _likely_meant(header: str, columns: Sequence[Column]) -> str | None:
    alike = [column.name for column in columns if column.alike and re.search(column.alike, header)]
    names = {spelling(column.name): column.name for column in columns}
    close = [names[name] for name in difflib.get_close_matches(header, names, n=1, cutoff=0.8)]
    return next(iter(alike[-1:] + close), None)


def _overlong_rows(sheet: Sheet, start: int) -> list[Fault]:
    width = max(i for i, cell in enumerate(sheet.rows[start]) if cell) + 1
    width = max(width, len(sheet.rows[start]) if sheet.delimiter != "," else 0)
    return [
        Fault(
            f"has more cells than the header's {width}; is a {sheet.delimiter!r} inside a cell unquoted?", sheet.file, n
        )
        for row, n in zip(sheet.rows[start + 1 :], sheet.row_numbers[start + 1 :], strict=True)
        if len(row) > width and any(cell and str(cell).strip() for cell in row[width:])
    ]


def _trimmed(cell: Any) -> Any:
    if type(cell) is not str:
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).strip("\u200b\ufeff")
    return cell.strip() or None


def _locales(sheet: Sheet, table: Table, cells: dict[str, list[Any]], files: Files) -> dict[str, _Locale]:
    """What the settings say, or else what the column shows, or else what the table shows."""

    def texts(*kinds: str) -> dict[str, set[str]]:
        names = [column.name for column in table.columns if column.kind in kinds]
        return {name: {cell for cell in cells.get(name, ()) if type(cell) is str} for name in names}

    numbers, dates = texts("number", "integer"), texts("date")
    marks = {name: decimal_mark(column) for name, column in numbers.items()}
    shown = set(marks.values()) - {None}
    table_mark = shown.pop() if len(shown) == 1 else None
    # Beside comma delimiters a bare 1.234 is a decimal, but a quoted "1,234" may still be either.
    if table_mark is None and sheet.delimiter == "," and not any("," in t for c in numbers.values() for t in c):
        table_mark = "."
    told_mark = {"point": ".", "comma": ","}.get(files.decimal)
    told_order = None if files.dates == "auto" else files.dates
    table_order = date_order(set().union(*dates.values()))
    return {
        name: _Locale(
            told_mark or marks.get(name) or table_mark, told_order or date_order(dates.get(name, ())) or table_order
        )
        for name in table.names
    }


def _parse_column(cells: Sequence[Any], column: Column, locale: _Locale) -> tuple[list[Any], list[tuple[int, str]]]:
    values: list[Any] = []
    errors = []
    parsed: dict[str, Any] = {}
    for i, cell in enumerate(cells):
        try:
            if cell is None:
                if column.required:
                    raise ValueError("is blank")
                value = column.default
            elif type(cell) is str and column.kind == "text":
                value = cell
            elif type(cell) is str:
                value = parsed[cell] if cell in parsed else parsed.setdefault(cell, _parse(cell, column, locale))
            else:
                value = _parse(cell, column, locale)
        except ValueError as error:
            value = None
            errors.append((i, str(error)))
        values.append(value)
    return values, errors


def _parse(cell: Any, column: Column, locale: _Locale) -> Any:
    if isinstance(cell, Unreadable):
        raise ValueError(str(cell))
    if column.kind == "date":
        return _date(cell, locale)
    if isinstance(cell, date):
        raise ValueError(f"holds the date {cell:%Y-%m-%d}; the spreadsheet may have converted what was typed")
    if column.kind in ("number", "integer"):
        return _number(cell, column, locale)
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if column.kind == "text":
        return text
    words: dict[str, Any] = _FLAGS if column.kind == "flag" else {spelling(c): c for c in column.choices}
    if spelling(text) in words:
        return words[spelling(text)]
    if column.kind == "keyword" and not column.required and (text.lower() == "none" or text == "-"):
        return column.default
    raise ValueError(f"{text!r} is not known here{suggestion(text, column.choices or ('yes', 'no'))}")


def _date(cell: Any, locale: _Locale) -> datetime:
    if isinstance(cell, datetime):
        moment = cell.replace(tzinfo=None, microsecond=0)
    elif isinstance(cell, date):
        moment = datetime(cell.year, cell.month, cell.day)
    else:
        moment = parse_date(str(cell), locale.dates)
    if not 1850 <= moment.year <= 2200:
        raise ValueError(f"the year {moment.year} is outside 1850 to 2200")
    return moment


def _number(cell: Any, column: Column, locale: _Locale) -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
        value = float(cell)
    else:
        value = parse_number(str(cell).removesuffix(f" {column.unit}"), locale.decimal, column.unit == "fraction")
    if not math.isfinite(value) or value > column.maximum:
        raise ValueError(f"{cell} is above the most allowed, {column.maximum:g}")
    if value < column.minimum or (column.positive and value == 0):
        least = "above 0" if column.positive else f"at least {column.minimum:g}"
        raise ValueError(f"{cell} must be {least}" + (", not negative" if value < 0 == column.minimum else ""))
    if column.kind == "integer" and not value.is_integer():
        raise ValueError(f"{cell} is not a whole number")
    return value


def _repeated_keys(rows: Rows) -> list[Fault]:
    key = list(rows.table.key)
    if not key or not rows.frame.duplicated(key).any():
        return []
    frame = rows.frame.dropna(subset=[c.name for c in rows.table.columns if c.required and c.name in key])
    first: dict[tuple[Any, ...], int] = {}
    return [
        rows.fault(row, key[-1], f"repeats the {' and '.join(key)} of row {first[values]} (a duplicate)")
        for row, values in zip(frame.index, zip(*(frame[name] for name in key), strict=True), strict=True)
        if first.setdefault(values, row) != row
    ]
