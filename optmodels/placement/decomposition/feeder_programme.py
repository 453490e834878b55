"""The tree programme on one feeder, for a given choice of its supplies: the generators and the ties on offer."""

import math
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

import numpy as np

from evaluators.network.optional_ties import UNDECIDED, set_loop_tops
from evaluators.placement.evaluator import plan_islands
from evaluators.placement.split import NetworkEvaluator
from instances.arrays import Flags, Floats, Ints
from optmodels.placement.linear_outages import NO_SITE, LinearOutages
from optmodels.placement.tree.dominance import Pruning
from optmodels.placement.tree.programme import best_plans
from optmodels.placement.tree.starting_labels import PricedObjective
from optmodels.placement.tree.subtrees import Subtrees, in_one_run, run_key, subtrees, with_supplies

_MOST_TREES_KEPT = 64


def _summable(use: Floats) -> Floats:
    """Without its last binary digits, so that the same purchases add up to the same amount in any order."""
    last_digit = 2.0 ** (np.frexp(np.abs(use).max(axis=tuple(range(use.ndim - 1)), initial=0.0))[1] - 38)
    return np.asarray(np.floor(use / last_digit) * last_digit)


class FeederProgramme:
    def __init__(self, evaluator: NetworkEvaluator, outages: LinearOutages, limit_names: Collection[str]) -> None:
        """Of the limits on devices in series, it keeps those that are named."""
        self.evaluator = evaluator
        self.outages = outages
        limits = [limit for limit in outages.layout.series_limits if limit.name in limit_names]
        self.tree = subtrees(outages, limits)
        self._trees: dict[bytes, Subtrees] = {}

    @cached_property
    def _option_spending(self) -> Floats:
        """By segment, option and objective."""
        site = self.tree.site
        options = np.minimum(np.arange(self.tree.option_kinds.shape[1]), self.tree.option_count[:, None] - 1)
        rows = np.append(self.evaluator.first_row, 0)[site, None] + options
        spending = np.zeros((*options.shape, len(self.evaluator.objectives)))
        spending[site != NO_SITE] = self.evaluator.spending[rows[site != NO_SITE]]
        return spending

    def priced(self, weights: Floats, pruning: Pruning) -> PricedObjective:
        outages = self.outages
        outage_weights = outages.outage_weights(weights)
        tracked = np.zeros((len(weights), len(pruning.resources)))
        for number, resource in enumerate(pruning.resources):
            if resource.objective >= 0:
                tracked[resource.objective, number] = 1.0
        return PricedObjective(
            load_at_risk=np.ascontiguousarray(outages.load_at_risk @ outage_weights),
            opening_price=np.ascontiguousarray(outages.opening_price @ outage_weights),
            option_cost=self._option_spending @ weights,
            option_use=_summable(self._option_spending @ tracked),
            source_cost=outages.sources.spending @ weights,
            source_use=_summable(outages.sources.spending @ tracked),
        )

    def solve(
        self, objective: PricedObjective, supplies: list[Ints], pruning: Pruning, stop: Flags
    ) -> list[tuple[Ints, Floats]]:
        """For each choice of supplies: plans, and bounds on their values without the constant and the supplies' prices.

        A choice is a plan of which only the decisions on supplies count. An UNDECIDED one gets the best of all its
        options at once, and stays UNDECIDED in the plans.
        """
        trees = [self._tree_with(each) for each in supplies]
        runs = defaultdict(list)
        for number, tree in enumerate(trees):
            runs[run_key(tree)].append(number)
        layers = self.outages.layout.faults.layers
        sites = len(self.outages.layout.tree.option_kind)
        found = {}
        for numbers in runs.values():
            tree, order = in_one_run([trees[number] for number in numbers])
            chosen, costs, tie_sets = best_plans(tree, layers, objective, pruning, sites, stop)
            for tie_set, number in enumerate(np.array(numbers)[order].tolist()):
                is_own = tie_sets == tie_set
                plans = np.repeat(supplies[number][None], np.count_nonzero(is_own), axis=0)
                plans[:, :sites] = chosen[is_own, :sites]
                self.outages.sources.enter(plans, chosen[is_own, sites:])
                has_no_bound = self._flattery_may_hurt(tree, objective, supplies[number])
                found[number] = plans, np.where(has_no_bound, -math.inf, costs[is_own])
        return [found[number] for number in range(len(supplies))]

    def _flattery_may_hurt(self, tree: Subtrees, objective: PricedObjective, supplies: Ints) -> bool:
        """Where a load at risk is negative, a supply that works raises the cost. Flattering it then gives no bound."""
        is_negative = (objective.load_at_risk < 0).any(axis=1)
        if not is_negative.any():
            return False
        layout = self.outages.layout
        ties = self.outages.ties
        flatters_ties = ties is not None and ties.is_ready[supplies[ties.decision] == UNDECIDED][:, is_negative].any()
        has_open_generator = (supplies[layout.generators.decision] == UNDECIDED).any()
        flatters_islands = has_open_generator and layout.faults.layers.isolates[:, is_negative].any()
        return bool(tree.flatters_ties or flatters_ties or flatters_islands)

    def _tree_with(self, supplies: Ints) -> Subtrees:
        key = supplies[self.outages.supply_decisions].tobytes()
        if not key:
            return self.tree
        if key not in self._trees:
            if len(self._trees) == _MOST_TREES_KEPT:
                self._trees.clear()
            self._trees[key] = with_supplies(self.tree, self._loop_top(supplies), self._p_island(supplies))
        return self._trees[key]

    def _loop_top(self, supplies: Ints) -> Ints:
        loop_top = self.outages.layout.faults.layers.loop_top.copy()
        if self.outages.ties is not None:
            set_loop_tops(loop_top, self.outages.ties, supplies)
        return loop_top

    def _p_island(self, supplies: Ints) -> Floats:
        """By segment. A generator's largest size is its last option."""
        generators = self.outages.layout.generators
        if len(generators.decision) == 0:
            return np.zeros(0)
        largest = np.where(supplies == UNDECIDED, self.evaluator.choices - 1, supplies).astype(np.int32)
        return plan_islands(generators, largest, np.arange(len(self.tree.parent), dtype=np.uint32))
