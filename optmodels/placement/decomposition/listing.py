"""The last of the gap: the feeders list all their nearly best plans, and the master chooses among those."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.split import RESOURCES, NetworkEvaluator
from instances.arrays import Floats, Ints
from optmodels.core.master import select
from optmodels.placement.decomposition.columns import Columns, Limits
from optmodels.placement.decomposition.feeder import FeederPlans
from optmodels.placement.tree.dominance import Pruning
from optmodels.placement.tree.lists import Resource


class ListedChoice(NamedTuple):
    bound: float
    plan: Ints | None


def resource(evaluator: NetworkEvaluator, objective: int, price: float, cap: float) -> Resource:
    """If no purchase gives any of it back, no part of a plan can use more than the whole may."""
    only_spends = evaluator.spending[:, objective].min(initial=0.0) >= 0
    return Resource(objective, price, cap + TOLERANCE * (abs(cap) or 1.0) if only_spends else math.inf)


class Listing:
    """What the feeders list at these prices on the limits, and what their lists prove.

    The labels track up to two resources. A listed label then stands for plans that use at least as much of each, and
    whose *rest*, the priced value without those resources, is at least as high.
    """

    def __init__(self, columns: Columns, goal_weights: Floats, limits: Limits, prices: Floats) -> None:
        self.columns = columns
        self.goal_weights = goal_weights
        self.weights = limits.priced(goal_weights, prices)
        self.caps = dict(zip(limits.objectives, limits.caps.tolist(), strict=True))
        self.prices = dict(zip(limits.objectives, prices.tolist(), strict=True))

        names = columns.evaluator.objectives
        in_goal = np.flatnonzero(goal_weights).tolist()
        self.goal_is_a_resource = len(in_goal) == 1 and names[in_goal[0]] in RESOURCES and goal_weights.sum() > 0
        weightiest_first = sorted(self.caps, key=lambda limited: -self.prices[limited] * abs(self.caps[limited]))
        wanted = [*(in_goal if self.goal_is_a_resource else []), *weightiest_first]
        self.tracked = [objective for objective in dict.fromkeys(wanted) if names[objective] in RESOURCES][:2]

    def pruning(self, usual: Pruning, margin: float) -> Pruning:
        resources = [
            resource(self.columns.evaluator, tracked, float(self.weights[tracked]), self.caps.get(tracked, math.inf))
            for tracked in self.tracked
        ]
        first, second, *_ = *resources, Resource(), Resource()
        return Pruning(usual.tolerance, 30 * usual.most_labels, margin, (first, second))

    def choose(self, by_feeder: list[FeederPlans], margin: float, time_budget: TimeBudget) -> ListedChoice:
        """One label for each feeder. The bound holds for the plans that the labels stand for and that keep the limits.

        The tracked limits are kept as they are. The others are known only through the rest, which holds their use at
        their prices. If the goal is a resource, the rest holds nothing else, and so may not exceed their priced caps.
        """
        if not self.tracked:
            return ListedChoice(-math.inf, None)
        columns = self.columns
        tracked = self.tracked
        if not len(columns.shared):  # With shared ties, a label is measured against others with the same ties.
            by_feeder = [found.within(margin, self.weights) for found in by_feeder]
        values = [found.objective_values for found in by_feeder] + columns.tie_spending
        priced = [found.lower_bounds for found in by_feeder] + [own @ self.weights for own in columns.tie_spending]
        rests = [value - own[:, tracked] @ self.weights[tracked] for value, own in zip(priced, values, strict=True)]
        priced_caps = sum(self.prices[limited] * cap for limited, cap in self.caps.items() if limited not in tracked)

        kept = [objective for objective in tracked if objective in self.caps]
        costs = [own[:, tracked] @ self.goal_weights[tracked] for own in values]
        uses = [own[:, kept] for own in values]
        caps = [self.caps[objective] for objective in kept]
        rest_is_capped = self.goal_is_a_resource and priced_caps > 0
        if rest_is_capped:
            uses = [np.column_stack(pair) for pair in zip(uses, rests, strict=True)]
            rounding = TOLERANCE * sum(np.abs(value).max() for value in priced)
            caps.append(priced_caps + rounding)
        else:
            costs = [cost + rest for cost, rest in zip(costs, rests, strict=True)]
        links = columns.links([found.ties for found in by_feeder])
        best = select(costs, uses, np.array(caps), links, time_budget, whole=True)
        if best is None:
            return ListedChoice(-math.inf, None)
        plans = [found.plans[np.argmax(share)] for found, share in zip(by_feeder, best.shares, strict=False)]
        bound = best.bound if rest_is_capped else best.bound - priced_caps
        return ListedChoice(bound, columns.whole_plan(plans, columns.chosen_ties(best)))
