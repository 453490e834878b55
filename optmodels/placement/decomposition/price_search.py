"""The best prices on the limits that the feeders share, found by column generation.

At any prices, the feeders' priced optima less the price of the limits are a lower bound (Lagrange).
"""

import math

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget, relative_gap
from instances.arrays import Floats, Ints
from optmodels.placement.decomposition.columns import Columns, Limits, Mix
from optmodels.placement.decomposition.feeder import MAX_SITES_FOR_CUTS, FeederPlans
from optmodels.placement.decomposition.pricing import Pricing
from optmodels.placement.tree.dominance import Pruning

_MAX_PRICE_ROUNDS = 60
_ROUGHEST_GAP = 0.02  # for guessing the prices
_DEEP_SEGMENTS = 200  # on one way from the source. Labels are then many, and lists close a gap sooner than prices.
_LABELS_FOR_A_DEEP_GUESS = 40


class PriceSearch:
    # The most labels, and the tolerance as a multiple of the gap. The bound loses only about a tenth of the tolerance.
    efforts = ((150, 4.0), (400, 0.8), (1000, 0.1), (4000, 0.05))

    def __init__(self, pricing: Pricing, columns: Columns, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        self.pricing = pricing
        self.feeders = pricing.feeders
        self.columns = columns
        self.incumbent = incumbent
        self.time_budget = time_budget
        self.weights = incumbent.goal.vector(self.feeders[0].evaluator)
        caps = incumbent.goal.all_caps(incumbent.evaluator)
        self.limits = Limits([incumbent.evaluator.objectives.index(name) for name in caps], np.array([*caps.values()]))

        self._mixes: dict[int, Mix | None] = {}  # the latest, by the number of columns then
        self.latest_prices = self.best_prices = np.zeros(len(caps))
        self.priced_bound = -math.inf  # at the best prices
        self.priced_value = -math.inf  # of the plans found there. It is above the bound if labels were too few.
        self.is_large = max(len(feeder.decisions) for feeder in self.feeders) > MAX_SITES_FOR_CUTS
        self.is_deep = max(feeder.depth for feeder in self.feeders) > _DEEP_SEGMENTS
        self.effort = 0
        self.gap = time_budget.gap  # that the present rounds aim for

    def _pruning(self, weights: Floats, gap: float) -> Pruning:
        """The feeders share the tolerance in proportion to their values today."""
        most_labels, multiple = self.efforts[self.effort]
        value_today = sum(abs(float(feeder.idle.objective_values[0] @ weights)) for feeder in self.feeders)
        # Until more is known, the best plan is taken to be several times better than doing nothing.
        likely_values = [mix.selection.bound for mix in self._mixes.values() if mix] or [value_today / 8]
        likely_value = min(abs(self.incumbent.upper), abs(likely_values[0]))
        return Pruning(multiple * gap * likely_value / (value_today or 1.0), most_labels)

    def _recall_bounds(self) -> None:
        """What was proven for other caps holds for these too, wherever its weights are this goal's plus prices."""
        for weights, least_value in self.columns.known_bounds:
            prices = (weights - self.weights)[self.limits.objectives]
            if (prices >= 0).all() and np.allclose(self.limits.priced(self.weights, prices), weights, 1e-13, 0):
                bound = least_value - prices @ self.limits.caps
                if bound > self.incumbent.bound:
                    self.latest_prices = self.best_prices = prices
                    self.incumbent.raise_bound(bound)

    def _solve_feeders(self, weights: Floats, pruning: Pruning, near: list[Ints] | None = None) -> list[FeederPlans]:
        more_rounds_follow = pruning.margin == 0 and len(self.limits.objectives) > 0
        # A round that is cut short proves nothing, but the MILP of a small feeder would use all that it is given.
        share = 0.9 if self.is_large else 0.5 if more_rounds_follow else 1.0
        time_budget = self.time_budget.share(share, gap=self.time_budget.gap / 2)
        by_feeder = self.pricing.solve(weights, pruning, time_budget, near)
        self.time_budget.count(sum(len(found.plans) for found in by_feeder))
        self.columns.add(by_feeder)
        return by_feeder

    def _least_value(self, weights: Floats) -> tuple[float, Ints]:
        by_feeder = self._solve_feeders(weights, self._pruning(weights, self.gap))
        return self.columns.priced_bound(weights, by_feeder, self.time_budget.share(0.5, gap=self.gap / 20))

    def _solve_afresh(self) -> None:
        """With more labels than before, at the best prices so far."""
        self.priced_value = -math.inf
        self._solve_at(self.best_prices)

    def _solve_at(self, prices: Floats) -> None:
        """Gives a plan, which may break the limits, and the Lagrangian bound at these prices."""
        weights = self.limits.priced(self.weights, prices)
        least_value, ties = self._least_value(weights)
        plan, value = self.columns.best_with(weights, ties)
        self.incumbent.offer(plan)
        bound = least_value - prices @ self.limits.caps
        self.incumbent.raise_bound(bound)
        value = (value if value < math.inf else least_value) - prices @ self.limits.caps
        if value > self.priced_value and bound > -math.inf:
            self.best_prices = prices
            self.priced_bound = bound
            self.priced_value = value

    def _best_mix(self, time_budget: TimeBudget) -> Mix | None:
        """The master's linear relaxation. It is solved again only if there are new columns."""
        count = len(self.columns)
        if self._mixes.get(count) is None:
            self._mixes = {count: self.columns.mix(self.weights, self.limits, self.latest_prices, time_budget, False)}
        if (mix := self._mixes[count]) is not None:
            self.latest_prices = mix.selection.prices
        return mix

    def _guess_prices(self) -> None:
        """Column generation that is as rough as the last round's gain allows, and ends once a round gains little.

        Each feeder keeps close to the supplies that the master has given it, so there is a bound only if none has any.
        """
        time_budget = self.time_budget.share(0.4)
        gap = self.gap
        gain = math.inf
        for _ in range(_MAX_PRICE_ROUNDS):
            if (mix := self._best_mix(time_budget)) is None:
                return
            self.best_prices = mix.selection.prices
            if gain <= gap or relative_gap(mix.selection.bound, self.incumbent.bound) <= gap / 2:
                return
            weights = self.limits.priced(self.weights, self.best_prices)
            near = [own.plans[used[0]] for own, used in zip(self.columns.of_feeder, mix.columns, strict=True)]
            before = self.columns.likely_value(weights)
            pruning = self._pruning(weights, min(_ROUGHEST_GAP, max(gap, gain / 20)))
            if self.is_deep:
                pruning = pruning._replace(most_labels=_LABELS_FOR_A_DEEP_GUESS)
            least_value, _ = self.columns.priced_bound(
                weights, self._solve_feeders(weights, pruning, near), time_budget
            )
            self.incumbent.raise_bound(least_value - float(self.best_prices @ self.limits.caps))
            gain = (before - self.columns.likely_value(weights)) / (abs(mix.selection.bound) or 1.0)

    def _is_near(self, mix: Mix, priced_value: float) -> bool:
        return mix.selection.bound - priced_value <= abs(mix.selection.bound) * self.gap / 5

    def _find_prices(self) -> None:
        """Column generation: the master's duals are the next prices, until the feeders have nothing new to offer."""
        time_budget = self.time_budget.share(0.6)
        for _ in range(_MAX_PRICE_ROUNDS):
            if (mix := self._best_mix(time_budget)) is None:
                return
            known = len(self.columns)
            if mix.selection.excess > 1e-7 and self._cannot_fit(mix.selection.prices):
                self.incumbent.raise_bound(math.inf)
                return
            if len(self.columns) > known:
                continue
            if self._is_near(mix, self.priced_value):
                return
            self._solve_at(mix.selection.prices)
            if len(self.columns) == known or self.incumbent.settled:
                return

    def _cannot_fit(self, prices: Floats) -> bool:
        """Proof of infeasibility: even with the objective ignored, the priced use exceeds the priced limits."""
        least_use, _ = self._least_value(self.limits.priced(np.zeros_like(self.weights), prices))
        allowed = prices @ self.limits.caps
        return bool(least_use > allowed + 1e-7 * abs(allowed))
