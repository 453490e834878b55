"""`save`: a result as files."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

import pandas as pd

from feederopt.report.blocks import with_labels
from feederopt.report.charts.diagram import diagrams
from feederopt.report.figures import figures, front_figures, rendered
from feederopt.report.geojson import geojson_files
from feederopt.report.html import report
from feederopt.report.latex import latex_table
from feederopt.report.page.plans import plans_of
from feederopt.report.summaries import compact
from feederopt.report.targets import check_plan_target, check_target, outdated_files
from instances.errors import require_known
from instances.reading.sheets import is_workbook
from instances.results import Campaign, Comparison, Front, Result
from instances.writing import csv_bytes, workbook_bytes, write_files

EXTRA_FORMATS = ("svg", "png", "tex", "xlsx")
_MOST_LATEX_ROWS = 500


def check_request(out: Path, also: Collection[str]) -> None:
    for name in also:
        require_known("format", name, EXTRA_FORMATS)
    check_target(out)


def save(
    result: Result, out: str | PathLike[str], also: Collection[str] = (), *, protect: Iterable[str | PathLike[str]] = ()
) -> None:
    """Writes result.json, CSV tables and report.html into a folder, or a workbook if `out` ends in .xlsx.

    `also` adds figures (svg, png), LaTeX tables (tex) or a workbook (xlsx). Neither the case's files nor
    those in `protect` are ever overwritten.
    """
    out = Path(out)
    tables = result.tables
    also = [also] if isinstance(also, str) else also
    check_request(out, also)
    inputs = [*map(Path, protect), *(result._case._paths if result._case else ())]
    if isinstance(result, Front) and result.points:
        from feederopt.api.choosing import choose

        tables["plan"] = (choose(result) or result.points[0]).plan
    if is_workbook(out):
        write_files({out: _workbook(result, tables)}, inputs)
        return
    files = _folder_files(result, tables, also)
    outdated = outdated_files(out, files, inputs)
    write_files({out / name: content for name, content in files.items()}, inputs)
    for file in outdated:
        with suppress(OSError):
            file.unlink()


def _folder_files(result: Result, tables: dict[str, pd.DataFrame], also: Collection[str]) -> dict[str, bytes]:
    if isinstance(result, Comparison | Campaign):  # these are made for papers
        also = {*also, "svg", "tex"}
    plans = plans_of(result)
    drawn = [(figure, rendered(figure, "svg")) for figure in figures(result)]
    # The report has a map and a curve of its own in place of these.
    for_papers = [*diagrams(plans), *front_figures(result)] if {"svg", "png"} & set(also) else []
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    files |= geojson_files(result._case, tables)
    if "svg" in also:
        files |= {f"{figure.name}.svg": svg for figure, svg in drawn}
        files |= {f"{figure.name}.svg": rendered(figure, "svg") for figure in for_papers}
    if "png" in also:
        every = [*(figure for figure, _ in drawn), *for_papers]
        files |= {f"{figure.name}.png": rendered(figure, "png") for figure in every}
    if "tex" in also:
        short = {name: table for name, table in tables.items() if 0 < len(table) <= _MOST_LATEX_ROWS}
        files |= {
            f"{name}.tex": latex_table(compact(with_labels(table, tables.get("runs")))) for name, table in short.items()
        }
    if "xlsx" in also:
        files["results.xlsx"] = _workbook(result, tables)
    files["report.html"] = report(plans, drawn, list(files))
    files["result.json"] = result.to_json().encode()
    return files


def save_plan(plan: pd.DataFrame, out: Path) -> None:
    out = out / "plan.csv" if out.is_dir() or not out.suffix else out
    check_plan_target(out, plan.columns[0])
    write_files({out: workbook_bytes({"plan": plan}) if is_workbook(out) else csv_bytes(plan)})


def _workbook(result: Result, tables: dict[str, pd.DataFrame]) -> bytes:
    facts = [(key, value) for key, value in vars(result).items() if isinstance(value, str | int | float)]
    for key in ("objectives", "versions", "options", "settings"):
        if isinstance(group := getattr(result, key, None), dict):
            facts += [(f"{key}.{name}", str(v) if isinstance(v, list) else v) for name, v in group.items()]
    for key, texts in (("note", result.notes), ("warning", result.warnings), ("assumption", result.assumptions)):
        facts += [(key, str(text)) for text in texts]
    return workbook_bytes({"result": pd.DataFrame(facts, columns=["key", "value"], dtype=object)} | tables)
