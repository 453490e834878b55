"""Scores batches of placement plans, by the analytic or the Markov method."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import in_threads, kernel
from evaluators.core.scoring import Evaluator, Scores, limits_given
from evaluators.network.islands import island_chances
from evaluators.network.outages import (
    Zones,
    apply_islands_and_product,
    empty_zones,
    form_zones,
    keep_own_faults,
    spread_faults,
)
from evaluators.network.segments import Segments, cut_into_segments
from evaluators.network.time_layers import BASIC, LayeredFaults, Layers, Quantity, layered_faults
from instances.arrays import Floats, Ints
from instances.network.islanding import Islanding
from instances.placement.problem import PlacementProblem

OBJECTIVES = ("cost", "capex", "ens_kwh", "saidi", "saifi", "devices", "unrestored_weight")


class Tree(NamedTuple):
    """The segments, and how a plan equips them."""

    parent: Ints
    kind: Ints
    end_segment: Ints  # the ends that a plan may equip
    end_site: Ints
    option_kind: Ints  # by site and option; option 0 leaves the end as it is


class Generators(NamedTuple):
    """The generator sites, in the order of their segments."""

    segment: Ints
    site: Ints
    kva: Floats  # by option
    stop: Ints
    peak_below_kw: Floats
    islanding: Islanding


@dataclass(frozen=True)
class Layout:
    """A placement problem as arrays: `objective = spending + sum over layers of out * demand * worth`."""

    segments: Segments
    tree: Tree
    generators: Generators
    faults: LayeredFaults
    fault_weight: Floats  # by layer and segment
    demand: Floats  # by basis (customers, kW, money, ...) and segment
    per_quantity: Floats  # by basis, quantity and objective
    worth: Floats  # the same by layer, basis and objective
    spending: Floats  # by site, option and objective


def lay_out(
    problem: PlacementProblem, markov: bool, wanted: Collection[int] = BASIC, further_ends: Ints | None = None
) -> Layout:
    """`further_ends` start segments too, though nothing can be bought there."""
    network = problem.network
    ends = np.array([end for site in problem.sites for end in site], dtype=np.int64)
    segments = cut_into_segments(network, ends if further_ends is None else np.append(ends, further_ends))
    wanted = (*wanted, Quantity.BEYOND_REMOTE) if problem.substations else wanted
    faults = layered_faults(
        network, segments, problem.outage_costs, problem.kinds, wanted, markov, bool(problem.generators)
    )
    end_site = np.repeat(np.arange(len(problem.sites)), [len(site) for site in problem.sites])
    tree = Tree(
        segments.parent,
        segments.kind,
        segments.of_point[ends].astype(np.uint32),
        end_site.astype(np.uint32),
        problem.option_kind,
    )
    demand, per_quantity = _demand(problem, segments)
    return Layout(
        segments,
        tree,
        _generators(problem, segments),
        faults,
        np.ascontiguousarray(segments.total(network.body, faults.branch_weight).T),
        demand,
        per_quantity,
        np.einsum("kq,bqm->kbm", faults.yields, per_quantity),
        _spending(problem),
    )


def _generators(problem: PlacementProblem, segments: Segments) -> Generators:
    points = np.array([problem.network.node_point[site.node] for site in problem.generators], dtype=np.int64)
    order = np.argsort(segments.of_point[points], kind="stable")
    kva = np.zeros((len(order), problem.choices.max(initial=1)))
    for row, index in zip(kva, order, strict=True):
        sizes = problem.generators[index].sizes_kva
        row[1 : len(sizes) + 1] = sizes
    site = order + len(problem.sites)
    return Generators(
        segments.of_point[points[order]], site, kva, segments.stop, segments.peak_below_kw, problem.islanding
    )


def _demand(problem: PlacementProblem, segments: Segments) -> tuple[Floats, Floats]:
    """What each segment has at stake, and what a unit of it adds to each objective per unit of each quantity."""
    network, outage_costs, loads = problem.network, problem.outage_costs, problem.network.loads
    per_kwh = (
        outage_costs.customer_per_kwh * outage_costs.mean_time_factor
        + outage_costs.operator_per_kwh
        + outage_costs.society_per_kwh
    )
    share = loads.customers / problem.customers
    energy = [(Quantity.HOURS, "ens_kwh", 1.0)]
    stakes: list[tuple[Ints, Floats, list[tuple[int, str, float]]]] = [
        (loads.point, share, [(Quantity.SUSTAINED, "saifi", 1.0), (Quantity.SUSTAINED_HOURS, "saidi", 1.0)])
    ]
    if len(set(per_kwh)) == 1:
        stakes.append(
            (loads.point, loads.ens_kw, [*energy, (Quantity.HOURS, "cost", per_kwh[0] * problem.worth.outage)])
        )
    else:
        stakes.append((loads.point, loads.ens_kw, [*energy]))
        stakes.append((loads.point, loads.ens_kw * per_kwh, [(Quantity.HOURS, "cost", problem.worth.outage)]))
    for curve in range(len(outage_costs.curve_per_kw)):
        worth = outage_costs.mean_time_factor * problem.worth.outage
        stakes.append(
            (loads.point, loads.ens_kw * (outage_costs.curve == curve), [(len(Quantity) + curve, "cost", worth)])
        )
    if problem.substations:
        points = np.array([network.node_point[node] for node in problem.substations.nodes])
        per_failure = 1 / (network.failure_rate.sum() or 1.0)
        stakes.append(
            (points, problem.substations.weight, [(Quantity.BEYOND_REMOTE, "unrestored_weight", per_failure)])
        )
    per_quantity = np.zeros((len(stakes), len(Quantity) + len(outage_costs.curve_per_kw), len(OBJECTIVES)))
    for basis, (_, _, uses) in enumerate(stakes):
        for quantity, objective, factor in uses:
            per_quantity[basis, quantity, OBJECTIVES.index(objective)] = factor
    return np.array([segments.total(points, amounts) for points, amounts, _ in stakes]), per_quantity


def _spending(problem: PlacementProblem) -> Floats:
    spending = np.zeros((*problem.capex.shape, len(OBJECTIVES)))
    present_cost = problem.capex * problem.worth.capital + problem.opex_per_year * problem.worth.upkeep
    spending[..., OBJECTIVES.index("cost")] = present_cost
    spending[..., OBJECTIVES.index("capex")] = problem.capex
    spending[..., OBJECTIVES.index("devices")] = problem.by_option(np.ones(len(problem.network.types.capex)), 0.0)
    return spending


@kernel
def equip(tree: Tree, plan: Ints, kind: Ints) -> None:
    """Writes the plan's devices into `kind`, which starts as a copy of `tree.kind`."""
    for end in range(len(tree.end_segment)):
        segment, site = tree.end_segment[end], tree.end_site[end]
        option = np.uint32(plan[site])
        kind[segment] = tree.option_kind[site, option] if option else tree.kind[segment]


@kernel
def plan_islands(generators: Generators, plan: Ints, heads: Ints) -> Floats:
    kva = np.zeros(len(generators.site))
    for i in range(len(kva)):
        kva[i] = generators.kva[i, plan[generators.site[i]]]
    return island_chances(
        generators.islanding, heads, generators.stop, generators.peak_below_kw, generators.segment, kva
    )


@kernel
def _exposures(
    tree: Tree,
    layers: Layers,
    generators: Generators | None,
    fault_weight: Floats,
    demand: Floats,
    plans: Ints,
    zones: Zones,
    exposed: Floats,
) -> int:
    """For each plan, layer and basis, the sum of out x demand. `zones` is left holding the last plan.

    `fault_weight` has a leading axis, of one entry or of one for each plan. `generators` is None for the
    plain analytic method, which then compiles without islands and the Markov product.
    """
    kind, count = tree.kind.copy(), 0
    devices_fail = layers.short_weight.any()
    zone_demand = np.zeros(len(kind))
    for p in range(len(plans)):
        equip(tree, plans[p], kind)
        count = form_zones(tree.parent, kind, zones)
        spread_faults(zones, count, fault_weight[p % len(fault_weight)], layers)
        if devices_fail:
            keep_own_faults(zones, count, layers)
        if generators is not None:
            apply_islands_and_product(zones, count, layers, plan_islands(generators, plans[p], zones.head[:count]))
        for basis in range(len(demand)):
            zone_demand[:count] = 0.0
            for segment in range(1, len(kind)):
                zone_demand[zones.of_segment[segment]] += demand[basis, segment]
            for k in range(len(layers.hazard) + (generators is not None)):
                total = 0.0
                for z in range(1, count):
                    total += zones.out[z, k] * zone_demand[z]
                exposed[p, k, basis] = total
    return count


@kernel
def _spend(spending: Floats, plans: Ints, objective_values: Floats) -> None:
    for p in range(len(plans)):
        cost = capex = devices = 0.0
        for site in range(plans.shape[1]):
            option = np.uint32(plans[p, site])
            cost += spending[site, option, 0]
            capex += spending[site, option, 1]
            devices += spending[site, option, 2]
        objective_values[p, 0], objective_values[p, 1], objective_values[p, 2] = cost, capex, devices


class PlacementEvaluator(Evaluator):
    def __init__(self, problem: PlacementProblem, markov: bool | None = None, wanted: Collection[int] = BASIC) -> None:
        settings = problem.settings.placement
        self.problem = problem
        self.markov = settings.method == "markov" if markov is None else markov
        self.layout = lay_out(problem, self.markov, wanted)
        self.objectives = OBJECTIVES if problem.substations else OBJECTIVES[:-1]
        self.choices = problem.choices
        self.limits = limits_given(
            ("placement.budget", "capex", settings.budget),
            ("placement.max_devices", "devices", settings.max_devices),
            ("placement.max_saidi", "saidi", settings.max_saidi),
            ("placement.max_saifi", "saifi", settings.max_saifi),
        )
        self._spent = [OBJECTIVES.index(name) for name in ("cost", "capex", "devices")]
        self._prices = np.ascontiguousarray(self.layout.spending[..., self._spent])

    @property
    def linear(self) -> bool:
        """Whether the objectives are plain sums over faults and loads."""
        return not self.markov and not self.problem.generators

    def measure(self, plans: Ints) -> Scores:
        objective_values = self.outage_objectives(plans, self.layout.fault_weight[None])
        spent = np.zeros((len(plans), 3))
        in_threads(lambda part: _spend(self._prices, plans[part], spent[part]), len(plans), plans.shape[1] / 500)
        objective_values[:, self._spent] += spent
        return Scores(objective_values[:, : len(self.objectives)], np.zeros(len(plans)))

    def outage_objectives(self, plans: Ints, fault_weight: Floats) -> Floats:
        """The losses without the spending. `fault_weight` is by plan (or one for all), layer and segment."""
        exposed = np.zeros((len(plans), *self.layout.worth.shape[:2]))

        def work(part: slice) -> None:
            self._run(plans[part], fault_weight[part] if len(fault_weight) > 1 else fault_weight, exposed[part])

        in_threads(work, len(plans), 0.025 * len(self.layout.segments))
        return np.asarray(np.einsum("pkb,kbm->pm", exposed, self.layout.worth))

    def zones(self, plan: Ints) -> tuple[Zones, int]:
        """One plan's zones and their number, for figures by load and by branch."""
        exposed = np.zeros((1, *self.layout.worth.shape[:2]))
        return self._run(np.array([plan], dtype=np.int32), self.layout.fault_weight[None], exposed)

    def _run(self, plans: Ints, fault_weight: Floats, exposed: Floats) -> tuple[Zones, int]:
        layout = self.layout
        zones = empty_zones(len(layout.segments), len(layout.fault_weight))
        generators = None if self.linear else layout.generators
        count = _exposures(
            layout.tree, layout.faults.layers, generators, fault_weight, layout.demand, plans, zones, exposed
        )
        return zones, count
