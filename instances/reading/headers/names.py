"""The headers by which a column is known: our name, its start with another unit, or the user's own."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from instances.reading.cells import units
from instances.reading.cells.units import Unit, UnitError
from instances.reading.sheets import as_text
from instances.reading.sheets.grid import LONGEST_HEADER
from instances.schema.declare import Column, Table, spelling

ColumnMap = Mapping[str, str]  # the user's headers, by our names


@dataclass(frozen=True)
class Match:
    """A header cell that names a column."""

    column: Column
    unit: Unit = field(default_factory=dict)
    inferred: bool = False  # from the start of our name and another unit
    problem: str = ""  # why it cannot be read
    passed_over: tuple[str, ...] = ()  # words of a mapped header that might have stated a unit


class Names:
    """The headers by which one table's columns are known."""

    def __init__(self, table: Table, mapping: ColumnMap) -> None:
        self.own, self.by_stem = _vocabulary(table)
        self.stems = tuple(self.by_stem)
        self.mapped = {header_key(header): name for name, header in mapping.items()}
        self.columns = {column.name: column for column in table.columns}

    def match(self, text: str) -> Match | None:
        if not text or len(text) > LONGEST_HEADER:
            return None
        key = header_key(text)
        if name := self.mapped.get(key) or self.mapped.get(header_key(text.partition("\n")[0])):
            return Match(self.columns[name])
        column = self.own.get(key)
        if column and not (column.is_numeric and re.search("[%‰]", text)):
            return Match(column)
        found = self._with_unit(text) if key.startswith(self.stems) else None
        if column and found and found.column is column:
            return Match(column, found.unit, problem=found.problem)
        return found

    def _with_unit(self, text: str) -> Match | None:
        words = units.words_of(text)
        found = [
            _match_with(unit, column)
            for cut in range(1, len(words))
            for column in self.by_stem.get("".join(words[:cut]), ())
            if (unit := units.unit_of(words[cut:], column))
        ]
        return min(found, key=lambda match: bool(match.problem), default=None)

    def named(self, texts: Sequence[str]) -> set[str]:
        return {match.column.name for match in map(self.match, texts) if match}


@cache
def _vocabulary(table: Table) -> tuple[dict[str, Column], dict[str, list[Column]]]:
    own = {spelling(column.name + unit): column for column in table.columns for unit in (column.unit, "")}
    by_stem: dict[str, list[Column]] = {}
    for column in table.columns:
        if column.is_numeric:
            by_stem.setdefault(units.stem_and_unit(column)[0], []).append(column)
    return own, by_stem


def header_key(text: str) -> str:
    return spelling(text) or text


def header_text(cell: Any) -> str:
    return " ".join(unicodedata.normalize("NFC", as_text(cell)[: 2 * LONGEST_HEADER]).split())


def _match_with(unit: Unit, column: Column) -> Match:
    if column.required:
        unit = units.without_free_scale(unit, column)
    try:
        units.require_fit(unit, column)
    except UnitError as error:
        return Match(column, inferred=True, problem=str(error))
    problem = "" if units.is_complete(unit, column) else f"does not say that it is in {units.unit_name(column)}"
    return Match(column, unit, inferred=True, problem=problem)
