"""A user's table of devices and generators, as a plan."""

from dataclasses import replace

import numpy as np

from instances.arrays import Ints
from instances.case import Case, Rows
from instances.errors import refuse
from instances.network.model import Network
from instances.placement.offers import DeviceOffers, GeneratorOffers, Site
from instances.placement.problem import PlacementProblem, bare_network, substation_sites


def from_plan(case: Case, rows: Rows) -> tuple[PlacementProblem, Ints]:
    """The problem that offers just what the table buys, candidates or not, and the plan that buys it."""
    problem = bare_network(case)
    kind_at, kva_at = _purchases(rows, problem.network)
    sites = _sites(problem, kind_at)
    kinds = tuple(sorted(set(kind_at.values())))
    devices = DeviceOffers(problem.network, sites, kinds)
    generators = GeneratorOffers(case.settings.rdg, list(kva_at), [(kva,) for kva in kva_at.values()])
    plan = [kinds.index(kind_at[site[0]]) + 1 for site in sites] + [1] * len(generators)
    return replace(problem, device_offers=devices, generator_offers=generators), np.array(plan, dtype=np.int32)


def _purchases(rows: Rows, network: Network) -> tuple[dict[int, int], dict[str, float]]:
    """The kind of device by end, and the size of generator by node."""
    point = network.end_points()
    kind_at: dict[int, int] = {}
    kva_at: dict[str, float] = {}
    faults = []
    for row, cells in rows.records():
        columns = ("node", "size_kva") if cells["device"] == "rdg" else ("branch",)
        if blank := [column for column in columns if cells[column] is None]:
            faults.append(rows.fault(row, blank[0], f"is needed for a {cells['device']}"))
        elif cells["device"] == "rdg":
            if cells["node"] in kva_at:
                faults.append(rows.fault(row, "node", "gets a second generator"))
            kva_at[cells["node"]] = cells["size_kva"]
        else:
            end = point[cells["branch"], cells["end"]]
            if end in kind_at:
                faults.append(rows.fault(row, "end", "gets a second device"))
            kind_at[end] = network.types.names.index(cells["device"])
    refuse(faults)
    return kind_at, kva_at


def _sites(problem: PlacementProblem, kind_at: dict[int, int]) -> list[Site]:
    """A substation whose ends all get the same device is one purchase. Every other end is one of its own."""
    substations = substation_sites(problem) if problem.settings.placement.sites == "substations" else {}
    whole = [site for site in substations if site[0] in kind_at and len({kind_at.get(end) for end in site}) == 1]
    in_substations = {end for site in whole for end in site}
    return sorted(whole + [(end,) for end in kind_at if end not in in_substations])
