"""The pieces that the terminal and the report are both made of."""

import math
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from instances.figure import Figure as Figure
from instances.schema.declare import spelling

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREY = "#8a8f98"
RED = "#D55E00"
PALETTE = (BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", RED, "#7a6a00", "#5d3a9b")  # after Okabe and Ito
FEWEST_FOR_AN_INTERVAL = 6  # runs. With fewer, even their range holds the median with a chance under 95 %.
_LABELS = {
    "saifi": "SAIFI (1/year)",
    "saidi": "SAIDI (h/year)",
    "caidi": "CAIDI (h)",
    "asai": "ASAI",
    "maifi": "MAIFI (1/year)",
    "ens_kwh": "ENS (kWh/year)",
    "aens_kwh": "AENS (kWh/year)",
    "cemi": "CEMI",
    "cemi_3": "CEMI-3 (share)",
    "cemi_5": "CEMI-5 (share)",
    "iear": "IEAR (per kWh)",
    "fec": "FEC",
    "length_m": "length (m)",
    "energy_kwh": "energy (kWh)",
    "outage_cost": "outage cost",
    "threshold_hours": "threshold (h)",
    **{
        f"{kind}_{index}": f"{kind.replace('_', ' ')} {index.upper()}"
        for kind in ("day", "normal", "planned", "own", "own_normal", "recorded", "book", "calibrated")
        for index in ("saifi", "saidi")
    },
}


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame


def label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " "))


def with_labels(table: pd.DataFrame, runs: pd.DataFrame | None) -> pd.DataFrame:
    """The table as a reader should see it: its solvers go by the labels that `runs` gives them."""
    if runs is None or "solver_label" not in runs:
        return table
    known = runs[["solver", "solver_label"]].dropna()
    labels = dict(zip(known["solver"], known["solver_label"], strict=True))
    named = {
        name: table[name].map(lambda text: labels.get(text, text)) for name in ("solver", "against") if name in table
    }
    return table.assign(**named).drop(columns="solver_label", errors="ignore")


def unlabelled(header: str) -> str:
    """The name behind one of our own labels, as copied from a report."""
    return next((name for name, text in _LABELS.items() if spelling(text) == spelling(header)), header)


def printable(text: object) -> str:
    """Control characters could steer a terminal, and are not allowed in SVG."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", "\ufffd", str(text))


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        if abs(value) >= 1e4 or value % 1 == 0:
            return f"{value + 0.0:,.0f}" if abs(value) < 1e15 else f"{value:.3e}"
        return f"{value:.6f}" if 0.999 < value < 1 else f"{value:,.{5 if abs(value) >= 1000 else 4}g}"
    return printable(value)


def shown_rows(frame: pd.DataFrame, most: int) -> list[list[str]]:
    rows = frame.head(most).astype(object).to_numpy().tolist()
    return [[shown(cell.item() if hasattr(cell, "item") else cell) for cell in row] for row in rows]


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
