"""Placement's objectives as plain sums over faults and loads: exact if analytic, a lower estimate if Markov."""

from dataclasses import dataclass

import numpy as np

from evaluators.network.optional_ties import OptionalTies
from evaluators.network.time_layers import BOTH_HOURS
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.layout import Layout, lay_out
from instances.arrays import Floats, Ints
from optmodels.placement.markov_estimate import second_order_secant
from optmodels.placement.tree.sources import Sources, no_sources

NO_SITE = -1


@dataclass(frozen=True)
class LinearOutages:
    """An objective is the sum of its constant, its spending, and two kinds of outage.

    A lasting fault adds its weight x the load at risk that it keeps out. A temporary one adds its rate x the
    opening price of the device that clears it.
    """

    layout: Layout
    load_at_risk: Floats  # by layer, segment and objective
    opening_price: Floats  # by segment, kind and objective; see Layout.opening_price
    constant: Floats  # by objective, those that only spend included
    sources: Sources  # the faults that a plan can change. The layout holds the others.
    ties: OptionalTies | None
    supply_decisions: Ints  # on generators and ties

    def outage_weights(self, weights: Floats) -> Floats:
        """Of the weights on all objectives, those that outages add to."""
        return weights[: self.load_at_risk.shape[2]]

    def site_of_segment(self) -> Ints:
        site = np.full(len(self.layout.segments), NO_SITE)
        site[self.layout.tree.end_segment] = self.layout.tree.end_site
        return site

    def option_kinds(self) -> Ints:
        """By segment and option. An option that buys nothing gives the kind that is there."""
        tree = self.layout.tree
        kinds = np.repeat(tree.kind[:, None], tree.option_kind.shape[1], axis=1)
        kinds[tree.end_segment] = tree.end_kind
        return kinds


def linear_outages(evaluator: PlacementEvaluator) -> LinearOutages:
    layout = lay_out(evaluator.problem, markov=False) if evaluator.markov else evaluator.layout
    objectives = evaluator.objectives
    load_at_risk = np.stack([layout.load_at_risk(objective) for objective in objectives], axis=-1)
    opening_price = np.stack([layout.opening_price(objective) for objective in objectives], axis=-1)
    constant = np.zeros(len(objectives))
    if evaluator.markov:
        slope, offset = second_order_secant(evaluator.problem, layout)
        hours = list(BOTH_HOURS)
        per_hour = np.einsum("bs,bqo->sqo", layout.at_risk, layout.factor_by_quantity[:, hours, : len(objectives)])
        shortfall = np.einsum("lq,sqo,s->lso", layout.faults.yields[:, hours], per_hour, slope)
        load_at_risk -= np.minimum(shortfall, np.maximum(load_at_risk, 0.0))
        constant = np.einsum("sqo,s->o", per_hour, offset)
    sources = no_sources(len(layout.fault_weight), len(objectives))
    return LinearOutages(layout, load_at_risk, opening_price, constant, sources, None, layout.generators.decision)
