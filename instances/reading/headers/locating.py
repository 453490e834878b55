"""Which row, or pair of rows, is a table's header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from instances.reading.cells import units
from instances.reading.headers.names import ColumnMap, Match, Names, header_key, header_text
from instances.reading.sheets import HEADER_SEARCH_ROWS, Sheet
from instances.schema.declare import Column, Table

_DASHES = ("-", "\u2013", "\u2014")


@dataclass
class Header:
    row: int  # as the user sees it
    body: int  # index of the first row below it
    texts: list[str]  # a mapped header may have its unit on a second line
    position: dict[str, int] = field(default_factory=dict)
    matches: dict[str, Match] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # why a column is not read, by position


def columns_named(sheet: Sheet, table: Table, mapping: ColumnMap) -> set[str]:
    """The table's columns that the sheet's header names, if they are at least half of its headers."""
    names = Names(table, mapping)
    texts = [text for text in locate(sheet, names).texts if text] if sheet.rows else []
    named = names.named(texts)
    return named if 2 * len(named) >= len(texts) else set()


def has_our_names(sheet: Sheet, table: Table, mapping: ColumnMap) -> bool:
    """Whether the mapping is not meant for this sheet, since it has our names and none of the user's."""
    if not mapping or not sheet.rows:
        return False
    texts = set(map(header_text, sheet.rows[0]))
    theirs = {header_key(header) for header in mapping.values() if header not in table.names}
    if not theirs or not theirs.isdisjoint(map(header_key, texts)):
        return False
    return texts <= set(table.names) or texts >= mapping.keys()


def locate(sheet: Sheet, names: Names) -> Header:
    """The first row that names the most columns, joined with the row below or above if that is part of it."""
    scores = [len(names.named([header_text(cell) for cell in row])) for row in sheet.rows[:HEADER_SEARCH_ROWS]]
    best = scores.index(max(scores))
    texts = [header_text(cell) for cell in sheet.rows[best]]
    if best + 1 < len(sheet.rows) and _continues(texts, sheet.rows[best + 1], names):
        joined = _joined(sheet, best, names)
        below = [header_text(cell) for cell in sheet.rows[best + 1]]
        gains = any(new != old and names.match(new) for new, old in zip_longest(joined, texts, fillvalue=""))
        above = [names.match(top) for top, bottom in zip(texts, below, strict=False) if bottom]
        has_units = any(match and match.column.is_numeric for match in above)
        if gains or has_units or len(names.named(below) & names.named(texts)) > 1:
            return Header(sheet.row_numbers[best], best + 2, joined)
    if best > 0 and sum(cell not in (None, "") for cell in sheet.rows[best - 1]) > 1:
        joined = _joined(sheet, best - 1, names)
        if names.named(joined) > names.named(texts) or _holds_units(sheet, best - 1, texts, names):
            return Header(sheet.row_numbers[best], best + 1, joined)
    return Header(sheet.row_numbers[best], best + 1, texts)


def _is_unit(text: str, column: Column) -> bool:
    return column.is_numeric and not re.match(r"(?!1 ?/)[\d.,]", text) and bool(units.unit_in_cell(text, column))


def _holds_units(sheet: Sheet, index: int, texts: Sequence[str], names: Names) -> bool:
    pairs = zip(map(header_text, sheet.rows[index]), map(names.match, texts), strict=False)
    return any(match and _is_unit(text, match.column) for text, match in pairs)


def _continues(texts: Sequence[str], row: Sequence[Any], names: Names) -> bool:
    """Whether the row cannot be data: under each of our columns it has nothing, a unit, or a name."""
    for top, bottom in zip(texts, map(header_text, row), strict=False):
        match = names.match(top)
        if not match or bottom in ("", top, *_DASHES) or re.fullmatch(r"\(\D*\)|\[\D*\]", bottom):
            continue
        if not match.column.is_numeric or not (_is_unit(bottom, match.column) or names.match(bottom)):
            return False
    return True


def _joined(sheet: Sheet, index: int, names: Names) -> list[str]:
    """One header from that row and the next. A heading reaches over the blanks to its right, merged or not."""
    texts = []
    heading = ""
    for top, bottom in zip_longest(
        *([header_text(cell) for cell in row] for row in sheet.rows[index : index + 2]), fillvalue=""
    ):
        heading = top or heading
        upper, lower = names.match(top), names.match(bottom)
        if bottom in ("", top, *_DASHES):
            texts.append(top)
        elif lower:
            texts.append(f"{bottom} ({top})" if _is_unit(top, lower.column) else bottom)
        elif names.match(f"{heading} {bottom}"):
            texts.append(f"{heading} {bottom}")
        elif upper and not upper.column.is_numeric:
            texts.append(top)
        elif upper and header_key(top) in names.mapped:
            texts.append(f"{top}\n{bottom}")
        else:
            texts.append(f"{top} {bottom}".strip())
    return texts
