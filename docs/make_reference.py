"""Writes the tables of docs/case-reference.md from the schema."""

from pathlib import Path

from pydantic.fields import FieldInfo

from instances.reading.settings import declared
from instances.schema import TABLES, investment, maintenance, placement, renewal, restoration
from instances.schema.declare import Column, Table
from instances.schema.network import DEVICE_KINDS, OwnDevice

PAGE = Path(__file__).with_name("case-reference.md")
MARK = "<!-- The rest of this page is written by `make docs`. -->"


def _row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def _default(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value in (None, "", (), {}) else f"{value:g}" if isinstance(value, float) else str(value)


def _column(column: Column) -> str:
    kind = ", ".join(column.choices) or column.kind
    if set(DEVICE_KINDS) <= set(column.choices):
        kind += ", or a kind of your own"
    return _row(
        f"`{column.name}`",
        kind,
        column.unit,
        "required" if column.required else _default(column.default),
        column.meaning,
    )


def _table(title: str, table: Table) -> list[str]:
    header = _row("Column", "Type", "Unit", "Default", "Meaning"), _row(*["---"] * 5)
    return [f"### {title}", "", table.meaning, "", *header, *map(_column, table.columns), ""]


def _setting(name: str, field: FieldInfo) -> str:
    annotation = field.annotation
    choices = [f"`{word}`" for word in getattr(annotation, "__args__", ()) if isinstance(word, str)]
    default = "" if field.is_required() else _default(field.default)
    return _row(f"`{name}`", default, field.description + (f" ({', '.join(choices)})" if choices else ""))


def reference() -> str:
    fields = {name.replace(".manual.", ".KIND."): field for name, field in declared().items()}
    shown = {name: field for name, field in fields.items() if not name.startswith("devices.") or ".KIND." in name}
    lines = ["## Settings", "", _row("Setting", "Default", "Meaning"), _row(*["---"] * 3)]
    for name, field in shown.items():
        if name == "devices.KIND.operating_hours":
            lines.append(_setting("devices.KIND.like", OwnDevice.model_fields["like"]))
        lines.append(_setting(name, field))
    lines += [
        "",
        "`operating_hours` is 0.05 by default for a breaker, a recloser and a remote switch.",
        "",
        "## Tables",
        "",
    ]
    for name, table in TABLES.items():
        lines += _table(name, table)
    lines += ["## Tables outside a case", ""]
    for study in (placement, renewal, maintenance, restoration):
        lines += _table(f"A plan for {study.__name__.rpartition('.')[2]}", study.PLAN)
    lines += [
        "### A plan for investment",
        "",
        investment.PLAN.meaning,
        "",
        *_table("Outages for `--replay`", restoration.EVENTS),
    ]
    return f"{PAGE.read_text('utf-8').partition(MARK)[0]}{MARK}\n\n" + "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
