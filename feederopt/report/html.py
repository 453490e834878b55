"""The one self-contained report."""

from pathlib import Path
from typing import Any

import jinja2

from feederopt.report.blocks import Figure, Note, Table, label, numeric_columns, printable, shown_rows
from feederopt.report.summaries import summary, title
from instances.results import Result

_MOST_ROWS = 200


def _heading(name: str) -> str:
    """Unlike `capitalize`, it leaves an acronym as it is."""
    text = label(name)
    return text[:1].upper() + text[1:]


def _grid(table: Table) -> dict[str, Any]:
    frame = table.frame
    header = [printable(name) for name in frame.columns]
    return {
        "title": table.title,
        "header": header,
        "numeric": numeric_columns(frame),
        "rows": shown_rows(frame, _MOST_ROWS),
        "count": len(frame),
    }


def report(result: Result, figures: list[tuple[Figure, bytes]], files: list[str]) -> bytes:
    """`figures` come with their SVG. `files` are those written beside the report, which a later result clears away."""
    blocks = summary(result)
    notes = [block.text for block in blocks if isinstance(block, Note)]
    if result.interrupted:
        notes.insert(0, "Interrupted: this is what had been found by then.")
    tables = [block for block in blocks if isinstance(block, Table)]
    if "feeders" in result.details and len(result.details["feeders"]) > 1:
        tables.append(Table("Feeders, by ENS", result.details["feeders"]))
    rest = {
        name: frame
        for name, frame in result.tables.items()
        if len(frame) and name not in ("plan", "system", "violations", "front")
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    page = environment.get_template("report.html.j2").render(
        title=title(result),
        case_name=printable(result.case_name),
        notes=list(map(printable, notes)),
        warnings=list(map(printable, result.warnings)),
        assumptions=list(map(printable, result.assumptions)),
        summary=[_grid(table) for table in tables],
        figures=[(figure, svg[svg.index(b"<svg") :].decode()) for figure, svg in figures],
        details=[
            _grid(Table(_heading(name), frame))
            for name, frame in rest.items()
            if all(frame is not t.frame for t in tables)
        ],
        versions=result.versions,
        files=files,
    )
    return page.encode(errors="replace")
