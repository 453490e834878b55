"""A whole front at once: each feeder lists its best plan for every number of devices, or every amount of money."""

import math

import numpy as np

from evaluators.core.incumbent import Goal
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.split import RESOURCES, NetworkEvaluator
from instances.arrays import Ints
from optmodels.core.curves import Curve, whole_curve
from optmodels.placement.decomposition.columns import Columns
from optmodels.placement.decomposition.listing import resource
from optmodels.placement.decomposition.pricing import Pricing
from optmodels.placement.tree.dominance import Pruning
from optmodels.placement.tree.lists import Resource

_MOST_LABELS = 50_000
_ROUNDING = 1e-11  # as a share of the objective's size
# The work grows with the square of the number of amounts that can be spent. These are its limits, in such pairs.
_PAIRS_FOR_EACH_POINT = 100_000  # within the feeders, for each point that would otherwise be solved by itself
_MOST_PAIRS_BETWEEN_FEEDERS = 2e9


def curve_suits(evaluator: NetworkEvaluator, spent: str, minimised: str, points: int) -> bool:
    """Whether the tree programme is exact for this front, and likely to be quicker than a solve for each point."""
    caps = Goal({}).all_caps(evaluator)
    if spent not in RESOURCES or not evaluator.linear or caps.keys() - {spent, minimised}:
        return False
    most = _tracked(evaluator, spent).most
    amounts = [_amounts(feeder, spent, most) for feeder in evaluator.split.evaluators]
    return (
        sum(count**2 for count in amounts) <= _PAIRS_FOR_EACH_POINT * min(points, sum(amounts))
        and sum(amounts[1:]) * _amounts(evaluator, spent, most) <= _MOST_PAIRS_BETWEEN_FEEDERS
    )


def _tracked(evaluator: NetworkEvaluator, spent: str) -> Resource:
    cap = Goal({}).all_caps(evaluator).get(spent, math.inf)
    return resource(evaluator, evaluator.objectives.index(spent), 0.0, cap)


def _amounts(evaluator: NetworkEvaluator, spent: str, most: float) -> float:
    """About how many different amounts the plans can spend."""
    cents = np.round(100 * np.abs(evaluator.spending_on(spent))).astype(np.int64)
    step = np.gcd.reduce(cents, axis=None) or 1
    plan_count = np.exp(min(np.log(evaluator.choices).sum(), 100.0))
    return float(min(plan_count, 1 + min(cents.max(axis=1, initial=0).sum(), 100 * most) / step))


def feeders_curve(
    pricing: Pricing, columns: Columns, spent: str, minimised: str, time_budget: TimeBudget
) -> Curve | None:
    """Returns None unless every feeder's list is exact."""
    evaluator = columns.evaluator
    if any(feeder.has_supplies for feeder in pricing.feeders):
        return None
    weights = Goal({minimised: 1.0}).vector(pricing.feeders[0].evaluator)
    tracked = _tracked(evaluator, spent)
    pruning = Pruning(_ROUNDING / 10, _MOST_LABELS, math.inf, (tracked, Resource()))
    by_feeder = pricing.solve(weights, pruning, time_budget)
    time_budget.count(sum(len(found.plans) for found in by_feeder))
    parts = []
    for found in by_feeder:
        values = found.objective_values @ weights
        if not (found.is_allowed & (values - found.lower_bounds <= _ROUNDING * np.abs(values).max())).all():
            return None
        parts.append(np.column_stack((found.objective_values[:, tracked.objective], values)))
    curve = whole_curve(parts, tracked.most, time_budget)

    def plans_at(points: Ints) -> Ints:
        plans = np.zeros((len(points), len(evaluator.choices)), np.int32)
        for feeder, found, rows in zip(pricing.feeders, by_feeder, curve.plans_at(points).T, strict=True):
            plans[:, feeder.decisions] = found.plans[rows]
        return plans

    return Curve(curve.objective_values, plans_at)
