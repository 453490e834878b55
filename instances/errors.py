"""What is wrong with the input, and where."""

import difflib
import importlib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType


@dataclass(frozen=True)
class Fault:
    """A problem in the input, not an electrical fault. `row` is the line or spreadsheet row, counted from 1."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    id: str | None = None

    def __str__(self) -> str:
        parts = {"": self.file, "row ": self.row, "column ": self.column, "id ": self.id}
        place = ", ".join(f"{label}{part}" for label, part in parts.items() if part is not None)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """Bad input. `faults` lists everything that was found wrong, and `warnings` what may explain it."""

    warnings: tuple[Fault, ...] = ()

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(dict.fromkeys(Fault(fault) if isinstance(fault, str) else fault for fault in faults))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class NoPlanError(InputError):
    """The input is sound, but its limits leave nothing to work on."""


def refuse(faults: Sequence[Fault]) -> None:
    if faults:
        raise InputError(*faults)


@contextmanager
def carrying(warnings: Sequence[Fault]) -> Iterator[None]:
    """A refusal from within takes along the warnings that have been gathered by then."""
    try:
        yield
    except InputError as error:
        error.warnings = tuple(dict.fromkeys((*warnings, *error.warnings)))
        raise


class Lookalikes:
    """Finds the id that differs from another only in case, spaces, leading zeros or a trailing `.0`."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.ids = ids

    @staticmethod
    def _look(name: str) -> str:
        return re.sub(
            r"(?<![\d.])0+(?=\d)|(?<=\d)[.,]0+$|[\s_\u200b]", "", unicodedata.normalize("NFKC", name).casefold()
        )

    @cached_property
    def _by_look(self) -> dict[str, str]:
        return {self._look(name): name for name in self.ids}

    def hint(self, name: str) -> str:
        """The end of a message about `name`, if a known id resembles it."""
        other = self._by_look.get(self._look(name))
        return "" if other is None else f"; did you mean {other!r}? It resembles {name!r}, but ids are compared as text"


def shortened(text: str, most: int = 80) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all when they are few."""
    word = shortened(word, 300)
    names = list(known)
    by_lower_case = {name.lower(): name for name in names} if len(names) <= 2000 else {}
    within = [name for name in by_lower_case if name.endswith(f".{word.lower()}")]
    if within:
        return f"; did you mean {' or '.join(repr(by_lower_case[name]) for name in within)}?"
    if close := difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7):
        return f"; did you mean {by_lower_case[close[0]]!r}?"
    return f"; choose from {', '.join(names)}" if 0 < len(names) <= 20 else ""


def require_known(what: str, name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        raise InputError(f"unknown {what} {name!r}{suggestion(name, names)}")


def listing(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'this needs the {extra} extra ({error}). In the feederopt folder, run: pip install ".[{extra}]" '
            f"(from a wheel or a git URL, install feederopt[{extra}])"
        ) from error
