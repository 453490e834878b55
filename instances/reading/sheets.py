"""A CSV file or a worksheet as a grid of cells."""

import csv
import io
import re
import warnings as python_warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from instances.errors import Fault, InputError
from instances.reading.text import read_bytes, read_text
from instances.schema.declare import MAX_FILE_BYTES, MAX_ROWS, spelling

HEADER_SEARCH_ROWS = 50
MAX_COLUMNS = 1000
FORMULA_LIKE = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, with their numbers as the user sees them."""

    file: str
    rows: list[Sequence[Any]]
    row_numbers: list[int]
    delimiter: str | None = None

    def header_index(self, names: Collection[str]) -> int:
        """The header is the first row with the most known names: a title may stand above it."""
        scores = [_known_names(row, names) for row in self.rows[:HEADER_SEARCH_ROWS]]
        return scores.index(max(scores))


def _known_names(row: Sequence[Any], names: Collection[str]) -> int:
    return len({spelling(cell) for cell in row if isinstance(cell, str)} & set(map(spelling, names)))


def _sheet(file: str, numbered: Iterable[tuple[int, Sequence[Any]]], delimiter: str | None = None) -> Sheet:
    sheet = Sheet(file, [], [], delimiter)
    for number, row in numbered:
        if any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row):
            sheet.rows.append(row)
            sheet.row_numbers.append(number)
    return sheet


def _refuse_too_many(rows: int, file: str) -> None:
    if rows > MAX_ROWS + HEADER_SEARCH_ROWS:
        raise InputError(Fault(f"has more rows than the limit of {MAX_ROWS:,}", file))


def read_csv(path: Path, names: Collection[str], warnings: list[Fault], encoding: str | None = None) -> Sheet:
    text = read_text(path, warnings, encoding)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        _refuse_too_many(sum(1 for _ in re.finditer(r"[^\r\n]+", text)), path.name)
    delimiter = max(",;\t|", key=lambda mark: _delimiter_score(text[: 1 << 16], mark, names))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    numbered: list[tuple[int, list[str]]] = []
    line, guarded = 1, "'" in text
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error("a cell runs on over the following rows")
            numbered.append((line, [_unguarded(cell) for cell in row] if guarded else row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"is not valid CSV ({error}); is a quote left open?", path.name, line)) from error
    return _sheet(path.name, numbered[1:] if re.match(r'"?sep=.', text) else numbered, delimiter)


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(re.search(rf"\{delimiter}\S*\{delimiter}\S", line) for line in cell.splitlines()[1:])


def _unguarded(cell: str) -> str:
    """Drops the apostrophe that keeps a spreadsheet from running text as a formula."""
    return cell[1:] if cell[:1] == "'" and FORMULA_LIKE.match(cell) else cell


def _delimiter_score(text: str, delimiter: str, names: Collection[str]) -> tuple[int, int]:
    rows = list(islice(csv.reader(text.splitlines(), delimiter=delimiter), HEADER_SEARCH_ROWS))
    widths = [len(row) for row in rows if len(row) > 1]
    return max((_known_names(row, names) for row in rows), default=0), max(map(widths.count, widths), default=0)


class Unreadable(str):
    """Stands in a workbook cell that has no usable value, and says why."""


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def read_workbook(path: Path, wanted: Callable[[str], bool]) -> dict[str, Sheet]:
    """Every sheet by its title. Only the wanted ones are filled."""
    import openpyxl

    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(Fault(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB", path.name))
            has_formulas = any(
                re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in archive.namelist() if "sheets/" in name
            )
        with python_warnings.catch_warnings():
            python_warnings.simplefilter("ignore")
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
            return {
                page.title: _sheet(
                    f"{path.name}, sheet {page.title}",
                    _cells(page, formulas and formulas[page.title], path.name) if wanted(page.title) else (),
                )
                for page in values.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # A damaged archive surfaces as any of a dozen errors, from zlib to the XML parser.
        raise InputError(Fault(f"is not a readable .xlsx workbook ({error})", path.name)) from error


def _cells(page: Any, formulas: Any, file: str) -> Iterable[tuple[int, list[Any]]]:
    page.reset_dimensions()  # Some programs store a wrong size, which would cut the table short.
    uncomputed = set()
    if formulas:
        formulas.reset_dimensions()
        uncomputed = {cell.coordinate for row in formulas.iter_rows() for cell in row if cell.data_type == "f"}
    for number, row in enumerate(page.iter_rows(), start=1):
        if row:
            _refuse_too_many(number if any(cell.value is not None for cell in row) else 0, file)
            yield number, [_value(cell, uncomputed) for cell in row[:MAX_COLUMNS]]


def _value(cell: Any, formulas: set[str]) -> Any:
    if cell.data_type == "e":
        return Unreadable(f"holds the spreadsheet error {cell.value}")
    if cell.value is None and cell.data_type == "n" and getattr(cell, "coordinate", None) in formulas:
        return Unreadable("holds a formula with no stored value; open and save the workbook in a spreadsheet")
    return cell.value
