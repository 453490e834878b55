"""The one self-contained report."""

from functools import cache
from typing import Any

import jinja2

from feederopt.report.blocks import Figure, Note, Table, label, printable, with_labels
from feederopt.report.map.data import network_data, plan_data
from feederopt.report.page import assets
from feederopt.report.page.grids import Grid
from feederopt.report.page.packs import packed
from feederopt.report.page.plans import Plans
from feederopt.report.page.room import shortened_to_fit
from feederopt.report.page.settings import settings_table
from feederopt.report.page.spending import splits
from feederopt.report.summaries import summary, title
from instances.errors import counted
from instances.results import Reliability, Result, Sweep
from instances.writing import csv_bytes

_SHOWN_ELSEWHERE = ("plan", "build_order", "system", "violations", "front", "years", "indices", "holdout")


def report(plans: Plans, figures: list[tuple[Figure, bytes]], files: list[str]) -> bytes:
    """`figures` come with their SVG. `files` are those written beside the report, which a later result clears away."""
    result = plans.result
    blocks = summary(result)
    lead = blocks[0].text if blocks and isinstance(blocks[0], Note) else ""
    notes = [block.text for block in blocks[1 if lead else 0 :] if isinstance(block, Note)]
    leading, further = _grids(plans, [block for block in blocks if isinstance(block, Table)])
    front = plans.front_data()
    packs = {f"plan-{number}": _plan_pack(plans, number) for number in range(len(plans.views))}
    packs["page"] = packed({"front": front, "chosen": plans.chosen if plans.views else None, "map": _map(plans)})
    page = _template("report").render(
        assets=assets,
        files=files,
        title=title(result),
        result=result,
        lead=lead,
        notes=[note for note in notes if not note.endswith(": do nothing.")],
        decision=plans.decision(plans.chosen),
        front=front,
        geometry=plans.geometry,
        is_simulated=isinstance(result, Reliability) and result.method not in ("analytic", "markov"),
        plan=plans.grid(plans.chosen) if plans.views else None,
        splits=splits(plans.views[plans.chosen]) if plans.views else [],
        objective=plans.objective,
        leading=leading,
        figures=[(figure, svg[svg.index(b"<svg") :].decode()) for figure, svg in figures],
        further=shortened_to_fit(further, sum(map(len, packs.values()))),
        settings=Grid("settings", "Settings of this run", settings_table(result)),
        packs=packs,
    )
    return page.encode(errors="replace")


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(assets.WEB), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"printable": printable, "counted": counted}
    return environment.get_template(f"{name}.html.j2")


def _heading(name: str) -> str:
    """Unlike `capitalize`, it leaves an acronym as it is."""
    text = label(name)
    return text[:1].upper() + text[1:]


def _grids(plans: Plans, summarised: list[Table]) -> tuple[list[Grid], list[Grid]]:
    """The tables that are open, and those that are folded away."""
    result: Result = plans.result
    tables = result.tables
    tables = {name: with_labels(frame, tables.get("runs")) for name, frame in tables.items()}
    summarised = [table for table in summarised if table.frame is not tables.get("plan")]
    if len(result.details.get("feeders", ())) > 1 and "ens_kwh" in tables["feeders"]:
        summarised.append(Table("Feeders, by ENS", tables["feeders"]))
    leading = [Grid(table.title.lower().replace(" ", "-"), table.title, table.frame) for table in summarised]
    taken = {*_SHOWN_ELSEWHERE, *(["plans"] if plans.views else []), *(["runs"] if isinstance(result, Sweep) else [])}
    further = [
        Grid(name, _heading(name), frame)
        for name, frame in tables.items()
        if len(frame) and name not in taken and not any(frame.equals(table.frame) for table in summarised)
    ]
    return leading, further


def _map(plans: Plans) -> dict[str, Any] | None:
    case = plans.result._case
    if plans.geometry is None or plans.today is None or case is None:
        return None
    return network_data(case, plans.geometry, [view.state for view in (plans.today, *plans.views) if view.state])


def _plan_pack(plans: Plans, number: int) -> str:
    """All that follows the slider. web/plans.js reads it."""
    view = plans.views[number]
    today = plans.today.state if plans.today else None
    parts: Any = _template("parts").module
    return packed(
        {
            "decisionHtml": parts.decision_card(plans.decision(number)),
            "spendingHtml": parts.spending(splits(view)),
            "table": plans.grid(number).data(),
            "csv": csv_bytes(view.plan).decode(),
            "map": plan_data(today, view.state, plans.marks(number)) if today and view.state else None,
        }
    )
