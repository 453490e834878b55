"""Exact restoration: a short search over orders, and the search by prices where that cannot finish."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Flags
from optmodels.core.solver import ExactSolver
from optmodels.restoration.criteria import OBJECTIVE, criteria_to_beat
from optmodels.restoration.model import RestorationModel
from optmodels.restoration.order_search import branch_and_bound
from optmodels.restoration.order_walk import offer_orders, simple_orders
from optmodels.restoration.priced_search import PricedSearch

_QUICK_SEARCH_MICROSECONDS = 200_000  # at one check of a plan for each node; a node takes a few
_MAX_BISECTIONS = 20
_TIME_SHARE_TO_FIND_A_PLAN = 0.7  # if none is found by then, the rest is for the plan that comes closest


class ExactRestoration(ExactSolver):
    evaluator: RestorationEvaluator

    def formulate(self, time_budget: TimeBudget) -> RestorationModel:
        return RestorationModel(self.evaluator, time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        incumbent.raise_bound(0.0)
        if incumbent.settled or not len(self.evaluator.choices):
            incumbent.raise_bound(math.inf)
            return
        if not incumbent.feasible:  # in a very large case, one order may be all that there is time for
            time_budget.share(0.8).supervise(partial(self._try_first_order, incumbent))
        time_budget.share(0.15).supervise(partial(self.try_simple_orders, incumbent))
        quick_search = partial(branch_and_bound, self.evaluator, incumbent, max_nodes=self.quick_nodes)
        time_budget.share(0.05).supervise(quick_search)
        if incumbent.settled or time_budget.over:
            return
        if not incumbent.feasible:
            with suppress(OutOfTimeError):
                PricedSearch(self.evaluator, incumbent, time_budget.share(_TIME_SHARE_TO_FIND_A_PLAN)).run()
        if incumbent.feasible and not incumbent.settled:
            PricedSearch(self.evaluator, incumbent, time_budget).run()

    def _try_first_order(self, incumbent: Incumbent, stop: Flags) -> None:
        weight = criteria_to_beat(self.evaluator, incumbent).per_minute[OBJECTIVE]
        offer_orders(self.evaluator, incumbent, simple_orders(self.evaluator.event, weight)[:1], stop)

    def try_simple_orders(self, incumbent: Incumbent, stop: Flags, allowed: float = TOLERANCE) -> None:
        """Offers the plans of some rules of thumb, and the earliest pickups in the order of the incumbent's plan."""
        weight = criteria_to_beat(self.evaluator, incumbent).per_minute[OBJECTIVE]
        priorities = simple_orders(self.evaluator.event, weight)
        if incumbent.plan is not None and incumbent.plan.any():
            priorities = np.vstack((incumbent.plan, priorities))
        offer_orders(self.evaluator, incumbent, priorities, stop, allowed)

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        time_budget.supervise(partial(self.least_violating, incumbent))

    def least_violating(self, incumbent: Incumbent, stop: Flags) -> None:
        """Bisects on how far the limits may be exceeded, between an excess that found no plan and the best plan's."""
        too_tight = 0.0
        for _ in range(_MAX_BISECTIONS):
            if stop[0] or incumbent.violation - too_tight < 1e-3 * incumbent.violation:
                return
            # A collapsed power flow has a huge excess, so the trials grow from below instead of halving that.
            allowed = min((too_tight + incumbent.violation) / 2, 4 * too_tight + 0.5)
            self.try_simple_orders(incumbent, stop, allowed)
            branch_and_bound(self.evaluator, incumbent, stop, self.quick_nodes // 10, allowed)
            if incumbent.violation > allowed:
                too_tight = allowed

    @property
    def quick_nodes(self) -> int:
        """The nodes of a search of about a second, the same on every machine, and enough for one whole order."""
        one_whole_order = len(self.evaluator.choices) + 1
        return int(_QUICK_SEARCH_MICROSECONDS / self.evaluator.plan_microseconds) + one_whole_order
