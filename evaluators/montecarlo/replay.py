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
    loads: Flags
    staged: bool | None


def listed_outages(rows: Rows, load_ids: list[str]) -> list[ListedOutage]:
    outages, faults = [], []
    for row, cells in rows.records():
        text = cells["loads"]
        names = {text} if text in load_ids else {name.strip() for name in text.split("|" if "|" in text else None)}
        faults += [
            rows.fault(row, "loads", f"{name!r} is not a load{suggestion(name, load_ids)}")
            for name in sorted(names - set(load_ids))
        ]
        out = np.array([name in names for name in load_ids])
        outages.append(ListedOutage(cells["event"], cells["outage_minutes"] / 60, out, cells["staged"]))
    refuse(faults)
    return outages


def replayed_figures(
    problem: PlacementProblem, outages: list[ListedOutage], delay_hours: list[Floats], years: float
) -> LoadFigures:
    loads, outage_costs = problem.network.loads, problem.outage_costs
    out = np.array([outage.loads for outage in outages], dtype=bool).reshape(-1, len(loads.ids))
    hours = out * (np.array([outage.hours for outage in outages])[:, None] + np.reshape(delay_hours, out.shape))
    sustained = hours > problem.network.momentary_hours * (1 + 1e-12)
    per_kw = hours * outage_costs.customer_per_kwh
    for curve in range(len(outage_costs.curve_per_kw)):
        per_kw += out * (outage_costs.curve == curve) * outage_costs.damage_per_kw(curve, hours)
    figures = sustained, out, hours * sustained, hours, per_kw * loads.ens_kw * outage_costs.mean_time_factor
    return LoadFigures(*(figure.sum(axis=0) / years for figure in figures))
