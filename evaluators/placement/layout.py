"""A placement problem as the arrays that the kernels and the exact solvers share.

An objective is its spending, plus a sum over layers and segments: the weight of the faults that keep the segment
out, times what the segment has at risk, times the objective's factor for that layer.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.network.outages import sums_below
from evaluators.network.segments import Segments, cut_into_segments
from evaluators.network.temporary_faults import TemporaryFaults, temporary_faults, temporary_yields
from evaluators.network.time_layers import (
    BASIC,
    BOTH_HOURS,
    NO_VARIETY,
    LayeredFaults,
    Quantity,
    Variety,
    damage_quantity,
    layered_faults,
)
from evaluators.placement.series import SeriesLimit, series_limits
from instances.arrays import Floats, Ints
from instances.network.islanding import Islanding
from instances.placement.problem import PlacementProblem

OBJECTIVES = ("cost", "capex", "ens_kwh", "saidi", "saifi", "maifi", "devices", "unrestored_weight")


class Tree(NamedTuple):
    """The segments, and how a plan equips them."""

    parent: Ints
    kind: Ints
    end_segment: Ints  # for each end that a plan may equip
    end_site: Ints  # and the decision that equips it
    option_kind: Ints  # by site and option; option 0 leaves the end as it is
    end_kind: Ints  # by end and option: the device that then stands there


class Generators(NamedTuple):
    """The generator sites in the order of their segments, and what their islands' chances depend on."""

    segment: Ints
    decision: Ints
    kva: Floats  # by option
    stop: Ints  # by segment
    peak_below_kw: Floats  # by segment
    islanding: Islanding


@dataclass(frozen=True)
class Layout:
    """What is at risk is counted on several bases: a share of the customers, kW, money an hour, and so on."""

    segments: Segments
    tree: Tree
    generators: Generators
    faults: LayeredFaults
    fault_weight: Floats  # by layer and segment
    temporary: TemporaryFaults
    series_limits: list[SeriesLimit]
    at_risk: Floats  # by basis and segment
    yields: Floats  # by column of `Zones.out` and quantity
    factor_by_quantity: Floats  # by basis, quantity and objective
    factor_by_layer: Floats  # by column of `Zones.out`, basis and objective
    spending: Floats  # by decision, option and objective

    @cached_property
    def weight_below(self) -> Floats:
        return sums_below(self.tree.parent, self.fault_weight)

    @cached_property
    def at_risk_below(self) -> Floats:
        return sums_below(self.tree.parent, self.at_risk)

    def load_at_risk(self, objective: str) -> Floats:
        """By layer and segment: what a unit of fault weight adds to the objective if it keeps the segment out.

        For MAIFI it can be negative: a load that is still out after the momentary limit has not had a momentary
        interruption.
        """
        return self.factor_by_layer[: len(self.fault_weight), :, OBJECTIVES.index(objective)] @ self.at_risk

    def opening_price(self, objective: str) -> Floats:
        """By segment and kind: what it adds to the objective if that device at its head opens for a temporary fault."""
        temporary = self.temporary
        if len(temporary.layer_hours) == 0:
            return np.zeros((len(self.segments), len(temporary.clears)))
        factors = self.factor_by_layer[len(self.fault_weight) + temporary.layer, :, OBJECTIVES.index(objective)]
        return np.asarray((factors @ self.at_risk_below).T * temporary.clears)


class _Use(NamedTuple):
    """Each unit at risk adds `factor` times the quantity to the objective."""

    quantity: int
    objective: str
    factor: float = 1.0


class _Basis(NamedTuple):
    points: Ints
    amounts: Floats
    uses: list[_Use]


def lay_out(
    problem: PlacementProblem,
    markov: bool,
    wanted: Collection[int] = BASIC,
    further_ends: Ints | None = None,
    variety: Variety = NO_VARIETY,
) -> Layout:
    """`further_ends` start segments too, though nothing can be bought there."""
    network = problem.network
    offers = problem.device_offers
    segments = cut_into_segments(network, offers.ends if further_ends is None else np.append(offers.ends, further_ends))
    if problem.substations:
        wanted = (*wanted, Quantity.BEYOND_REMOTE)
    faults = layered_faults(
        network, segments, problem.outage_costs, offers.kinds, wanted, markov, problem.has_generators, variety
    )
    bases = _bases(problem)
    temporary = temporary_faults(network, segments)
    quantities = np.arange(faults.yields.shape[1])
    yields = np.vstack(
        (
            faults.yields,
            temporary_yields(temporary.layer_hours, network.momentary_hours, problem.outage_costs),
            np.isin(quantities, BOTH_HOURS),
        )
    )
    factor_by_quantity = np.zeros((len(bases), len(quantities), len(OBJECTIVES)))
    for number, basis in enumerate(bases):
        for use in basis.uses:
            factor_by_quantity[number, use.quantity, OBJECTIVES.index(use.objective)] = use.factor
    return Layout(
        segments=segments,
        tree=_tree(problem, segments),
        generators=generators_by_segment(problem, segments),
        faults=faults,
        fault_weight=np.ascontiguousarray(segments.total(network.body, faults.branch_weight).T),
        temporary=temporary,
        series_limits=series_limits(problem, segments),
        yields=yields,
        at_risk=np.array([segments.total(basis.points, basis.amounts) for basis in bases]),
        factor_by_quantity=factor_by_quantity,
        factor_by_layer=np.einsum("lq,bqo->lbo", yields, factor_by_quantity),
        spending=_spending(problem),
    )


def _tree(problem: PlacementProblem, segments: Segments) -> Tree:
    offers = problem.device_offers
    end_site = np.repeat(np.arange(len(offers)), [len(site) for site in offers.sites]).astype(np.uint32)
    end_segment = segments.of_point[offers.ends].astype(np.uint32)
    bought = offers.option_kind[end_site]
    end_kind = np.where(bought > 0, bought, segments.kind[end_segment, None])
    return Tree(segments.parent, segments.kind, end_segment, end_site, offers.option_kind, end_kind)


def generators_by_segment(problem: PlacementProblem, segments: Segments) -> Generators:
    offers = problem.generator_offers
    segment = segments.of_point[offers.points(problem.network)]
    order = np.argsort(segment, kind="stable")
    decision = problem.catalogue.span(offers).start + order
    return Generators(
        segment[order], decision, offers.kva[order], segments.stop, segments.peak_below_kw, problem.islanding
    )


def _bases(problem: PlacementProblem) -> list[_Basis]:
    network = problem.network
    loads = network.loads
    costs = problem.outage_costs
    over_the_horizon = problem.present_value.outage
    per_kwh = costs.customer_per_kwh * costs.mean_time_factor + costs.operator_per_kwh + costs.society_per_kwh

    by_customer = [_Use(Quantity.SUSTAINED, "saifi"), _Use(Quantity.SUSTAINED_HOURS, "saidi")]
    by_customer += [_Use(Quantity.INTERRUPTIONS, "maifi"), _Use(Quantity.SUSTAINED, "maifi", -1.0)]
    demand = _Basis(loads.point, loads.ens_kw, [_Use(Quantity.HOURS, "ens_kwh")])
    bases = [_Basis(loads.point, loads.customers / problem.customers, by_customer), demand]
    if len(set(per_kwh)) == 1:  # With one price for all, the cost needs no basis of its own, which saves time.
        demand.uses.append(_Use(Quantity.HOURS, "cost", per_kwh[0] * over_the_horizon))
    else:
        bases.append(_Basis(loads.point, loads.ens_kw * per_kwh, [_Use(Quantity.HOURS, "cost", over_the_horizon)]))
    for curve in range(len(costs.curve_per_kw)):
        damage = _Use(damage_quantity(curve), "cost", costs.mean_time_factor * over_the_horizon)
        bases.append(_Basis(loads.point, loads.ens_kw * (costs.curve == curve), [damage]))
    if problem.substations:
        points = np.array([network.node_point[node] for node in problem.substations.nodes])
        per_fault = _Use(Quantity.BEYOND_REMOTE, "unrestored_weight", 1 / (network.failure_rate.sum() or 1.0))
        bases.append(_Basis(points, problem.substations.weight, [per_fault]))
    return bases


def _spending(problem: PlacementProblem) -> Floats:
    catalogue = problem.catalogue
    factors = problem.present_value
    spending = np.zeros((*catalogue.capex.shape, len(OBJECTIVES)))
    spending[..., OBJECTIVES.index("cost")] = (
        catalogue.capex * factors.capital + catalogue.opex_per_year * factors.upkeep
    )
    spending[..., OBJECTIVES.index("capex")] = catalogue.capex
    spending[..., OBJECTIVES.index("devices")] = catalogue.spread(problem.device_offers, problem.device_offers.count)
    return spending
