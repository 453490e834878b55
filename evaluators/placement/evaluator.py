"""Scores batches of placement plans, by the analytic or the Markov method."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from evaluators.core.jit import in_threads, kernel, lean
from evaluators.core.scoring import Evaluator, Scores, limits_given
from evaluators.network.carried_by_islands import apply_islands_and_product
from evaluators.network.islands import island_chances
from evaluators.network.outages import Zones, empty_zones, form_zones, keep_own_faults, raise_faults, spread_outages
from evaluators.network.segments import cut_into_segments
from evaluators.network.time_layers import BASIC, Layers
from evaluators.placement.layout import OBJECTIVES, Generators, Tree, generators_by_segment, lay_out
from instances.arrays import Floats, Ints
from instances.placement.problem import PlacementProblem

_SPENT = [OBJECTIVES.index(name) for name in ("cost", "capex", "devices")]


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
        self._prices = np.ascontiguousarray(self.layout.spending[..., _SPENT])

    @property
    def linear(self) -> bool:
        """Whether the objectives are plain sums over faults and loads."""
        return not self.markov and not self.problem.has_generators

    def measure(self, plans: Ints) -> Scores:
        values = self.outage_objectives(plans, self.layout.fault_weight[None])
        spent = np.zeros((len(plans), len(_SPENT)))
        in_threads(lambda part: _spend(self._prices, plans[part], spent[part]), len(plans), plans.shape[1] / 500)
        values[:, _SPENT] += spent
        return Scores(values[:, : len(self.objectives)], np.zeros(len(plans)))

    def outage_objectives(self, plans: Ints, fault_weight: Floats) -> Floats:
        """The objectives without the spending. `fault_weight` is by plan (or one for all), layer and segment."""
        factors = self.layout.factor_by_layer
        totals = np.zeros((len(plans), *factors.shape[:2]))

        def work(part: slice) -> None:
            self._run(plans[part], fault_weight[part] if len(fault_weight) > 1 else fault_weight, totals[part])

        in_threads(work, len(plans), 0.025 * len(self.layout.segments))
        return np.asarray(np.einsum("plb,lbo->po", totals, factors))

    def zones(self, plan: Ints) -> tuple[Zones, int]:
        """One plan's zones and their number, for figures by load and by branch."""
        totals = np.zeros((1, *self.layout.factor_by_layer.shape[:2]))
        return self._run(np.array([plan], dtype=np.int32), self.layout.fault_weight[None], totals)

    def _run(self, plans: Ints, fault_weight: Floats, totals: Floats) -> tuple[Zones, int]:
        layout = self.layout
        zones = empty_zones(len(layout.segments), len(layout.fault_weight))
        generators = None if self.linear else layout.generators
        count = _outage_totals(
            layout.tree, layout.faults.layers, generators, fault_weight, layout.at_risk, plans, zones, totals
        )
        return zones, count


def island_chances_as_built(problem: PlacementProblem, plan: Ints) -> Floats:
    """P_island by segment of the network with the plan's devices in place. Empty if it builds no generator."""
    if not problem.has_generators:
        return np.zeros(0)
    segments = cut_into_segments(replace(problem.network, device=problem.devices(plan)), np.zeros(0, np.int64))
    every_segment = np.arange(len(segments), dtype=np.uint32)
    return plan_islands(generators_by_segment(problem, segments), np.asarray(plan, dtype=np.int32), every_segment)


@kernel
def plan_islands(generators: Generators, plan: Ints, heads: Ints) -> Floats:
    """P_island below each of the segments in `heads`."""
    kva = np.zeros(len(generators.decision))
    for site in range(len(kva)):
        kva[site] = generators.kva[site, plan[generators.decision[site]]]
    return island_chances(
        generators.islanding, heads, generators.stop, generators.peak_below_kw, generators.segment, kva
    )


@kernel
def _outage_totals(
    tree: Tree,
    layers: Layers,
    generators: Generators | None,
    fault_weight: Floats,
    at_risk: Floats,
    plans: Ints,
    zones: Zones,
    totals: Floats,
) -> int:
    """Fills `totals`, by plan, layer and basis, with the sum of fault weight times what it keeps out.

    `fault_weight` has a leading axis, of one entry or of one for each plan. `generators` is None for the
    plain analytic method, which then compiles without islands and the Markov product. `zones` is left holding
    the last plan, and their number is returned.
    """
    kind = tree.kind.copy()
    count = 0
    devices_fail = layers.short_weight.any()
    layer_count = len(layers.is_hazard) + (0 if generators is None else 1)
    zone_at_risk = np.zeros(len(kind))
    for row in range(len(plans)):
        _equip(tree, plans[row], kind)
        count = form_zones(tree.parent, kind, zones)
        raise_faults(zones, count, fault_weight[row % len(fault_weight)], layers)
        spread_outages(zones, count, layers)
        if devices_fail:
            keep_own_faults(zones, count, layers)
        if generators is not None:
            apply_islands_and_product(zones, count, layers, plan_islands(generators, plans[row], zones.head[:count]))
        for basis in range(len(at_risk)):
            zone_at_risk[:count] = 0.0
            for segment in range(1, len(kind)):
                zone_at_risk[zones.of_segment[segment]] += at_risk[basis, segment]
            for layer in range(layer_count):
                total = 0.0
                for zone in range(1, count):
                    total += zones.out[zone, layer] * zone_at_risk[zone]
                totals[row, layer, basis] = total
    return count


@lean
def _equip(tree: Tree, plan: Ints, kind: Ints) -> None:
    """Writes the plan's devices into `kind`, which starts as a copy of `tree.kind`."""
    for end in range(len(tree.end_segment)):
        segment = tree.end_segment[end]
        site = tree.end_site[end]
        bought = tree.option_kind[site, np.uint32(plan[site])]
        kind[segment] = bought if bought > 0 else tree.kind[segment]


@kernel
def _spend(prices: Floats, plans: Ints, spent: Floats) -> None:
    """Sums each plan's cost, capex and devices."""
    for row in range(len(plans)):
        cost = capex = devices = 0.0
        for decision in range(plans.shape[1]):
            option = np.uint32(plans[row, decision])
            cost += prices[decision, option, 0]
            capex += prices[decision, option, 1]
            devices += prices[decision, option, 2]
        spent[row] = cost, capex, devices
