"""Renewal and switching, bought together."""

from dataclasses import replace
from typing import Literal

from instances.schema import placement, renewal
from instances.schema.declare import Section, Table, amount, setting


class Investment(Section):
    objective: Literal["cost", "capex", "ens_kwh", "saidi", "saifi", "maifi", "length_m", "devices"] = setting(
        "cost", "What `solve` minimises"
    )
    budget: float | None = amount(None, "Cap on the capex of devices and renewal together")
    repair_cost: float = amount(0.0, "Corrective maintenance, per branch failure")


PLAN = Table(
    "plan",
    "Rows of a placement plan and rows of a renewal plan.",
    tuple(replace(column, required=False) for column in (*placement.PLAN.columns, *renewal.PLAN.columns)),
    key=(),
)
