"""Where results may go: never over a case, nor over a file that is not a result of the same kind."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from instances.errors import Fault, InputError
from instances.reading.sheets import is_workbook, read_csv, read_workbook
from instances.schema import TABLES
from instances.writing import require_folder_name

_ALSO_RESULTS = ("loads.csv", "sections.csv")  # a case's tables whose names a result uses too
_LISTED_FILES = re.compile(rb'<meta name="files" content="([\w. ]*)">')


def _refuse(path: Path, reason: str) -> None:
    raise InputError(Fault(f"{reason}, and is left as it is; choose another place", str(path)))


def _sheet_titles(path: Path) -> list[str]:
    return list(read_workbook(path, lambda _title: False))


def check_target(out: Path) -> None:
    """Run before a long solve as well, so that its result is not lost to a slip in the path."""
    folder = out.parent if is_workbook(out) else out
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(Fault("is not a folder that can be written to", str(existing)))
    if is_workbook(out):
        titles = _sheet_titles(out) if out.exists() and out.stat().st_size else ["result"]
        if titles[:1] != ["result"] or "settings" in titles:
            _refuse(out, "is a workbook that holds no earlier result")
        return
    require_folder_name(out)
    tables = not (out / "result.json").exists() and any((out / name).exists() for name in _ALSO_RESULTS)
    if tables or (out / "case.toml").exists():
        _refuse(out, "holds the files of a case, which the results could overwrite")


def check_plan_target(out: Path, first_column: str) -> None:
    if out.with_name("case.toml").exists() and out.stem.lower() in (*TABLES, "case"):
        _refuse(out, "is an input of the case beside it")
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(Fault("a plan is written as .csv or .xlsx", str(out)))
    if out.is_file() and out.stat().st_size:
        if is_workbook(out):
            holds_a_plan = _sheet_titles(out) == ["plan"]
        else:
            holds_a_plan = [row[0] for row in read_csv(out, (), []).rows[:1]] == [first_column]
        if not holds_a_plan:
            _refuse(out, "holds something other than such a plan")


def outdated_files(folder: Path, rewritten: Collection[str], inputs: Collection[Path]) -> list[Path]:
    """What an earlier result left here, by its report's own list, unless it has been edited or read since."""
    report = folder / "report.html"
    if not report.is_file():
        return []
    with report.open("rb") as file:
        listed = _LISTED_FILES.search(file.read(1 << 16))
    files = [folder / name for name in listed[1].decode().split() if name not in rewritten] if listed else []
    return [
        file
        for file in files
        if file.is_file()
        and file.stat().st_mtime_ns <= report.stat().st_mtime_ns
        and not any(path.exists() and file.samefile(path) for path in inputs)
    ]
