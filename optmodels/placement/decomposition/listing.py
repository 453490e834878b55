"""The last of the gap: the feeders list all their nearly best plans, and the master chooses among those."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.split import NetworkEvaluator
from instances.arrays import Floats, Ints
from optmodels.placement.decomposition.columns import Columns, Limits
from optmodels.placement.decomposition.feeder import FeederPlans
from optmodels.placement.tree.dominance import Pruning
from optmodels.placement.tree.lists import Resource

# Sums over the purchases, which the tree programme can track exactly
RESOURCES = ("totex", "capex", "devices", "device_capex", "renewal_capex", "length_m", "failures_left")


class ListedChoice(NamedTuple):
    bound: float
    plan: Ints | None


def resource(evaluator: NetworkEvaluator, objective: int, price: float, cap: float) -> Resource:
    """If no purchase gives any of it back, no part of a plan can use more than the whole may."""
    only_spends = evaluator.spending[:, objective].min(initial=0.0) >= 0
    return Resource(objective, price, cap + TOLERANCE * (abs(cap) or 1.0) if only_spends else math.inf)


def listing(pruning: Pruning, margin: float, evaluator: NetworkEvaluator, limits: Limits, prices: Floats) -> Pruning:
    """The pruning for a list. Of the limits on resources, it tracks the two that weigh most."""
    resources = [
        resource(evaluator, limits.objectives[limit], float(prices[limit]), float(limits.caps[limit]))
        for limit in np.argsort(-prices * np.abs(limits.caps), kind="stable")
        if evaluator.objectives[limits.objectives[limit]] in RESOURCES
    ]
    first, second, *_ = *resources, Resource(), Resource()
    return Pruning(pruning.tolerance, 30 * pruning.most_labels, margin, (first, second))


def bound_by_lists(
    columns: Columns,
    by_feeder: list[FeederPlans],
    weights: Floats,
    limits: Limits,
    pruning: Pruning,
    time_budget: TimeBudget,
) -> ListedChoice:
    """The bound is on the priced value of the listed plans that keep the tracked limits, each charged in full."""
    tracked = [resource for resource in pruning.resources if resource.objective >= 0]
    if not tracked:
        return ListedChoice(-math.inf, None)
    objectives = [resource.objective for resource in tracked]
    kept = Limits(objectives, limits.caps[[limits.objectives.index(objective) for objective in objectives]])
    prices = np.array([resource.price for resource in tracked])
    costs = [found.lower_bounds - found.objective_values[:, objectives] @ prices for found in by_feeder]
    values = [found.objective_values for found in by_feeder]
    ties = [found.ties for found in by_feeder]
    best = columns.select(costs, values, ties, kept.priced(weights, -prices), kept, time_budget, whole=True)
    if best is None:
        return ListedChoice(-math.inf, None)
    plans = [found.plans[np.argmax(share)] for found, share in zip(by_feeder, best.shares, strict=False)]
    return ListedChoice(best.bound + prices @ kept.caps, columns.whole_plan(plans, columns.chosen_ties(best)))
