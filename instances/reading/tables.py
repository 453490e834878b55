"""A grid of cells as a typed table, with every fault noted."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from instances.arrays import Floats
from instances.case import Rows
from instances.errors import Fault, counted
from instances.reading.cells.column import Notation, parse_column
from instances.reading.cells.dates import half_converted
from instances.reading.cells.moments import parse_moments
from instances.reading.cells.numbers import SET_DECIMAL
from instances.reading.headers.locating import Header
from instances.reading.headers.matching import read_header, unread_warning
from instances.reading.headers.names import ColumnMap
from instances.reading.logs import join_clocks, set_aside_wrong_rows, tell_steps_apart
from instances.reading.notations import notations_of
from instances.reading.sheets import Sheet, as_text
from instances.schema import Files
from instances.schema.declare import Column, Table, spelling

_TOTALS = ("total", "totals", "grandtotal", "sum")
_DTYPES: dict[str, Any] = {"number": float, "integer": float, "date": "datetime64[s]", "moment": "datetime64[s]"}


def sheet_of(frame: pd.DataFrame, file: str) -> Sheet:
    """A table given in Python, so that it passes the same checks as a file."""
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(file, [list(map(str, frame.columns)), *cells], list(range(1, len(cells) + 2)), ",")


def read_table(
    sheet: Sheet,
    table: Table,
    files: Files,
    faults: list[Fault],
    warnings: list[Fault],
    mapping: ColumnMap | None = None,
    advice: str = SET_DECIMAL,
) -> Rows | None:
    """None when the header is unusable. A cell that is wrong is left blank.

    `mapping` gives the user's headers by our names, and `advice` ends the message on an ambiguous number.
    """
    if not sheet.rows or not sheet.rows[0]:
        if sheet.rows:
            return empty_table(table, sheet.file)
        faults.append(Fault(f"is empty; it needs a header such as {','.join(table.names[:4])}", sheet.file))
        return None
    header, sound = read_header(sheet, table, mapping or {}, faults, warnings)
    rows = _read_body(sheet, table, header, files, faults, warnings, advice) if sound else None
    if unread := _unread(sheet, header):
        warnings.append(unread_warning(header, unread, table, sheet.file))
    return rows


def _read_body(
    sheet: Sheet, table: Table, header: Header, files: Files, faults: list[Fault], warnings: list[Fault], advice: str
) -> Rows:
    body, numbers = sheet.rows[header.body :], sheet.row_numbers[header.body :]
    wrong = _overlong_rows(sheet, header) if sheet.delimiter else []
    cells = _columns(body, header.position)
    join_clocks(cells, table)
    notations = notations_of(sheet, table, header, cells, files, advice)
    labels = cells.get(table.key[0] if table.key else "", [None] * len(body))
    columns, index = {}, pd.Index(np.array(numbers, dtype=np.int64))
    offsets: dict[str, Floats] = {}
    for column in table.columns:
        values, errors = _parsed(cells.get(column.name, [None]), column, notations[column.name], offsets)
        if errors and _is_dispensable(column, header):
            i, message = errors[0]
            header.reasons[header.position.pop(column.name)] = f"in row {numbers[i]}, {message}"
            values, errors = [None], []
        if column.kind in ("date", "moment") and column.name in header.position:
            warnings.extend(_swapped_dates(cells[column.name], values, sheet.file, numbers, column))
        typed = np.broadcast_to(np.array(values, dtype=_DTYPES.get(column.kind, object)), len(body))
        columns[column.name] = pd.Series(typed.copy(), index=index, dtype=typed.dtype, copy=False)
        wrong.extend(
            Fault(message, sheet.file, numbers[i], column.name, as_text(labels[i]) or None) for i, message in errors
        )
    read = set(header.position.values())
    unread = tuple(text for i, text in enumerate(header.texts) if text and i not in read)
    absent = tuple(name for name in table.names if name not in header.position)
    defaulted = {
        column.name: index[np.array([cell is None for cell in cells[column.name]], bool)]
        for column in table.columns
        if column.is_numeric and column.default is not None and None in cells.get(column.name, ())
    }
    rows = Rows(table, sheet.file, pd.DataFrame(columns, copy=False), unread, absent, defaulted)
    if table.is_log:
        rows = tell_steps_apart(set_aside_wrong_rows(rows, wrong, faults, warnings), body, header, warnings)
    else:
        faults.extend((*wrong, *_repeated_keys(rows)))
    warnings.extend(_doubtful_merges(sheet, table, header))
    if labels and spelling(str(labels[-1])) in _TOTALS:
        message = "is read like any other row; delete it if it adds up the rows above"
        warnings.append(Fault(message, sheet.file, numbers[-1], id=str(labels[-1])))
    return rows


def _columns(body: Sequence[Sequence[Any]], positions: dict[str, int]) -> dict[str, list[Any]]:
    """The trimmed cells, by name. A short row ends in blanks."""
    width = max(positions.values()) + 1
    grid = np.empty((len(body), width), dtype=object)
    if body:
        grid[:] = [row if len(row) == width else [*row[:width], *[None] * (width - len(row))] for row in body]
    return {
        name: [
            cell.strip() or None if type(cell) is str and cell.isascii() else _trimmed(cell)
            for cell in grid[:, i].tolist()
        ]
        for name, i in positions.items()
    }


def _parsed(
    cells: Sequence[Any], column: Column, notation: Notation, offsets: dict[str, Floats]
) -> tuple[Any, list[tuple[int, str]]]:
    """The values, and what is wrong by position. A moment leaves its `offsets` for their own column, further on."""
    if column.kind == "moment":
        times, offsets[f"{column.name}_offset_hours"], errors = parse_moments(cells, notation.dates)
        blanks = [(i, "is blank") for i, cell in enumerate(cells) if cell is None] if column.required else []
        return times, errors + blanks
    values, errors = parse_column(cells, column, notation)
    if column.name in offsets:
        return np.where(np.isnan(offsets[column.name]), np.array(values, dtype=float), offsets[column.name]), errors
    return values, errors


def empty_table(table: Table, file: str) -> Rows:
    columns = {column.name: pd.Series(dtype=_DTYPES.get(column.kind, object)) for column in table.columns}
    return Rows(table, file, pd.DataFrame(columns))


def _is_dispensable(column: Column, header: Header) -> bool:
    """A column that we only inferred, and that may be blank, is no ground for refusing its table."""
    return not column.required and column.default is None and header.matches[column.name].inferred


def _unread(sheet: Sheet, header: Header) -> dict[int, str]:
    """By position, the headers that are not read, and the columns that have cells under no header."""
    read = set(header.position.values())
    body = sheet.rows[header.body :]
    width = len(header.texts) if sheet.delimiter else max(map(len, sheet.rows))
    unread = {}
    for i in sorted(set(range(width)) - read):
        if i < len(header.texts) and header.texts[i]:
            unread[i] = header.texts[i]
        elif any(i < len(row) and _trimmed(row[i]) is not None for row in body):
            unread[i] = f"{i + 1} (no header)"
    return unread


def _swapped_dates(
    cells: Sequence[Any], values: Sequence[Any], file: str, numbers: Sequence[int], column: Column
) -> list[Fault]:
    if set(map(type, cells)) <= {str, type(None)}:
        return []
    values = np.array(values, dtype="datetime64[s]").tolist()
    swapped = half_converted(cells, values)
    if not swapped:
        return []
    message = (
        f"day and month may be swapped in {counted(len(swapped), 'date')}, such as {values[swapped[0]]:%Y-%m-%d}: "
        "the dates past the 12th are all text, and the others were converted by a spreadsheet. "
        "Check them against the original records"
    )
    return [Fault(message, file, numbers[swapped[0]], column.name)]


def _doubtful_merges(sheet: Sheet, table: Table, header: Header) -> list[Fault]:
    """A warning for each column that has merged cells with more than one possible meaning."""
    read = {header.position[column.name]: column for column in table.columns if column.name in header.position}
    filled = set(sheet.row_numbers[header.body :]) if sheet.merges else set()
    doubts: dict[str, Fault] = {}
    for merge in sorted(merge for merge in sheet.merges if merge.first_row in filled):
        for at, column in read.items():
            if merge.first_column < at <= merge.last_column:
                message = "is merged with the cell to its left, and is read as blank"
            elif at == merge.first_column and column.adds_up and merge.first_row < merge.last_row in filled:
                message = "is merged over several rows. Each is given the whole value; split it if it is their total"
            else:
                continue
            doubts.setdefault(column.name, Fault(message, sheet.file, merge.first_row, column.name))
    return list(doubts.values())


def _overlong_rows(sheet: Sheet, header: Header) -> list[Fault]:
    width = max(i for i, text in enumerate(header.texts) if text) + 1
    width = max(width, len(header.texts) if sheet.delimiter != "," else 0)
    return [
        Fault(
            f"has more cells than the header's {width}; is a {sheet.delimiter!r} inside a cell unquoted?", sheet.file, n
        )
        for row, n in zip(sheet.rows[header.body :], sheet.row_numbers[header.body :], strict=True)
        if len(row) > width and any(cell and str(cell).strip() for cell in row[width:])
    ]


def _trimmed(cell: Any) -> Any:
    if type(cell) is not str:
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).strip("\u200b\ufeff")
    return cell.strip() or None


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
