"""Workbooks. openpyxl reads the cells; what it would miss or be slow to find is taken from the XML first."""

import io
import posixpath
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from instances.errors import Fault, InputError
from instances.reading.sheets.grid import (
    HEADER_SEARCH_ROWS,
    Formatted,
    Merge,
    Sheet,
    Unreadable,
    filled_rows,
    refuse_too_many,
)
from instances.reading.text import read_bytes
from instances.schema.declare import MAX_FILE_BYTES, MAX_ROWS

MAX_COLUMNS = 1000
_STRICT = b"http://purl.oclc.org/ooxml/"
_STRICT_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}


@dataclass(frozen=True)
class _Survey:
    has_formulas: bool
    merges: list[Merge]


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def read_workbook(path: Path, wanted: Callable[[str], bool]) -> dict[str, Sheet]:
    """Every sheet by its title. Of those that are not wanted, only the top is read."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(Fault(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB", path.name))
            book = _book_part(archive)
            surveys = {
                title: _survey(archive.read(part), f"{path.name}, sheet {title}")
                for title, part in _sheet_parts(archive, book).items()
                if wanted(title)
            }
            if _STRICT in archive.read(book):
                data = rewritten(data, _STRICT_NAMESPACES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _sheets(data, surveys, path.name)
    except InputError:
        raise
    except Exception as error:  # A damaged archive surfaces as any of a dozen errors, from zlib to the XML parser.
        cause = "it is in the old .xls format, or has a password" if data.startswith(b"\xd0\xcf\x11\xe0") else error
        raise InputError(Fault(f"is not a readable .xlsx workbook ({cause})", path.name)) from error


def rewritten(workbook: bytes, replacements: dict[bytes, bytes]) -> bytes:
    """The workbook with those bytes replaced in all its parts."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            for before, after in replacements.items():
                content = content.replace(before, after)
            new.writestr(name, content, compresslevel=1)
    return buffer.getvalue()


def _book_part(archive: zipfile.ZipFile) -> str:
    types = ElementTree.fromstring(archive.read("[Content_Types].xml"))
    parts = [part.get("PartName", "") for part in types if part.get("ContentType", "").endswith(".main+xml")]
    return next(filter(None, parts), "xl/workbook.xml").lstrip("/")


def _sheet_parts(archive: zipfile.ZipFile, book: str) -> dict[str, str]:
    """Where in the archive each sheet is, by title."""
    folder, name = posixpath.split(book)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    targets = {link.get("Id"): posixpath.join(folder, link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): posixpath.normpath(targets[link]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def _survey(xml: bytes, file: str) -> _Survey:
    from openpyxl.utils import range_boundaries

    start = re.search(rb"<(\w+:|)sheetData", xml)
    prefix = start[1] if start else b""
    last_value = max(xml.rfind(b"</%bv>" % prefix), xml.rfind(b"</%bis>" % prefix), 0)
    refuse_too_many(xml.count(b"</%brow>" % prefix, 0, last_value), file)
    merges = []
    for cells in re.findall(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml[last_value:]):
        left, top, right, bottom = range_boundaries(cells.decode())
        merges.append(Merge(top, bottom, left - 1, right - 1))
    return _Survey(b"<%bf>" % prefix in xml or b"<%bf " % prefix in xml, merges)


def _sheets(data: bytes, surveys: dict[str, _Survey], file: str) -> dict[str, Sheet]:
    import openpyxl

    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    has_formulas = any(survey.has_formulas for survey in surveys.values())
    formulas: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    sheets = {}
    for page in values.worksheets:
        place = f"{file}, sheet {page.title}"
        if survey := surveys.get(page.title):
            computed = _formula_cells(formulas[page.title]) if survey.has_formulas else set()
            sheets[page.title] = filled_rows(place, _cells(page, computed, place))
            _fill_down(sheets[page.title], survey.merges)
        else:
            sheets[page.title] = filled_rows(place, islice(_cells(page, set(), place), HEADER_SEARCH_ROWS))
    return sheets


def _formula_cells(page: Any) -> set[str]:
    page.reset_dimensions()
    return {cell.coordinate for row in page.iter_rows() for cell in row if cell.data_type == "f"}


def _cells(page: Any, formulas: set[str], file: str) -> Iterable[tuple[int, list[Any]]]:
    page.reset_dimensions()  # Some programs store a wrong size, which would cut the table short.
    for number, row in enumerate(page.iter_rows(), start=1):
        if row:
            if number > MAX_ROWS and any(cell.value is not None for cell in row):
                refuse_too_many(number, file)
            yield number, [_value(cell, formulas) for cell in row[:MAX_COLUMNS]]


def _value(cell: Any, formulas: set[str]) -> Any:
    value, kind = cell.value, cell.data_type
    if kind == "e":
        return Unreadable(f"holds the spreadsheet error {value}")
    if value is None:
        if kind == "n" and formulas and getattr(cell, "coordinate", None) in formulas:
            return Unreadable("holds a formula with no stored value; open and save the workbook in a spreadsheet")
    elif kind == "n" and cell.has_style and (unit := _unit_shown(cell.number_format)):
        value = Formatted(value)
        value.unit = unit
    elif kind == "s":
        return value.replace("_x000D_", "\r")
    return value


@lru_cache(maxsize=1000)
def _unit_shown(number_format: str) -> str:
    """From a format such as 0.0 "km". One that ends its digits in a comma shows thousands, and not the value."""
    positive = re.sub(r"\[[^\]]*\]|[_*].", "", number_format).partition(";")[0]
    literal = r'"([^"]*)"|\\(.)'
    digits = re.sub(literal, "", positive).strip()
    if "%" in digits:
        return "fraction"
    return "" if digits.endswith(",") else "".join(map("".join, re.findall(literal, positive))).strip()


def _fill_down(sheet: Sheet, merges: list[Merge]) -> None:
    """A merged cell's value stands in every row that it covers. A row with nothing of its own stays left out."""
    sheet.merges.extend(merges)
    for merge in merges:
        first, stop = bisect_left(sheet.row_numbers, merge.first_row), bisect_right(sheet.row_numbers, merge.last_row)
        at = merge.first_column
        if first < stop and sheet.row_numbers[first] == merge.first_row and at < len(sheet.rows[first]):
            for i in range(first + 1, stop):
                row = [*sheet.rows[i], *[None] * (at + 1 - len(sheet.rows[i]))]
                row[at] = sheet.rows[first][at]
                sheet.rows[i] = row
