"""A user's table of devices and generators, as a plan."""

from dataclasses import replace

import numpy as np

from instances.arrays import Ints
from instances.case import Case, Rows, optional
from instances.errors import listing, refuse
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


def among_offers(case: Case, problem: PlacementProblem, rows: Rows) -> Ints:
    """The plan of this problem that buys what the table does. Refuses what the problem does not offer."""
    network = problem.network
    devices, generators = problem.device_offers, problem.generator_offers
    kind_at, _ = _purchases(rows, network)
    point = network.end_points()
    site_of = {end: number for number, site in enumerate(devices.sites) for end in site}
    plan = np.zeros(len(problem.choices), np.int32)
    faults = []
    for row, cells in rows.records():
        if cells["device"] == "rdg":
            number = generators.nodes.index(cells["node"]) if cells["node"] in generators.nodes else None
            sizes = () if number is None else generators.sizes_kva[number]
            if number is not None and (is_it := np.isclose(sizes, cells["size_kva"])).any():
                plan[len(devices) + number] = 1 + np.argmax(is_it)
            else:
                faults.append(rows.fault(row, "size_kva", _not_on_offer([f"{kva:g}" for kva in sizes], "node")))
            continue
        end = point[cells["branch"], cells["end"]]
        kinds = [kind for kind in devices.option_kind[site_of[end]].tolist() if kind] if end in site_of else []
        if kind_at[end] not in kinds:
            offered = [network.types.names[kind] for kind in kinds]
            remedy = _how_to_offer(case, problem, cells["device"], end, is_site=end in site_of)
            faults.append(rows.fault(row, "device", _not_on_offer(offered, "branch end") + remedy))
        elif any(kind_at.get(other) != kind_at[end] for other in devices.sites[site_of[end]]):
            faults.append(
                rows.fault(row, "device", "is on offer only for all the branch ends of its substation at once")
            )
        else:
            plan[site_of[end]] = 1 + kinds.index(kind_at[end])
    refuse(faults)
    return plan


def _not_on_offer(offered: list[str], place: str) -> str:
    has = listing(offered) or "no offer"
    return f"is not on offer at this {place}, which has {has}. A start may buy only what the case offers"


def _how_to_offer(case: Case, problem: PlacementProblem, device: str, end: int, is_site: bool) -> str:
    settings = case.settings.placement
    steps = [] if device in settings.devices else [f"add {device} to placement.devices"]
    if not is_site and settings.sites == "ends":
        if optional(case, "candidates") is not None:
            steps.append("add this end to the candidates table")
        elif problem.network.device[end]:
            steps.append("list this end, with the others, in a candidates table")
        elif settings.ends == "near" and end not in problem.network.body:
            steps.append('set placement.ends = "both"')
    return f"; to offer it, {' and '.join(steps)}" if steps else ""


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
