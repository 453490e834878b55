"""A case: its settings and its checked tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from instances.arrays import Flags, Floats
from instances.errors import Fault, InputError
from instances.schema import Settings
from instances.schema.declare import Table


@dataclass(frozen=True, eq=False)
class Rows:
    """A typed table with every column of its schema. The frame's index is the row in the file."""

    table: Table
    file: str
    frame: pd.DataFrame
    unread: tuple[str, ...] = ()  # the file's other columns
    absent: tuple[str, ...] = ()  # the schema's columns that the file lacks
    defaulted: Mapping[str, pd.Index] = field(default_factory=dict)  # by column of numbers, the rows that were blank
    _first_to_need: dict[tuple[str | None, str], Fault] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.frame)

    def texts(self, column: str) -> list[Any]:
        """A blank cell is None."""
        return list(self.frame[column].tolist())

    def numbers(self, column: str, blank: float = np.nan) -> Floats:
        values = np.array(self.frame[column], dtype=float)
        return np.where(np.isnan(values), blank, values)

    def left_blank(self, *columns: str) -> Flags:
        """By row, whether the file gave none of these numbers, though their defaults now stand there."""
        blank = np.ones(len(self), bool)
        for column in set(columns) - set(self.absent):
            blank &= self.frame.index.isin(self.defaulted.get(column, ()))
        return blank

    def records(self) -> list[tuple[int, dict[str, Any]]]:
        """Each row's number and cells, with None for a blank."""
        cells = self.frame.astype(object).where(self.frame.notna(), None)
        return list(zip(self.frame.index, cells.to_dict("records"), strict=True))

    def where(self, mask: Any) -> "Rows":
        return Rows(self.table, self.file, self.frame[mask], self.unread, self.absent, self.defaulted)

    def fault(self, row: int, column: str | None, message: str) -> Fault:
        """Where a needed column is missing, the first row that needs it stands for all, so a refusal lists it once."""
        label = self.frame.at[row, (self.table.key or self.table.names)[0]]
        fault = Fault(message, self.file, int(row), column, label if isinstance(label, str) else None)
        if not self._lacks_needed(column, message):
            return fault
        reason = message.removeprefix("is blank, but ")
        if reason == message:
            reason = f"it {message}"
        fault = replace(fault, message=f"is missing from the header; {reason}")
        return self._first_to_need.setdefault((column, reason), fault)

    def faults(self, mask: Any, column: str, message: str) -> list[Fault]:
        """The same problem in each row that `mask` picks, or one for the table if it lacks the column."""
        faults = [self.fault(row, column, message) for row in self.frame.index[mask]]
        if faults and self._lacks_needed(column, message):
            return [replace(faults[0], row=None, id=None)]
        return faults

    def _lacks_needed(self, column: str | None, message: str) -> bool:
        return column in self.absent and message.startswith(("is needed", "is blank"))


@dataclass(frozen=True, eq=False)
class Case:
    """Input that has passed validation. `feederopt.load` makes one, or a changed copy of one."""

    name: str
    settings: Settings = field(repr=False)
    _rows: Mapping[str, Rows] = field(repr=False)
    warnings: tuple[Fault, ...] = field(default=(), repr=False)
    _settings_file: str = field(default="case.toml", repr=False)
    _paths: tuple[Path, ...] = field(default=(), repr=False)
    _doubts: tuple[Fault, ...] = field(default=(), repr=False)  # the plausibility warnings; a copy finds its own

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables, by name."""
        return {name: rows.frame.reset_index(drop=True) for name, rows in self._rows.items()}


def optional(case: Case, table: str) -> Rows | None:
    return case._rows.get(table)


def needed(case: Case, table: str, purpose: str) -> Rows:
    rows = optional(case, table)
    if rows is None or not len(rows):
        file = rows.file if rows is not None else f"{table}.csv"
        raise InputError(Fault(f"is {'missing' if rows is None else 'empty'}, and {purpose} needs it", file))
    return rows


def setting_fault(case: Case, key: str, message: str) -> Fault:
    return Fault(f"{key} {message}", case._settings_file)
