"""The placement problem: sites for devices and generators, their prices, and plans as tables.

A plan has one number for each site, devices first. 0 leaves the site as it is, and `i` buys its i-th option.
"""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Flags, Floats, Ints
from instances.case import Case, Rows, needed, optional, setting_fault
from instances.errors import InputError, refuse
from instances.network.building import build_network
from instances.network.economics import OutageCosts, PresentValue, build_outage_costs, present_value_factors
from instances.network.islanding import Islanding, build_islanding
from instances.network.model import KINDS, OUTSIDE, Network
from instances.placement.substations import Substations, build_substations
from instances.schema import Settings


@dataclass(frozen=True)
class GeneratorSite:
    node: str
    sizes_kva: tuple[float, ...]


@dataclass(frozen=True)
class PlacementProblem:
    network: Network
    sites: list[tuple[int, ...]]  # the points whose ends are equipped together
    kinds: tuple[int, ...]
    generators: list[GeneratorSite]
    islanding: Islanding
    outage_costs: OutageCosts
    worth: PresentValue
    substations: Substations | None
    customers: float  # of the whole system, also when this is one feeder of it
    settings: Settings
    max_fuse_kw: float | None = None

    def kinds_fit(self, ends: Ints) -> Flags:
        """By end and kind on offer: whether that device can carry the load beyond the end."""
        fits = np.ones((len(ends), len(self.kinds)), bool)
        if self.max_fuse_kw is not None:
            too_much = _carried_kw(self.network, self.max_fuse_kw)[ends] > self.max_fuse_kw * (1 + 1e-9) + 1e-6
            fits[np.ix_(too_much, np.equal(self.kinds, KINDS.index("fuse")))] = False
        return fits

    @cached_property
    def option_kind(self) -> Ints:
        """The kind that is bought, by site and option. It is 0 for option 0, and beyond a site's last option."""
        fits = self.kinds_fit(np.array([site[0] for site in self.sites], dtype=np.int64))
        site, offered = np.nonzero(fits)
        table = np.zeros((len(self.sites), len(self.kinds) + 1), np.int32)
        table[site, np.cumsum(fits, axis=1)[site, offered]] = np.array(self.kinds)[offered]
        return table

    @cached_property
    def choices(self) -> Ints:
        sizes = np.array([len(site.sizes_kva) for site in self.generators], dtype=np.int64)
        return np.append(np.count_nonzero(self.option_kind, axis=1), sizes) + 1

    def by_option(self, per_kind: Floats, per_kva: float) -> Floats:
        """A price or a count, by site and option."""
        table = np.zeros((len(self.sites) + len(self.generators), self.choices.max(initial=1)))
        offered = np.nonzero(self.option_kind)
        table[offered] = per_kind[self.option_kind[offered]]
        for row, site in zip(table[len(self.sites) :], self.generators, strict=True):
            row[1 : len(site.sizes_kva) + 1] = np.array(site.sizes_kva) * per_kva * self.settings.rdg.size_factor
        return table

    @cached_property
    def capex(self) -> Floats:
        return self.by_option(self.network.types.capex, self.settings.rdg.capex_per_kva)

    @property
    def opex_per_year(self) -> Floats:
        return self.by_option(self.network.types.opex_per_year, self.settings.rdg.opex_per_kva_year)

    def devices(self, plan: Ints) -> Ints:
        """The kind at every point once the plan is built."""
        device = self.network.device.copy()
        for site in np.flatnonzero(plan[: len(self.sites)]):
            device[list(self.sites[site])] = self.option_kind[site, plan[site]]
        return device

    def automated(self, plan: Ints) -> list[tuple[str, str]]:
        """The substations that a plan equips, each with its device."""
        if not self.substations or self.settings.placement.sites != "substations":
            return []
        ends = {_ends_at(self.network, self.network.node_point[node]): node for node in self.substations.nodes}
        chosen = zip(self.sites, self.option_kind, plan, strict=False)
        return [(ends[site], KINDS[kinds[option]]) for site, kinds, option in chosen if option and site in ends]

    @cached_property
    def _branch_at(self) -> dict[int, str]:
        return dict(zip(self.network.body.tolist(), self.network.branch_ids, strict=True))

    def end_at(self, point: int) -> tuple[str, str]:
        """The branch, and which of its ends, that lies just above a point."""
        return (self._branch_at[point], "near") if point in self._branch_at else (self._branch_at[point - 1], "far")

    def option_rows(self, site: int, option: int) -> list[dict[str, Any]]:
        if site >= len(self.sites):
            offer = self.generators[site - len(self.sites)]
            return [{"device": "rdg", "node": offer.node, "size_kva": offer.sizes_kva[option - 1]}]
        ends = (self.end_at(point) for point in self.sites[site])
        return [{"branch": branch, "end": end, "device": KINDS[self.option_kind[site, option]]} for branch, end in ends]

    def generators_kva(self, plan: Ints) -> dict[str, float]:
        chosen = zip(self.generators, plan[len(self.sites) :], strict=True)
        return {site.node: site.sizes_kva[option - 1] for site, option in chosen if option}


def _carried_kw(network: Network, limit_kw: float) -> Floats:
    """By point, the peak demand beyond it and all that ties beyond it may draw, or else some figure over the limit."""
    ties = network.ties
    tie_ends = np.append(ties.point, ties.other_point)
    capacity_kw = np.minimum(np.tile(ties.capacity_kw, 2), 2 * limit_kw + 1)
    inside = tie_ends != OUTSIDE
    points = np.append(network.loads.point, tie_ends[inside])
    return network.below(points, np.append(network.loads.peak_kw, capacity_kw[inside]))


def bare_network(case: Case) -> PlacementProblem:
    """The network as it stands, with nothing to buy."""
    network = build_network(case)
    outage_costs = build_outage_costs(case, needed(case, "loads", "the network"))
    by_substation = case.settings.placement.sites == "substations" or optional(case, "substations")
    weighted = by_substation or case.settings.placement.objective == "unrestored_weight"
    substations = build_substations(case) if weighted else None
    worth = present_value_factors(case.settings.economics)
    customers = max(network.loads.customers.sum(), 1.0)
    return PlacementProblem(
        network, [], (), [], build_islanding(case), outage_costs, worth, substations, customers, case.settings
    )


def build_placement(case: Case) -> PlacementProblem:
    problem = bare_network(case)
    kinds = tuple(KINDS.index(kind) for kind in dict.fromkeys(case.settings.placement.devices))
    for kind in kinds if case.settings.placement.objective == "cost" or case.settings.placement.budget else ():
        if "capex" not in getattr(case.settings.devices, KINDS[kind]).model_fields_set:
            logging.getLogger("feederopt").warning("devices.%s.capex is not set, so a new one is free", KINDS[kind])
    offers = optional(case, "generators")
    generators = [
        GeneratorSite(node, tuple(sorted(sizes)))
        for node, sizes in (offers.frame.groupby("node", sort=False)["size_kva"] if offers else ())
    ]
    if not kinds and not generators:
        raise InputError(setting_fault(case, "placement.devices", 'is needed, such as ["remote", "manual"]'))
    sites = _sites(case, problem) if kinds else []
    return replace(
        problem, sites=sites, kinds=kinds, generators=generators, max_fuse_kw=case.settings.placement.max_fuse_kw
    )


def _sites(case: Case, problem: PlacementProblem) -> list[tuple[int, ...]]:
    network = problem.network
    if problem.substations and case.settings.placement.sites == "substations":
        groups = (_ends_at(network, network.node_point[node]) for node in problem.substations.nodes)
        return sorted(group for group in groups if group)
    candidates = optional(case, "candidates")
    if candidates is None:
        ends = network.body if case.settings.placement.ends == "near" else np.append(network.body, network.body + 1)
        return [(point,) for point in np.sort(ends[network.device[ends] == 0]).tolist()]
    point = network.end_points()
    return sorted((point[end],) for end in zip(candidates.texts("branch"), candidates.texts("end"), strict=True))


def _ends_at(network: Network, node: int) -> tuple[int, ...]:
    """The branch ends at a node, but for those that hold protection."""
    ends = ([node] if network.parent[node] >= 0 else []) + network.children(node)
    return tuple(end for end in ends if not network.types.clears[network.device[end]])


def from_plan(case: Case, rows: Rows) -> tuple[PlacementProblem, Ints]:
    """The problem whose sites are those of a plan, candidates or not, and that plan."""
    problem = bare_network(case)
    point = problem.network.end_points()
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
            kind_at[end] = KINDS.index(cells["device"])
    refuse(faults)
    groups = _sites(case, problem) if case.settings.placement.sites == "substations" else []
    whole = [group for group in groups if group[0] in kind_at and len({kind_at.get(end) for end in group}) == 1]
    grouped = {end for group in whole for end in group}
    sites = sorted(whole + [(end,) for end in kind_at if end not in grouped])
    kinds = tuple(sorted(set(kind_at.values())))
    generators = [GeneratorSite(node, (kva,)) for node, kva in kva_at.items()]
    plan = [kinds.index(kind_at[site[0]]) + 1 for site in sites] + [1] * len(generators)
    return replace(problem, sites=sites, kinds=kinds, generators=generators), np.array(plan, dtype=np.int32)
