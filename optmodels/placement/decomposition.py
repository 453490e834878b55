"""Placement for a whole utility: price the shared limits, solve the feeders apart, and join their plans.

At any prices, the feeders' priced optima less the price of the limits are a lower bound (Lagrange). Column
generation finds the best prices. A gap remains because a feeder cannot take a mix of two plans. It is closed by
listing, for each feeder, every plan whose priced value lies within that gap of its best, and choosing among them.
docs/tree-programme.md explains each step.
"""

import math
from collections.abc import Callable

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints
from optmodels.core.master import Selection, select
from optmodels.placement.feeder import MAX_SITES_FOR_CUTS, FeederPlans
from optmodels.placement.feeder_polish import polish
from optmodels.placement.feeder_pricing import Pricing
from optmodels.placement.tree.dominance import Pruning, Resource

_RESOURCES = ("capex", "devices")  # sums over the sites, which the tree programme can track exactly
_MAX_PRICE_ROUNDS = 60
_LABEL_LIMITS = (40, 300, 1000, 4000)
_MARGINS = (0.03, 0.1, 0.3, 1.0)  # as shares of the gap
_BLENDS = 48


class _Columns:
    """The distinct plans that one feeder has proposed so far. They are the master problem's columns."""

    def __init__(self) -> None:
        self.plans: list[Ints] = []
        self.objective_values: list[Floats] = []
        self._seen: set[bytes] = set()

    def add(self, found: FeederPlans) -> None:
        for plan, values in zip(found.plans[found.is_allowed], found.objective_values[found.is_allowed], strict=True):
            if plan.tobytes() not in self._seen:
                self._seen.add(plan.tobytes())
                self.plans.append(plan)
                self.objective_values.append(values)


class Decomposition:
    def __init__(self, pricing: Pricing, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        self.pricing = pricing
        self.feeders = pricing.feeders
        self.incumbent = incumbent
        self.time_budget = time_budget
        self.weights = incumbent.goal.vector(self.feeders[0].evaluator)

        caps = incumbent.goal.all_caps(incumbent.evaluator)
        self.limit_names = list(caps)
        self.limited_objectives = [incumbent.evaluator.objectives.index(name) for name in caps]
        self.caps = np.array(list(caps.values()))

        self.columns = [_Columns() for _ in self.feeders]
        self._mixes: dict[int, Selection | None] = {}  # the latest, by the number of columns then
        self.best_prices = np.zeros(len(caps))
        self.priced_bound = -math.inf  # at those prices
        self.priced_value = -math.inf  # of the plans found there. It is above the bound if labels were too few.
        self.pruning = Pruning(tolerance=time_budget.gap / 50, most_labels=_LABEL_LIMITS[0])

    def run(self) -> None:
        """Starts with few labels in the tree programme. That is quick, finds the prices, and is often enough."""
        self._collect([feeder.idle for feeder in self.feeders])
        for most_labels in self._label_limits():
            self.pruning = self.pruning._replace(most_labels=most_labels)
            for stage in self._stages():
                if not (self.incumbent.settled and self.incumbent.feasible):
                    self.time_budget.check()
                    stage()
            if self.incumbent.settled:
                return

    def _label_limits(self) -> tuple[int, ...]:
        """A rough start would hand small feeders to the MILP for nothing."""
        if not self._all_suit_programme:
            return _LABEL_LIMITS[2:3]
        is_large = max(len(feeder.decisions) for feeder in self.feeders) > MAX_SITES_FOR_CUTS
        return _LABEL_LIMITS if is_large else _LABEL_LIMITS[1:]

    def _stages(self) -> list[Callable[[], None]]:
        if not self.limit_names:
            return [self._solve_afresh]
        make_a_plan = [self._blend, self._choose_plans, self._polish]
        at_known_prices = make_a_plan if self.priced_value > -math.inf else []
        return [self._solve_afresh, *at_known_prices, self._find_prices, *make_a_plan, self._close_gap]

    def _solve_afresh(self) -> None:
        """With more labels than before, at the best prices so far."""
        self.priced_value = -math.inf
        self._solve_at(self.best_prices)

    @property
    def _all_suit_programme(self) -> bool:
        return all(feeder.suits_programme for feeder in self.feeders)

    def _weights_at(self, prices: Floats) -> Floats:
        weights = self.weights.copy()
        weights[self.limited_objectives] += prices
        return weights

    def _solve_feeders(self, weights: Floats, pruning: Pruning) -> list[FeederPlans]:
        more_rounds_follow = pruning.margin == 0 and len(self.limit_names) > 0
        time_budget = self.time_budget.share(0.5 if more_rounds_follow else 1.0, gap=self.time_budget.gap / 2)
        by_feeder = self.pricing.solve(weights, pruning, time_budget)
        self.time_budget.count(sum(len(found.plans) for found in by_feeder))
        self._collect(by_feeder)
        return by_feeder

    def _collect(self, by_feeder: list[FeederPlans]) -> None:
        for columns, found in zip(self.columns, by_feeder, strict=True):
            columns.add(found)

    def _propose(self, feeder_plans: list[Ints]) -> None:
        plan = self.incumbent.evaluator.idle()
        for feeder, feeder_plan in zip(self.feeders, feeder_plans, strict=True):
            plan[feeder.decisions] = feeder_plan
        self.incumbent.offer(plan)

    def _solve_at(self, prices: Floats) -> None:
        """Gives a plan, which may break the limits, and the Lagrangian bound at these prices."""
        weights = self._weights_at(prices)
        by_feeder = self._solve_feeders(weights, self.pruning)
        self._propose([found.plans[np.argmin(found.objective_values @ weights)] for found in by_feeder])
        bound = sum(found.bound for found in by_feeder) - prices @ self.caps
        self.incumbent.raise_bound(bound)
        value = sum(min(np.array(columns.objective_values) @ weights) for columns in self.columns) - prices @ self.caps
        if not self._all_suit_programme:  # A MILP that ran out of time says little of the priced optimum.
            value = bound
        if value > self.priced_value and bound > -math.inf:
            self.best_prices = prices
            self.priced_bound = bound
            self.priced_value = value

    def _solve_master(self, time_budget: TimeBudget, whole: bool) -> Selection | None:
        values = [np.array(columns.objective_values) for columns in self.columns]
        costs = [own @ self.weights for own in values]
        uses = [own[:, self.limited_objectives] for own in values]
        return select(costs, uses, self.caps, time_budget, whole)

    def _column_count(self) -> int:
        return sum(len(columns.plans) for columns in self.columns)

    def _best_mix(self, time_budget: TimeBudget) -> Selection | None:
        """The master's linear relaxation. It is solved again only if there are new columns."""
        count = self._column_count()
        if self._mixes.get(count) is None:
            self._mixes = {count: self._solve_master(time_budget, whole=False)}
        return self._mixes[count]

    def _find_prices(self) -> None:
        """Column generation: the master's duals are the next prices, until the feeders have nothing new to offer."""
        time_budget = self.time_budget.share(0.6)
        for _ in range(_MAX_PRICE_ROUNDS):
            mix = self._best_mix(time_budget)
            if mix is None:
                break
            if mix.bound - self.priced_value <= abs(mix.bound) * self.time_budget.gap / 5:
                break
            known = self._column_count()
            self._solve_at(mix.prices)
            if mix.excess > 1e-7 and self._cannot_fit(mix.prices):
                self.incumbent.raise_bound(math.inf)
            if self._column_count() == known or self.incumbent.settled:
                break

    def _cannot_fit(self, prices: Floats) -> bool:
        """Proof of infeasibility: even with the objective ignored, the priced use exceeds the priced limits."""
        weights = np.zeros_like(self.weights)
        weights[self.limited_objectives] = prices
        least_use = sum(found.bound for found in self._solve_feeders(weights, self.pruning))
        return bool(least_use > prices @ self.caps * (1 + 1e-7))

    def _blend(self) -> None:
        """Where the master mixes two plans, adds plans that follow the one up to a site and the other after it."""
        mix = self._best_mix(self.time_budget.share(0.5))
        if mix is None:
            return
        for feeder, columns, share in zip(self.feeders, self.columns, mix.shares, strict=True):
            if share.max() < 1 - 1e-6:
                one, other = (columns.plans[column] for column in np.argsort(share)[-2:])
                differing = np.flatnonzero(one != other)
                is_early = np.arange(len(one)) < differing[:: 1 + len(differing) // _BLENDS, None]
                plans = np.concatenate((np.where(is_early, one, other), np.where(is_early, other, one)))
                columns.add(feeder.scored(plans, np.zeros(0)))

    def _choose_plans(self) -> None:
        """Chooses one known plan for each feeder."""
        share_of_gap = 0.25 if self.pruning.most_labels == _LABEL_LIMITS[0] else 0.1
        chosen = self._solve_master(self.time_budget.share(0.5, gap=share_of_gap * self.time_budget.gap), whole=True)
        if chosen is not None:
            picks = zip(self.columns, chosen.shares, strict=True)
            self._propose([columns.plans[np.argmax(share)] for columns, share in picks])

    @property
    def _needs_more_labels(self) -> bool:
        """Then the gap is the bound's fault, and work on the plan would not close it."""
        has_more = self._all_suit_programme and self.pruning.most_labels < _LABEL_LIMITS[-1]
        return has_more and not self.time_budget.closed(self.priced_value, self.priced_bound)

    def _polish(self) -> None:
        if self.pruning.most_labels > _LABEL_LIMITS[0] or not self._needs_more_labels:
            polish(self.feeders, self.incumbent, self.time_budget.share(0.2))

    def _close_gap(self) -> None:
        """Lists the feeders' plans within a margin of their best, for ever wider margins."""
        if not self.incumbent.feasible or not self._all_suit_programme or self._needs_more_labels:
            return
        price_of = dict(zip(self.limit_names, self.best_prices.tolist(), strict=True))
        capex, devices = (Resource(name in price_of, price_of.get(name, 0.0)) for name in _RESOURCES)
        for share in _MARGINS:
            margin = share * (self.incumbent.upper - self.priced_bound)
            if self.incumbent.settled or self.time_budget.over or not math.isfinite(margin):
                return
            pruning = Pruning(self.pruning.tolerance, 4 * self.pruning.most_labels, margin, capex, devices)
            by_feeder = self._solve_feeders(self._weights_at(self.best_prices), pruning)
            if any(found.bound == -math.inf for found in by_feeder):
                return
            self._choose_plans()
            self._bound_by_listed_plans(by_feeder, margin)

    def _bound_by_listed_plans(self, by_feeder: list[FeederPlans], margin: float) -> None:
        """A whole plan is made of listed ones, or else it is worse than the priced bound by at least the margin.

        Among the listed ones the limits on resources are kept exactly. Any other limit stays priced.
        """
        is_resource = np.isin(self.limit_names, _RESOURCES)
        if not is_resource.any():
            return
        uses = [found.objective_values[:, self.limited_objectives][:, is_resource] for found in by_feeder]
        prices = self.best_prices[is_resource]
        costs = [found.lower_bounds - use @ prices for found, use in zip(by_feeder, uses, strict=True)]
        time_budget = self.time_budget.share(0.5, gap=self.time_budget.gap / 4)
        best = select(costs, uses, self.caps[is_resource], time_budget, whole=True)
        if best is not None:
            other_limits = self.best_prices[~is_resource] @ self.caps[~is_resource]
            self.incumbent.raise_bound(min(best.bound - other_limits, self.priced_bound + margin))
