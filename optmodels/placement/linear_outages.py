"""Placement's objectives as plain sums over faults and loads: exact if analytic, a lower estimate if Markov."""

from dataclasses import dataclass, replace

import numpy as np

from evaluators.network.segments import SOURCE
from evaluators.network.time_layers import Quantity
from evaluators.placement.assessment import Assessment
from evaluators.placement.evaluator import Layout, PlacementEvaluator, lay_out
from instances.arrays import HOURS_PER_YEAR, Floats, Ints
from instances.network.model import KINDS, Network
from instances.placement.problem import PlacementProblem


@dataclass(frozen=True)
class LinearOutages:
    """An objective is its constant, its spending, and fault weight x stake over the pairs that are out."""

    layout: Layout
    stake: Floats  # by layer, segment and objective
    constant: Floats

    def site_of_segment(self) -> Ints:
        site = np.full(len(self.layout.segments), -1)
        site[self.layout.tree.end_segment] = self.layout.tree.end_site
        return site

    def option_kinds(self) -> Ints:
        """By segment and option. An option that buys nothing gives the kind that is there."""
        tree = self.layout.tree
        kinds = np.repeat(tree.kind[:, None], tree.option_kind.shape[1], axis=1)
        bought = tree.option_kind[tree.end_site]
        kinds[tree.end_segment] = np.where(bought > 0, bought, kinds[tree.end_segment])
        return kinds


def linear_outages(evaluator: PlacementEvaluator) -> LinearOutages:
    layout = lay_out(evaluator.problem, markov=False) if evaluator.markov else evaluator.layout
    stake = np.einsum("bn,kbm->knm", layout.demand, layout.worth[:-1])
    if not evaluator.markov:
        return LinearOutages(layout, stake, np.zeros(stake.shape[2]))
    slope, offset = _second_order_secant(evaluator.problem, layout)
    hours = [Quantity.HOURS, Quantity.SUSTAINED_HOURS]
    per_hour = np.einsum("bn,bqm->nqm", layout.demand, layout.per_quantity[:, hours])
    stake -= np.einsum("kq,nqm,n->knm", layout.faults.yields[:-1, hours], per_hour, slope)
    return LinearOutages(layout, np.maximum(stake, 0.0), np.einsum("nqm,n->m", per_hour, offset))


def _second_order_secant(problem: PlacementProblem, layout: Layout) -> tuple[Floats, Floats]:
    """Markov hours are at least `(1 - slope) * U + offset`, where U is the analytic figure.

    They fall short of U by at most U^2 / 8760, and that curve lies below its secant over the range that U can
    take. With islands the shortfall is at most 1.5 * U * highest U / 8760.
    """
    network, types = problem.network, problem.network.types
    ends = [end for site in problem.sites for end in site]
    instant = replace(
        types, operating_hours=np.append(np.inf, np.zeros(len(KINDS) - 1)), failure_rate=0 * types.failure_rate
    )
    least = _hours(problem, replace(network, types=instant), ends, KINDS.index("breaker"))[Quantity.SUSTAINED_HOURS]
    own_hours = (types.failure_rate * types.repair_hours)[[*problem.kinds, *np.unique(network.device[ends])]]
    tree = np.cumsum(layout.segments.kind == SOURCE)
    segment = layout.segments.of_point[network.loads.point]
    ends_in_tree = np.bincount(tree[layout.tree.end_segment], minlength=tree[-1] + 1)[tree[segment]]
    most = _hours(problem, network, ends, 0)[Quantity.HOURS] + ends_in_tree * own_hours.max(initial=0.0)
    low, high = np.zeros(len(tree)), np.zeros(len(tree))
    np.maximum.at(high, segment, most * (1.5 if problem.generators else 1.0))
    if not problem.generators:
        low = high.copy()
        np.minimum.at(low, segment, least)
    slope = (low + high) / HOURS_PER_YEAR
    return np.minimum(slope, 1.0), np.where(slope < 1, low * high / HOURS_PER_YEAR, 0.0)


def _hours(problem: PlacementProblem, network: Network, ends: list[int], kind: int) -> Floats:
    device = network.device.copy()
    device[ends] = kind
    fixed = replace(problem, network=replace(network, device=device), sites=[], generators=[])
    return Assessment(fixed, np.zeros(0, np.int32), markov=False).quantities
