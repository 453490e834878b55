"""Indices from a given list of outages, none of which overlap."""

from typing import NamedTuple

import numpy as np

from evaluators.placement.assessment import LoadFigures
from instances.arrays import Flags, Floats
from instances.case import Rows
from instances.errors import refuse, suggestion
from instances.placement.problem import PlacementProblem


class ListedOutage(NamedTuple):
    name: str
    hours: float
    loads: Flags  # by load: whether it was out
    staged: bool | None  # whether the pickup policy applies; None lets the power flow decide


def listed_outages(rows: Rows, load_ids: list[str]) -> list[ListedOutage]:
    outages = []
    faults = []
    for row, cells in rows.records():
        names = _load_names(cells["loads"], load_ids)
        for name in sorted(names - set(load_ids)):
            faults.append(rows.fault(row, "loads", f"{name!r} is not a load{suggestion(name, load_ids)}"))
        is_out = np.array([name in names for name in load_ids])
        outages.append(ListedOutage(cells["event"], cells["outage_minutes"] / 60, is_out, cells["staged"]))
    refuse(faults)
    return outages


def _load_names(text: str, load_ids: list[str]) -> set[str]:
    """The text is one id, or ids parted by bars, or else ids parted by spaces."""
    if text in load_ids:
        return {text}
    names = text.split("|") if "|" in text else text.split()
    return {name.strip() for name in names}


def replayed_figures(
    problem: PlacementProblem, outages: list[ListedOutage], delay_hours: list[Floats], years: float
) -> LoadFigures:
    """`delay_hours` says, by outage and load, how long after the repair the load came back."""
    loads = problem.network.loads
    costs = problem.outage_costs
    is_out = np.array([outage.loads for outage in outages], dtype=bool).reshape(-1, len(loads.ids))
    repair_hours = np.array([outage.hours for outage in outages])
    hours = is_out * (repair_hours[:, None] + np.reshape(delay_hours, is_out.shape))
    sustained = hours > problem.network.momentary_hours * (1 + 1e-12)
    loss_per_kw = hours * costs.customer_per_kwh
    for curve in range(len(costs.curve_per_kw)):
        loss_per_kw += is_out * (costs.curve == curve) * costs.damage_per_kw(curve, hours)

    def yearly(by_outage_and_load: Floats | Flags) -> Floats:
        return np.asarray(by_outage_and_load.sum(axis=0) / years)

    return LoadFigures(
        sustained=yearly(sustained),
        interruptions=yearly(is_out),
        sustained_hours=yearly(hours * sustained),
        hours=yearly(hours),
        customer_loss=yearly(loss_per_kw * loads.ens_kw * costs.mean_time_factor),
    )
