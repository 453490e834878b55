"""Settings from case.toml, a workbook's sheet and `--set`."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from instances.errors import Fault, InputError, shortened, suggestion
from instances.reading.cells.numbers import parse_number, readings
from instances.reading.own_kinds import OwnKinds, device_setting
from instances.reading.sheets import Sheet, Unreadable, as_text
from instances.reading.text import read_text
from instances.schema import COLUMN_NAMES, Settings
from instances.schema.declare import FORMAT, spelling
from instances.schema.network import OwnDevice
from instances.schema.shallow_toml import MAX_DEPTH, parse_toml

Overrides = Mapping[str, Any] | Iterable[str]
CONTINUED = "(continued)"  # in a sheet's `setting` column: the text above goes on in this row
# Values as people write them, which TOML does not take.
_SLIPS = {
    r"-?[1-9]\d{0,2}([, ']\d{3})+(\.\d+)?|-?[1-9]\d{0,2}(\.\d{3}){2,}": (
        "write a number with no comma or other mark between its thousands, as in 40000 or 40_000, "
        "and with a point before its decimals"
    ),
    r"-?[\d.]+,\d+": "write decimals with a point, not a comma, as in 0.06",
    r"-?[\d.,]+ ?%": "write a fraction, as in 0.06 for 6 %",
    r"(?i:true|false|yes|no)": "write true or false, in lower case",
    r"[^\W\d][^\"\u201c\u201d]*": 'put text in quotes, as in "both"',
}


def read_toml(path: Path, warnings: list[Fault]) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", read_text(path, warnings))
    text = re.sub(r"^[^\"'\n]*", lambda outside_quotes: outside_quotes[0].replace("\u00a0", " "), text, flags=re.M)
    try:
        return parse_toml(text)
    except ValueError as error:
        raise InputError(Fault(f"is not valid TOML: {error}{_toml_hint(text, str(error))}", path.name)) from error


def _toml_hint(text: str, complaint: str) -> str:
    """The line that the parser complains of, and the likely slip in it."""
    place = re.search(r"\(at line (\d+),", complaint)
    line = shortened(text.split("\n")[int(place[1]) - 1].strip()) if place else ""
    quoted = f", in `{line}`" if line else ""
    value = line.partition("=")[2].partition("#")[0].strip()
    hint = next((hint for pattern, hint in _SLIPS.items() if re.fullmatch(pattern, value)), "")
    if not hint and re.search("[\u201c\u201d]", text):
        hint = "use straight quotes"
    return f"{quoted}; {hint}" if hint else quoted


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    if prefix.count(".") > 2 * MAX_DEPTH:
        raise InputError(f"the setting {shortened(prefix)!r} is nested too deeply")
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def stated(settings: Settings) -> dict[str, Any]:
    """The settings that were given, by dotted name."""
    return flattened(settings.model_dump(exclude_unset=True, exclude_none=True))


def sheet_settings(sheet: Sheet, faults: list[Fault], warnings: list[Fault]) -> dict[str, Any]:
    """A sheet with the columns `setting` and `value`."""
    if not sheet.rows:
        return {}
    start = sheet.header_index(("setting", "key", "value"))
    header = [spelling(str(cell)) for cell in sheet.rows[start]]
    key_at = next((i for i, name in enumerate(header) if name in ("setting", "key")), None)
    if key_at is None or "value" not in header:
        raise InputError(Fault("needs a header with the columns setting and value", sheet.file))
    value_at = header.index("value")
    if unread := [
        repr(shortened(str(cell))) for i, cell in enumerate(sheet.rows[start]) if cell and i not in (key_at, value_at)
    ]:
        warnings.append(Fault(f"only setting and value are read, not {', '.join(unread)}", sheet.file))
    numeric = {spelling(name) for name, field in declared().items() if _is_numeric(field)}
    flat: dict[str, Any] = {}
    for row, number in zip(sheet.rows[start + 1 :], sheet.row_numbers[start + 1 :], strict=True):
        key, value = (row[i] if i < len(row) else None for i in (key_at, value_at))
        key = str(key).strip()
        is_numeric = spelling(key) in numeric or _is_numeric_figure(key)
        if key == CONTINUED and flat:
            above = next(reversed(flat))
            flat[above] = as_text(flat[above]) + as_text(value)
        elif key in flat or isinstance(value, Unreadable):
            faults.append(Fault(f"{key} {'is set twice' if key in flat else value}", sheet.file, number))
        elif is_numeric and isinstance(value, str) and len(set(readings(value).values())) > 1:
            message = f"{key} = {value!r} is text that could mean two numbers; type it with no thousands mark"
            faults.append(Fault(message, sheet.file, number))
        elif isinstance(value, float):  # the node 1 is not "1.0"
            flat[key] = int(value) if value.is_integer() else float(value)
        elif value is not None:
            flat[key] = value
    return {key: value.strip() if isinstance(value, str) else value for key, value in flat.items()}


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    if isinstance(overrides, Mapping):
        return flattened(overrides)
    flat = {}
    for item in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key:
            raise InputError(f"--set {item!r} is not of the form section.key=value")
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        flat[key] = value[1:-1] if quoted else value
    return flat


def declared(model: type[BaseModel] = Settings, prefix: str = "") -> dict[str, Any]:
    """Every setting's pydantic field, by dotted name."""
    fields: dict[str, Any] = {}
    for name, info in model.model_fields.items():
        nested = isinstance(info.default, BaseModel)
        fields |= declared(type(info.default), f"{prefix}{name}.") if nested else {prefix + (info.alias or name): info}
    return fields


def validate(given: Mapping[str, Any], overrides: Mapping[str, Any], file: str, faults: list[Fault]) -> Settings:
    """A setting that is wrong is noted and left at its default, so that the tables can be checked too."""
    fields = declared()
    del fields["columns"]
    by_spelling = {spelling(name): name for name in fields}
    values: dict[str, Any] = {}
    origin: dict[str, str] = {}
    sources = ((given, file), (overrides, "--set"))
    kinds = OwnKinds(sources, faults)
    for source, place in sources:
        for key, value in source.items():
            if name := by_spelling.get(spelling(key)):
                values[name], origin[name] = _as_number(value, fields[name]), place
            elif device_setting(key):
                if name := kinds.setting(key, place):
                    values[name], origin[name] = _own_figure(name, value, place, kinds), place
            elif not is_column_setting(key):
                key = shortened(key)
                faults.append(Fault(f"unknown setting {key!r}{suggestion(key, [*fields, 'columns'])}", place))
            elif name := _column_setting(key, value, place, faults):
                values[name], origin[name] = as_text(value).strip(), place
                if not values[name]:
                    del values[name]
    if values.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        message = f"has format = {values['format']}, but this feederopt reads format {FORMAT}; upgrade feederopt"
        raise InputError(Fault(message, file))
    settings = _without_wrong_values(values, origin, faults)
    if not settings.placement.devices:
        return settings
    values["placement.devices"] = kinds.on_offer(settings.placement.devices, origin["placement.devices"])
    return Settings.model_validate(_nested(values))


def _without_wrong_values(values: dict[str, Any], origin: Mapping[str, str], faults: list[Fault]) -> Settings:
    """Each wrong value is noted, and taken out of `values`."""
    try:
        return Settings.model_validate(_nested(values))
    except ValidationError as error:
        for detail in error.errors():
            name = ".".join(part for part in detail["loc"] if isinstance(part, str))
            reason = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
            faults.append(Fault(f"{name} = {_shown(detail['input'])}: {reason}", origin[name]))
            values.pop(name, None)
    return Settings.model_validate(_nested(values))


def _own_figure(name: str, value: Any, place: str, kinds: OwnKinds) -> Any:
    figure = name.rpartition(".")[2]
    return kinds.parent(name, value, place) if figure == "like" else _as_number(value, OwnDevice.model_fields[figure])


def _is_numeric_figure(key: str) -> bool:
    _, figure = device_setting(key) or ("", "")
    return figure in OwnDevice.model_fields and _is_numeric(OwnDevice.model_fields[figure])


def is_column_setting(key: str) -> bool:
    return spelling(key.partition(".")[0]) in ("columns", "column")


def _column_setting(key: str, header: Any, place: str, faults: list[Fault]) -> str | None:
    """The name as we spell it, if `columns.TABLE.NAME` is sound."""
    table, _, column = key.partition(".")[2].partition(".")
    table = {spelling(name): name for name in COLUMN_NAMES}.get(spelling(table), table)
    names = COLUMN_NAMES.get(table, ())
    column = {spelling(name): name for name in names}.get(spelling(column), column)
    if not column:
        problem = 'a header is mapped as columns.TABLE.NAME = "your header"'
    elif not names:
        problem = f"unknown table {shortened(table)!r}{suggestion(table, COLUMN_NAMES)}"
    elif column not in names and header in names:
        problem = f'our name goes first, as in {header} = "{shortened(column)}"'
    elif column not in names:
        problem = f"unknown column {shortened(column)!r}{suggestion(column, names)}"
    elif isinstance(header, bool) or not isinstance(header, str | int | float | None):
        problem = "must be the text of one header"
    else:
        return f"columns.{table}.{column}"
    faults.append(Fault(f"{shortened(key)}: {problem}", place))
    return None


def _is_numeric(field: Any) -> bool:
    return field.annotation in (float, int, float | None, int | None)


def _is_fraction(field: Any) -> bool:
    return "fraction" in field.description or any(
        getattr(limit, "le", getattr(limit, "lt", 2)) <= 1 for limit in field.metadata
    )


def _as_number(value: Any, field: Any) -> Any:
    """Text such as 0,06 or 6 % where a number belongs, unless it could mean two things."""
    if isinstance(value, str) and _is_numeric(field) and not value.isdigit():
        with suppress(ValueError):
            if value.endswith("%") and _is_fraction(field):
                return parse_number(value[:-1].strip(), None) / 100
            return parse_number(value, None)
    return value.item() if hasattr(value, "item") else value


def _shown(value: Any) -> str:
    return shortened(repr(value) if isinstance(value, str) else str(value), 200)


def _nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, value in flat.items():
        of_device = device_setting(name)
        *sections, key = ("devices", *of_device) if of_device else name.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[key] = value
    return tree
