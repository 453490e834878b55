"""Scores batches of placement plans, by the analytic or the Markov method."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from evaluators.core.jit import in_threads, kernel, lean, summing
from evaluators.core.scoring import Scores, Violation, limits_given
from evaluators.core.time_budget import TimeBudget
from evaluators.network.carried_by_islands import apply_islands_and_product
from evaluators.network.islands import island_chances
from evaluators.network.outages import (
    Zones,
    empty_zones,
    form_zones,
    keep_own_faults,
    raise_faults,
    share_among_zones,
    spread_outages,
)
from evaluators.network.segments import cut_into_segments
from evaluators.network.temporary_faults import TemporaryFaults, spread_temporary_faults
from evaluators.network.time_layers import BASIC, Layers
from evaluators.placement.layout import OBJECTIVES, Generators, Layout, Tree, generators_by_segment, lay_out
from evaluators.placement.series import count_on_the_way
from evaluators.placement.split import NetworkEvaluator, Split
from instances.arrays import Floats, Ints
from instances.offers import first_rows
from instances.placement.parts import independent_parts
from instances.placement.problem import PlacementProblem

_SPENT = [OBJECTIVES.index(name) for name in ("cost", "capex", "devices")]
_SAIFI = OBJECTIVES.index("saifi")
_MAIFI = OBJECTIVES.index("maifi")
_PLANS_AT_A_TIME = 256


class PlacementEvaluator(NetworkEvaluator):
    def __init__(
        self,
        problem: PlacementProblem,
        markov: bool | None = None,
        wanted: Collection[int] = BASIC,
        layout: Layout | None = None,
    ) -> None:
        settings = problem.settings.placement
        self.problem = problem
        self.markov = settings.method == "markov" if markov is None else markov
        self.layout = layout or lay_out(problem, self.markov, wanted)
        self.objectives = OBJECTIVES if problem.substations else OBJECTIVES[:-1]
        self.choices = problem.choices
        self.first_row = first_rows(self.choices)
        self.spending = problem.catalogue.by_row(self.layout.spending)[:, : len(self.objectives)]
        self.limits = limits_given(
            ("placement.budget", "capex", settings.budget),
            ("placement.max_devices", "devices", settings.max_devices),
            ("placement.max_saidi", "saidi", settings.max_saidi),
            ("placement.max_saifi", "saifi", settings.max_saifi),
            ("placement.max_maifi", "maifi", settings.max_maifi),
        )
        self._prices = np.ascontiguousarray(self.layout.spending[..., _SPENT])

    @property
    def linear(self) -> bool:
        return not self.markov and not self.problem.has_generators

    def measure(self, plans: Ints) -> Scores:
        totals = np.zeros((len(plans), *self.layout.factor_by_layer.shape[:2]))
        in_threads(lambda part: self._run(plans[part], totals[part]), len(plans), 0.01 * len(self.layout.segments))
        values = self.outage_objectives(totals)
        spent = np.zeros((len(plans), len(_SPENT)))
        in_threads(lambda part: _spend(self._prices, plans[part], spent[part]), len(plans), plans.shape[1] / 1000)
        values[:, _SPENT] += spent
        return Scores(values[:, : len(self.objectives)], self.too_many_in_series(plans))

    def too_many_in_series(self, plans: Ints) -> Floats:
        """For each plan, by how many devices its worst ways pass the limits on devices in series."""
        surplus = np.zeros(len(plans))
        if self.layout.series_limits:
            for start in range(0, len(plans), _PLANS_AT_A_TIME):
                kinds = _kinds(self.layout.tree, plans[start : start + _PLANS_AT_A_TIME])
                for limit in self.layout.series_limits:
                    in_series = count_on_the_way(self.layout.tree.parent, limit.counted[kinds])
                    surplus[start : start + len(kinds)] += (in_series - limit.most).max(axis=1, initial=0)
        return surplus

    def other_violations(self, plan: Ints) -> list[Violation]:
        """Names each branch whose device is the first too many on its way."""
        layout = self.layout
        kinds = _kinds(layout.tree, np.array([plan], dtype=np.int32))
        heads = np.unique(layout.segments.of_point, return_index=True)[1]
        found = []
        for limit in layout.series_limits:
            in_series = count_on_the_way(layout.tree.parent, limit.counted[kinds])[0]
            too_many = in_series > limit.most
            for segment in np.flatnonzero(too_many & ~too_many[layout.tree.parent]):
                branch, _ = self.problem.device_offers.end_at(int(heads[segment - 1]))
                most_below = in_series[segment : layout.segments.stop[segment]].max()
                found.append(Violation(limit.name, int(most_below), int(limit.most[segment]), branch))
        return found

    def _split(self, time_budget: TimeBudget) -> Split:
        parts = independent_parts(self.problem)
        evaluators: list[NetworkEvaluator] = [
            PlacementEvaluator(part.problem, self.markov) for part in time_budget.in_time(parts)
        ]
        return Split(evaluators, [part.decisions for part in parts], np.zeros(len(self.choices), bool))

    def outage_objectives(self, totals: Floats) -> Floats:
        """The objectives without the spending, from what `outage_totals` gives."""
        values: Floats = np.einsum("plb,lbo->po", totals, self.layout.factor_by_layer)
        # MAIFI is all interruptions less the sustained ones, which leaves rounding where it should be 0.
        values[values[:, _MAIFI] < 1e-12 * values[:, _SAIFI], _MAIFI] = 0.0
        return values

    def zones(self, plan: Ints) -> tuple[Zones, int]:
        """One plan's zones and their number, for figures by load and by branch."""
        totals = np.zeros((1, *self.layout.factor_by_layer.shape[:2]))
        return self._run(np.array([plan], dtype=np.int32), totals)

    def _run(self, plans: Ints, totals: Floats) -> tuple[Zones, int]:
        layout = self.layout
        zones = empty_zones(len(layout.segments), len(layout.fault_weight), len(layout.temporary.layer_hours))
        layers = layout.faults.layers
        generators = None if self.linear else layout.generators
        count = outage_totals(
            layout.tree,
            layers,
            layout.temporary,
            generators,
            layout.weight_below,
            layout.at_risk_below,
            plans,
            zones,
            totals,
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
def outage_totals(
    tree: Tree,
    layers: Layers,
    temporary: TemporaryFaults,
    generators: Generators | None,
    weight_below: Floats,
    at_risk_below: Floats,
    plans: Ints,
    zones: Zones,
    totals: Floats,
) -> int:
    """Fills `totals`, by plan, layer and basis, with the sum of fault weight times what it keeps out.

    `generators` is None for the plain analytic method, which then compiles without islands and the Markov product.
    `zones` is left holding the last plan, and their number is returned.
    """
    kind = tree.kind.copy()
    count = 0
    devices_fail = layers.short_weight.any()
    layer_count = len(layers.is_hazard) + len(temporary.layer_hours) + (0 if generators is None else 1)
    zone_at_risk = np.zeros(len(kind))
    for row in range(len(plans)):
        _equip(tree, plans[row], kind)
        count = form_zones(tree.parent, kind, zones)
        raise_faults(zones, count, weight_below, layers)
        spread_outages(zones, count, layers)
        if devices_fail:
            keep_own_faults(zones, count, layers)
        if len(temporary.layer_hours) > 0:
            spread_temporary_faults(zones, count, temporary, len(layers.is_hazard))
        if generators is not None:
            apply_islands_and_product(zones, count, layers, plan_islands(generators, plans[row], zones.head[:count]))
        for basis in range(len(at_risk_below)):
            share_among_zones(zones, count, at_risk_below[basis], zone_at_risk)
            for layer in range(layer_count):
                totals[row, layer, basis] = _kept_out(zones.out, count, layer, zone_at_risk)
    return count


@summing
def _kept_out(out: Floats, count: int, layer: int, zone_at_risk: Floats) -> float:
    total = 0.0
    for zone in range(count):
        total += out[zone, layer] * zone_at_risk[zone]
    return total


@lean
def _equip(tree: Tree, plan: Ints, kind: Ints) -> None:
    """Writes the plan's devices into `kind`, which starts as a copy of `tree.kind`."""
    for end in range(len(tree.end_segment)):
        kind[tree.end_segment[end]] = tree.end_kind[end, np.uint32(plan[tree.end_site[end]])]


@kernel
def _kinds(tree: Tree, plans: Ints) -> Ints:
    """By plan and segment, the device at its head."""
    kinds = np.zeros((len(plans), len(tree.kind)), np.int32)
    for row in range(len(plans)):
        for segment in range(len(tree.kind)):
            kinds[row, segment] = tree.kind[segment]
        _equip(tree, plans[row], kinds[row])
    return kinds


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
        spent[row, 0] = cost
        spent[row, 1] = capex
        spent[row, 2] = devices
