"""The placement problem: a network, what its outages cost, and the devices and generators on offer."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from instances.arrays import Ints
from instances.case import Case, needed, optional, setting_fault
from instances.errors import Fault, InputError
from instances.network.building import build_network
from instances.network.economics import OutageCosts, PresentValue, build_outage_costs, present_value_factors
from instances.network.islanding import Islanding, build_islanding
from instances.network.model import Network
from instances.offers import Catalogue
from instances.placement.offers import DeviceOffers, GeneratorOffers, Site
from instances.placement.substations import Substations, build_substations
from instances.schema import Settings
from instances.schema.network import is_stated


@dataclass(frozen=True)
class PlacementProblem:
    network: Network
    device_offers: DeviceOffers
    generator_offers: GeneratorOffers
    islanding: Islanding
    outage_costs: OutageCosts
    present_value: PresentValue
    substations: Substations | None
    customers: float  # of the whole system, also when this is one feeder of it
    settings: Settings

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.device_offers, self.generator_offers)

    @property
    def choices(self) -> Ints:
        return self.catalogue.choices

    @property
    def has_generators(self) -> bool:
        return len(self.generator_offers) > 0

    def new_devices(self, plan: Ints) -> list[tuple[Site, int]]:
        """The sites that the plan equips, each with its kind of device."""
        return self.device_offers.bought(self.catalogue.part(plan, self.device_offers))

    def devices(self, plan: Ints) -> Ints:
        """The kind at every point once the plan is built."""
        device = self.network.device.copy()
        for site, kind in self.new_devices(plan):
            device[list(site)] = kind
        return device

    def generator_points(self, plan: Ints) -> Ints:
        """Where the plan builds generators."""
        return self.generator_offers.points(self.network)[self.catalogue.part(plan, self.generator_offers) > 0]

    def points_of(self, decision: int, option: int) -> Ints:
        """Where a purchase lies in the network."""
        kind, own = self.catalogue.locate(decision)
        if kind is self.device_offers:
            return self.device_offers.first_ends[own : own + 1]
        return np.array([self.network.node_point[self.generator_offers.nodes[own]]])

    def without_generators(self) -> "PlacementProblem":
        return replace(self, generator_offers=GeneratorOffers(self.settings.rdg))

    def automated(self, plan: Ints) -> list[tuple[str, str]]:
        """The substations that a plan equips, each with its device."""
        if self.settings.placement.sites != "substations":
            return []
        name_of = substation_sites(self)
        return [
            (name_of[site], self.network.types.names[kind]) for site, kind in self.new_devices(plan) if site in name_of
        ]

    def with_nothing_on_offer(self, network: Network) -> "PlacementProblem":
        """The same costs, on a changed copy of the network."""
        no_generators = GeneratorOffers(self.settings.rdg)
        return replace(self, network=network, device_offers=DeviceOffers(network), generator_offers=no_generators)


def bare_network(case: Case) -> PlacementProblem:
    """The network as it stands, with nothing to buy."""
    settings = case.settings
    network = build_network(case)
    needs_substations = settings.placement.sites == "substations" or settings.placement.objective == "unrestored_weight"
    return PlacementProblem(
        network=network,
        device_offers=DeviceOffers(network),
        generator_offers=GeneratorOffers(settings.rdg),
        outage_costs=build_outage_costs(case, needed(case, "loads", "the network")),
        substations=build_substations(case) if needs_substations or optional(case, "substations") else None,
        islanding=build_islanding(case),
        present_value=present_value_factors(settings.economics),
        customers=max(network.loads.customers.sum(), 1.0),
        settings=settings,
    )


def with_offers(case: Case) -> PlacementProblem:
    """The network with the devices and generators that the case offers, if any."""
    problem = bare_network(case)
    return replace(problem, device_offers=_device_offers(case, problem), generator_offers=_generator_offers(case))


def build_placement(case: Case) -> PlacementProblem:
    problem = with_offers(case)
    if not problem.device_offers.kinds and not problem.has_generators:
        raise InputError(setting_fault(case, "placement.devices", 'is needed, such as ["remote", "manual"]'))
    return problem


def unpriced(case: Case, kinds: Iterable[str]) -> list[Fault]:
    """A warning for each of these kinds of device that has no price."""
    return [
        Fault(f"devices.{kind}.capex is not set, so a new one is free")
        for kind in dict.fromkeys(kinds)
        if not is_stated(case.settings.devices, kind, "capex")
    ]


def _device_offers(case: Case, problem: PlacementProblem) -> DeviceOffers:
    settings = case.settings.placement
    names = list(dict.fromkeys(settings.devices))
    if settings.objective == "cost" or settings.budget:
        for warning in unpriced(case, names):
            logging.getLogger("feederopt").warning(warning.message)
    sites = _sites(case, problem) if names else []
    return DeviceOffers(
        problem.network, sites, tuple(map(problem.network.types.names.index, names)), settings.max_fuse_kw
    )


def _generator_offers(case: Case) -> GeneratorOffers:
    rows = optional(case, "generators")
    by_node = list(rows.frame.groupby("node", sort=False)["size_kva"]) if rows else []
    nodes = [node for node, _ in by_node]
    return GeneratorOffers(case.settings.rdg, nodes, [tuple(sorted(sizes)) for _, sizes in by_node])


def _sites(case: Case, problem: PlacementProblem) -> list[Site]:
    """In the order of their points, which is depth first."""
    network = problem.network
    if case.settings.placement.sites == "substations":
        return sorted(substation_sites(problem))
    candidates = optional(case, "candidates")
    if candidates is None:
        ends = network.body if case.settings.placement.ends == "near" else np.append(network.body, network.body + 1)
        return [(point,) for point in np.sort(ends[network.device[ends] == 0]).tolist()]
    point = network.end_points()
    return sorted((point[end],) for end in zip(candidates.texts("branch"), candidates.texts("end"), strict=True))


def substation_sites(problem: PlacementProblem) -> dict[Site, str]:
    """Each substation's branch ends, but for those that hold protection, with its name."""
    network = problem.network
    sites = {}
    for name in problem.substations.nodes if problem.substations else ():
        node = network.node_point[name]
        incoming = [node] if network.parent[node] >= 0 else []
        ends = tuple(end for end in incoming + network.children(node) if not network.types.clears[network.device[end]])
        if ends:
            sites[ends] = name
    return sites
