"""A whole utility at once: price the shared limits, solve the feeders apart, and join their plans.

At any prices, the feeders' priced optima less the price of the limits are a lower bound (Lagrange). Column
generation finds the best prices. A gap remains because a feeder cannot take a mix of two plans. It is closed by
listing, for each feeder, every plan whose priced value lies within that gap of its best, and choosing among them.
docs/tree-programme.md explains each step.
"""

import math
from collections.abc import Callable

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget, relative_gap
from instances.arrays import Floats, Ints
from optmodels.placement.decomposition.columns import Columns, Limits, Mix
from optmodels.placement.decomposition.feeder import MAX_SITES_FOR_CUTS, FeederPlans
from optmodels.placement.decomposition.listing import Listing
from optmodels.placement.decomposition.polish import blends, polish
from optmodels.placement.decomposition.pricing import Pricing
from optmodels.placement.tree.dominance import Pruning

_MAX_PRICE_ROUNDS = 60
# The most labels, and the tolerance as a multiple of the gap. The bound loses only about a tenth of the tolerance.
_EFFORTS = ((150, 4.0), (400, 0.8), (1000, 0.1), (4000, 0.05))
_INTERIM_GAPS = (0.004, 0.001)  # Where a round takes long, these are proven first, so that a short solve has a bound.
_ROUGHEST_GAP = 0.02  # for guessing the prices
_DEEP_SEGMENTS = 200  # on one way from the source. Labels are then many, and lists close a gap sooner than prices.
_LABELS_FOR_A_DEEP_GUESS = 40
_MARGINS = (0.03, 0.1, 0.3, 1.0)  # as shares of the gap
_MOST_OF_A_STEP = 0.9
_MOST_REFINING = 0.25  # from the roughness of one list to that of the next
_LEAST_PROGRESS = 0.8  # A list that leaves more of the gap than this is the last of its round.


class Decomposition:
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
        self._chosen_among = (0, 0, 0.0)  # the number of columns, the effort and the gap at the last choice of plans
        self.latest_prices = self.best_prices = np.zeros(len(caps))
        self.priced_bound = -math.inf  # at the best prices
        self.priced_value = -math.inf  # of the plans found there. It is above the bound if labels were too few.
        self.is_large = max(len(feeder.decisions) for feeder in self.feeders) > MAX_SITES_FOR_CUTS
        self.is_deep = max(feeder.depth for feeder in self.feeders) > _DEEP_SEGMENTS
        self.effort = 0
        self.gap = time_budget.gap  # that the present rounds aim for

    def run(self) -> None:
        """Starts with few labels in the tree programme. That is quick, finds the prices, and is often enough."""
        self._recall_bounds()
        is_slow = self.is_deep or (self.is_large and any(feeder.has_more_than_devices for feeder in self.feeders))
        interim = [(0, gap) for gap in _INTERIM_GAPS if is_slow and gap > 2 * self.time_budget.gap]
        # A rough start would hand small feeders to the MILP for nothing.
        final = [(effort, self.time_budget.gap) for effort in range(0 if self.is_large else 1, len(_EFFORTS))]
        for effort, gap in interim + final:
            self.effort, self.gap = effort, gap
            for stage in self._stages():
                if not (self.incumbent.settled and self.incumbent.feasible):
                    self.time_budget.check()
                    stage()
            if self.incumbent.settled:
                return

    def _stages(self) -> list[Callable[[], None]]:
        if not self.limits.objectives:
            return [self._solve_afresh, self._choose_plans] if len(self.columns.shared) else [self._solve_afresh]
        make_a_plan = [self._blend, self._choose_plans, self._polish]
        to_the_end = [self._find_prices, *make_a_plan, self._close_gap]
        if self.priced_value > -math.inf:
            return [self._solve_afresh, *make_a_plan, *to_the_end]
        return [self._guess_prices, self._blend, self._choose_plans, self._solve_afresh, *make_a_plan, *to_the_end]

    def _pruning(self, weights: Floats, gap: float) -> Pruning:
        """The feeders share the tolerance in proportion to their values today."""
        most_labels, multiple = _EFFORTS[self.effort]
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

    def _blend(self) -> None:
        """Where the master mixes two plans, adds plans that lie between them."""
        if (mix := self._best_mix(self.time_budget.share(0.5))) is None:
            return
        for feeder, columns, used in zip(self.feeders, self.columns.of_feeder, mix.columns, strict=True):
            if len(used) > 1:
                columns.add(feeder.scored(blends(*columns.plans[used[:2]])))

    def _for_a_knapsack(self, gap: float) -> TimeBudget:
        """Where values go in steps, a gap of less than one step is as good as none."""
        most_of_a_step = _MOST_OF_A_STEP * self.incumbent.step / (abs(self.incumbent.upper) or math.inf)
        return self.time_budget.share(0.5, gap=max(gap, most_of_a_step))

    def _choose_plans(self) -> None:
        """Chooses one known plan for each feeder."""
        if self._chosen_among == (among := (len(self.columns), self.effort, self.gap)):
            return
        self._chosen_among = among
        share_of_gap = 0.25 if self.effort == 0 else 0.1
        time_budget = self._for_a_knapsack(share_of_gap * self.gap)
        if chosen := self.columns.mix(self.weights, self.limits, self.latest_prices, time_budget, whole=True):
            plans = [own.plans[used[0]] for own, used in zip(self.columns.of_feeder, chosen.columns, strict=True)]
            self.incumbent.offer(self.columns.whole_plan(plans, chosen.ties))

    @property
    def _needs_more_labels(self) -> bool:
        """Then the gap is the bound's fault, and work on the plan would not close it."""
        beyond_the_prices = self.incumbent.upper - self.priced_value
        lost_in_labels = self.priced_value - self.priced_bound
        if self.incumbent.feasible and beyond_the_prices > lost_in_labels * (0.3 if self.is_deep else 3):
            return beyond_the_prices + lost_in_labels <= self.gap * abs(self.incumbent.upper)
        has_more = self.effort < len(_EFFORTS) - 1
        is_interim = self.gap > self.time_budget.gap
        return is_interim or (has_more and not self.time_budget.closed(self.priced_value, self.priced_bound))

    def _polish(self) -> None:
        if self.effort > 0 or not self._needs_more_labels:
            polish(self.feeders, self.incumbent, self.time_budget.share(0.2))

    def _close_gap(self) -> None:
        """Lists the feeders' plans within a margin of their best: for ever wider margins, and then ever more finely."""
        if not self.incumbent.feasible or self._needs_more_labels:
            return
        # Among few feeders, a narrow margin seldom holds a better plan. It is then tried only if a wide one fails.
        too_wide = math.inf
        roughness = self.gap
        for share in sorted(_MARGINS, key=lambda share: share * len(self.feeders) < 0.5):
            if share < too_wide and not self._is_proven_within(share):
                roughness = max(self.gap, self._gap_left / 3) if self.is_large else self.gap
                if not self._list_within(share, roughness):
                    too_wide = share
                elif share == 1.0:
                    break
        gap_before = math.inf
        while too_wide == math.inf and self.is_large and self._gap_left < _LEAST_PROGRESS * gap_before:
            gap_before = self._gap_left
            # A list's bound loses about in proportion to its roughness, and its time grows faster than that.
            roughness *= max(_MOST_REFINING, 0.8 * self.time_budget.gap / max(gap_before, 1e-12))
            if not self._list_within(1.0, roughness):
                return

    @property
    def _gap_left(self) -> float:
        return relative_gap(self.incumbent.upper, self.incumbent.bound)

    def _margin(self, share_of_gap: float) -> float:
        return share_of_gap * (self.incumbent.upper - _MOST_OF_A_STEP * self.incumbent.step - self.priced_bound)

    def _is_proven_within(self, share_of_gap: float) -> bool:
        return self.priced_bound + self._margin(share_of_gap) <= self.incumbent.bound or self._gap_left <= self.gap

    def _list_within(self, share_of_gap: float, roughness: float) -> bool:
        """Returns False if the lists grow too long. `roughness` is the gap that their tolerance is set for."""
        margin = self._margin(share_of_gap)
        if self.incumbent.settled or self.time_budget.over or not math.isfinite(margin):
            return True
        listing = Listing(self.columns, self.weights, self.limits, self.best_prices)
        pruning = listing.pruning(self._pruning(listing.weights, roughness), margin)
        by_feeder = self._solve_feeders(listing.weights, pruning)
        if any(found.bound == -math.inf for found in by_feeder):
            return False
        listed = listing.choose(by_feeder, margin, self._for_a_knapsack(self.time_budget.gap / 4))
        if listed.plan is not None:
            self.incumbent.offer(listed.plan)
        # A whole plan is made of listed ones, or else it is worse than the priced bound by at least the margin.
        self.incumbent.raise_bound(min(listed.bound, self.priced_bound + margin))
        if not self.incumbent.settled:
            self._choose_plans()
        return True
