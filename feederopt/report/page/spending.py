"""How a plan's spending is split."""

import math
from typing import NamedTuple

import pandas as pd

from feederopt.report.blocks import printable, shown
from feederopt.report.purchases import device_name
from instances.views import PlanView

_MOST_BARS = 8
_MOST_PERIODS = 12
# The details that split the spending over the things in their first column.
_SPLITS = {"spending_by_kind": "kind", "spending_by_feeder": "feeder", "renewals": "section", "months": "month"}
# The columns that may hold it, by preference, and their titles.
_AMOUNTS = {"totex": "Price with upkeep", "capex": "Price", "cost": "Cost", "length_m": "Metres"}


class Bar(NamedTuple):
    name: str
    amount: str
    percent: float  # of the whole


class Split(NamedTuple):
    title: str
    bars: list[Bar]


def splits(view: PlanView) -> list[Split]:
    tables = {part: view.details[name] for name, part in _SPLITS.items() if name in view.details}
    if "kind" in tables:
        tables.pop("section", None)
        if list(tables["kind"].get("kind", ())) == ["device"]:  # The kinds of device then say more.
            order = view.details["build_order"]
            tables["kind"] = order.groupby(order["device"].map(device_name))["totex"].sum().reset_index()
    found = (_split(table, part) for part, table in tables.items())
    return [split for split in found if split]


def _split(table: pd.DataFrame, part: str) -> Split | None:
    column = next((name for name in _AMOUNTS if name in table and table[name].any()), None)
    if column is None:
        return None
    amounts = table.set_index(table.columns[0])[column]
    pairs = _in_order_of_time(amounts) if part == "month" else _largest_first(amounts)
    whole = float(amounts.abs().sum())
    bars = [Bar(name, shown(amount), round(100 * max(amount, 0) / whole, 1)) for name, amount in pairs]
    return Split(f"{_AMOUNTS[column]}, by {part}", bars)


def _largest_first(amounts: pd.Series) -> list[tuple[str, float]]:
    amounts = amounts[amounts != 0].sort_values(ascending=False, kind="stable")
    pairs = [(printable(name), float(amount)) for name, amount in amounts.items()]
    if len(pairs) > _MOST_BARS:
        rest = pairs[_MOST_BARS - 1 :]
        pairs[_MOST_BARS - 1 :] = [(f"{len(rest):,} others", sum(amount for _, amount in rest))]
    return pairs


def _in_order_of_time(by_month: pd.Series) -> list[tuple[str, float]]:
    """Many months are joined into quarters, or into several quarters."""
    span = 1 if by_month.ne(0).sum() <= _MOST_PERIODS else 3 * math.ceil(len(by_month) / (3 * _MOST_PERIODS))
    periods = (by_month.iloc[first : first + span] for first in range(0, len(by_month), span))
    return [
        (f"months {own.index[0]} to {own.index[-1]}" if len(own) > 1 else f"month {own.index[0]}", float(own.sum()))
        for own in periods
        if own.any()
    ]
