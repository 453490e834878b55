"""The tables of a net that pandapower saved. Its own reader would import and build any class that a file names."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from instances.errors import Fault, InputError
from instances.reading.plans import read_json

OLD_FORMAT = (
    "is in an old format, of pandapower 1. Convert it: open it with pandapower.from_json(path, convert=True), "
    "in pandapower 2 if a later one fails, and save it with pandapower.to_json"
)


def read_tables(path: Path, needed: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, Any]:
    """Those of the tables that the file has, and the net's name. An optional table that is damaged is passed over."""
    stored = _stored_net(path)
    name = stored.get("name")
    net: dict[str, Any] = {"name": name if isinstance(name, str) and name else path.stem}
    for table in (*needed, *optional):
        if table not in stored:
            continue
        try:
            net[table] = _plain_table(stored[table])
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
            if table in needed:
                raise InputError(Fault(f"its table {table} is not a plain table", path.name)) from error
    return net


def _stored_net(path: Path) -> dict[str, Any]:
    content = read_json(path)
    if not isinstance(content, dict):
        content = {}
    if "bus" in content and "_class" not in content:
        raise InputError(Fault(OLD_FORMAT, path.name))
    stored = content.get("_object") if content.get("_class") == "pandapowerNet" else None
    if isinstance(stored, str):  # as early versions of pandapower 2 wrote it
        try:
            stored = json.loads(stored)
        except (ValueError, RecursionError):
            stored = None
    if not isinstance(stored, dict) or "bus" not in stored:
        raise InputError(Fault("is not a net saved by pandapower.to_json", path.name))
    return stored


def _plain_table(entry: Any) -> pd.DataFrame:
    table = json.loads(entry["_object"])
    if entry.get("orient") == "columns":
        frame = pd.DataFrame(table, dtype=object)
    else:
        frame = pd.DataFrame(table["data"], table["index"], table["columns"], dtype=object)
    frame.index = pd.Index([int(index) for index in frame.index])
    return frame
