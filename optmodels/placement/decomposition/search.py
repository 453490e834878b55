"""A whole utility at once: price the shared limits, solve the feeders apart, and join their plans.

price_search.py finds the best prices and their bound. A gap remains because a feeder cannot take a mix of two plans.
It is closed by listing, for each feeder, every plan whose priced value lies within that gap of its best, and choosing
among them. docs/tree-programme.md explains each step.
"""

import math
from collections.abc import Callable

from evaluators.core.time_budget import TimeBudget, relative_gap
from optmodels.placement.decomposition.listing import Listing
from optmodels.placement.decomposition.polish import blends, polish
from optmodels.placement.decomposition.price_search import PriceSearch

_INTERIM_GAPS = (0.004, 0.001)  # Where a round takes long, these are proven first, so that a short solve has a bound.
_MARGINS = (0.03, 0.1, 0.3, 1.0)  # as shares of the gap
_MOST_REFINING = 0.25  # from the roughness of one list to that of the next
_LEAST_PROGRESS = 0.8  # A list that leaves more of the gap than this is the last of its round.


class Decomposition(PriceSearch):
    _chosen_among = (0, 0, 0.0)  # the number of columns, the effort and the gap at the last choice of plans

    def run(self) -> None:
        """Starts with few labels in the tree programme. That is quick, finds the prices, and is often enough."""
        self._recall_bounds()
        is_slow = self.is_deep or (self.is_large and any(feeder.has_more_than_devices for feeder in self.feeders))
        interim = [(0, gap) for gap in _INTERIM_GAPS if is_slow and gap > 2 * self.time_budget.gap]
        # A rough start would hand small feeders to the MILP for nothing.
        final = [(effort, self.time_budget.gap) for effort in range(0 if self.is_large else 1, len(self.efforts))]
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

    def _blend(self) -> None:
        """Where the master mixes two plans, adds plans that lie between them."""
        if (mix := self._best_mix(self.time_budget.share(0.5))) is None:
            return
        for feeder, columns, used in zip(self.feeders, self.columns.of_feeder, mix.columns, strict=True):
            if len(used) > 1:
                columns.add(feeder.scored(blends(*columns.plans[used[:2]])))

    def _for_a_knapsack(self, gap: float) -> TimeBudget:
        """Where values go in steps, a gap of less than one step is as good as none."""
        most_of_a_step = self.incumbent.leeway / (abs(self.incumbent.upper) or math.inf)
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
        has_more = self.effort < len(self.efforts) - 1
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
        return share_of_gap * (self.incumbent.upper - self.incumbent.leeway - self.priced_bound)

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
