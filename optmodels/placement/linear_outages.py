"""Placement's objectives as plain sums over faults and loads: exact if analytic, a lower estimate if Markov."""

from dataclasses import dataclass

import numpy as np

from evaluators.network.time_layers import BOTH_HOURS
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.layout import OBJECTIVES, Layout, lay_out
from instances.arrays import Floats, Ints
from optmodels.placement.markov_estimate import second_order_secant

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
    constant: Floats

    def site_of_segment(self) -> Ints:
        site = np.full(len(self.layout.segments), NO_SITE)
        site[self.layout.tree.end_segment] = self.layout.tree.end_site
        return site

    def option_kinds(self) -> Ints:
        """By segment and option. An option that buys nothing gives the kind that is there."""
        tree = self.layout.tree
        kinds = np.repeat(tree.kind[:, None], tree.option_kind.shape[1], axis=1)
        bought = tree.option_kind[tree.end_site]
        kinds[tree.end_segment] = np.where(bought > 0, bought, kinds[tree.end_segment])
        return kinds

    def option_spending(self) -> Floats:
        """By segment, option and objective. It is for sites that each have one end."""
        tree = self.layout.tree
        spending = np.zeros((len(tree.kind), *self.layout.spending.shape[1:]))
        spending[tree.end_segment] = self.layout.spending[tree.end_site]
        return spending


def linear_outages(evaluator: PlacementEvaluator) -> LinearOutages:
    layout = lay_out(evaluator.problem, markov=False) if evaluator.markov else evaluator.layout
    load_at_risk = np.stack([layout.load_at_risk(objective) for objective in OBJECTIVES], axis=-1)
    opening_price = np.stack([layout.opening_price(objective) for objective in OBJECTIVES], axis=-1)
    if not evaluator.markov:
        return LinearOutages(layout, load_at_risk, opening_price, np.zeros(load_at_risk.shape[2]))
    slope, offset = second_order_secant(evaluator.problem, layout)
    hours = list(BOTH_HOURS)
    per_hour = np.einsum("bs,bqo->sqo", layout.at_risk, layout.factor_by_quantity[:, hours])
    shortfall = np.einsum("lq,sqo,s->lso", layout.faults.yields[:, hours], per_hour, slope)
    load_at_risk -= np.minimum(shortfall, np.maximum(load_at_risk, 0.0))
    return LinearOutages(layout, load_at_risk, opening_price, np.einsum("sqo,s->o", per_hour, offset))
