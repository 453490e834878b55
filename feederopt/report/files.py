"""`save`: a result as files."""

import os
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path

import pandas as pd

from feederopt.report.figures import figures, rendered
from feederopt.report.html import report
from feederopt.report.latex import latex_table
from feederopt.report.summaries import compact
from instances.errors import Fault, InputError, require_known
from instances.results import Campaign, Comparison, Front, Result
from instances.writing import csv_bytes, workbook_bytes, write_files

EXTRA_FORMATS = ("svg", "png", "tex", "xlsx")
_MOST_LATEX_ROWS = 500


def check_target(out: Path, also: Collection[str] = ()) -> None:
    """Run before a long solve as well, so that its result is not lost to a slip in the path."""
    for name in also:
        require_known("format", name, EXTRA_FORMATS)
    folder = out.parent if out.suffix.lower() == ".xlsx" else out
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(Fault("is not a folder that can be written to", str(existing)))
    if (out / "case.toml").exists():
        raise InputError(
            Fault("holds a case, whose inputs the results could overwrite; choose another folder", str(out))
        )


def save(
    result: Result, out: str | PathLike[str], also: Collection[str] = (), *, protect: Iterable[str | PathLike[str]] = ()
) -> None:
    """Writes result.json, CSV tables and report.html into a folder, or a workbook if `out` ends in .xlsx.

    `also` adds figures (svg, png), LaTeX tables (tex) or a workbook (xlsx). Neither the case's files nor
    those in `protect` are ever overwritten.
    """
    out, tables = Path(out), result.tables
    check_target(out, also)
    inputs = [*map(Path, protect), *(result._case._paths if result._case else ())]
    if isinstance(result, Front) and result.points:
        from feederopt.choosing import choose

        tables["plan"] = (choose(result) or result.points[0]).plan
    if out.suffix.lower() == ".xlsx":
        write_files({out: _workbook(result, tables)}, inputs)
        return
    also = {*also, "svg", "tex"} if isinstance(result, Comparison | Campaign) else also
    drawn = [(figure, rendered(figure, "svg")) for figure in figures(result)]
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    files |= {f"{figure.name}.svg": svg for figure, svg in drawn if "svg" in also}
    files |= {f"{figure.name}.png": rendered(figure, "png") for figure, _ in drawn if "png" in also}
    files |= {
        f"{name}.tex": latex_table(compact(table))
        for name, table in tables.items()
        if "tex" in also and 0 < len(table) <= _MOST_LATEX_ROWS
    }
    files |= {"results.xlsx": _workbook(result, tables)} if "xlsx" in also else {}
    files |= {"report.html": report(result, drawn), "result.json": result.to_json().encode()}
    write_files({out / name: content for name, content in files.items()}, inputs)


def _workbook(result: Result, tables: dict[str, pd.DataFrame]) -> bytes:
    facts = [(key, value) for key, value in vars(result).items() if isinstance(value, str | int | float)]
    for key in ("objectives", "versions"):
        if isinstance(group := getattr(result, key, None), dict):
            facts += [(f"{key}.{name}", value) for name, value in group.items()]
    return workbook_bytes({"result": pd.DataFrame(facts, columns=["key", "value"], dtype=object)} | tables)
