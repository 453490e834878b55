"""Exact restoration: a search over orders, and the time-indexed MILP where that cannot finish."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Flags, Floats, Ints
from optmodels.core import highs
from optmodels.core.cut_loop import prove
from optmodels.core.local_search import improve
from optmodels.core.solver import ExactSolver
from optmodels.restoration.model import RestorationModel
from optmodels.restoration.order_search import OBJECTIVE, Criteria, search_orders

_MAX_LOADS_TO_FINISH = 24  # with more, branch and bound has no hope of finishing
_ANY_NUMBER_OF_NODES = 2**62
_QUICK_SEARCH_MICROSECONDS = 200_000  # at one check of a plan for each node; a node takes a few
_NEIGHBOURS_PER_ROUND = 32
_MAX_COEFFICIENTS = 200_000  # the MILP has about loads * intervals^2 of them
_MIN_INTERVALS = 3
_MAX_INTERVALS = 80
_MAX_BISECTIONS = 20

_Stage = Callable[[Incumbent, TimeBudget], None]


class ExactRestoration(ExactSolver):
    evaluator: RestorationEvaluator

    def formulate(self, time_budget: TimeBudget) -> RestorationModel:
        every_step = np.arange(self.evaluator.choices.max(initial=1))
        return RestorationModel(self.evaluator, every_step, time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        incumbent.raise_bound(0.0)
        if incumbent.settled or not len(self.evaluator.choices):
            _mark_proven(incumbent)
            return
        self.try_simple_orders(incumbent)
        for stage, share_of_time_left in self._stages():
            if not incumbent.settled:
                with suppress(OutOfTimeError):
                    stage(incumbent, time_budget.share(share_of_time_left))

    def _stages(self) -> list[tuple[_Stage, float]]:
        if len(self.evaluator.choices) <= _MAX_LOADS_TO_FINISH:
            return [(self._branch, 0.3), (self._bound_by_milp, 0.5), (self._improve, 0.7), (self._branch, 1.0)]
        return [(self._branch, 0.02), (self._bound_by_milp, 0.5), (self._improve, 0.7)]

    def try_simple_orders(self, incumbent: Incumbent, allowed: float = TOLERANCE) -> None:
        """Offers the plans of four rules of thumb. A load's weight is what a minute of its delay costs."""
        event = self.evaluator.event
        weight = self._per_minute(incumbent.goal)[OBJECTIVE] + 1e-12
        thermostatic_kw = event.thermostatic_kw.mean(axis=0)[event.waiting]
        least_kw_per_weight = thermostatic_kw / weight
        the_same_with_all_below = self._with_loads_below(thermostatic_kw) / self._with_loads_below(weight)
        largest_first = -thermostatic_kw
        along_the_feeder = np.arange(len(weight))
        priorities = np.array([least_kw_per_weight, the_same_with_all_below, largest_first, along_the_feeder])
        incumbent.offer(self.evaluator.from_orders(priorities, allowed))

    def _with_loads_below(self, amounts: Floats) -> Floats:
        """Adds to each load's amount those of the loads that wait for it."""
        event = self.evaluator.event
        totals = amounts.copy()
        for load in reversed(range(len(totals))):
            totals[event.node == event.node_above[load]] += totals[load]
        return totals

    def _per_minute(self, goal: Goal) -> Floats:
        """What a minute of each load's delay adds to the objective, and then to each capped measure."""
        evaluator = self.evaluator
        capped = [evaluator.objectives.index(name) for name in goal.caps]
        return np.vstack((goal.vector(evaluator) @ evaluator.per_minute, evaluator.per_minute[capped]))

    def branch_and_bound(
        self, incumbent: Incumbent, stop: Flags, max_nodes: int = _ANY_NUMBER_OF_NODES, allowed: float = TOLERANCE
    ) -> None:
        """Offers the best order that it finds. If it finishes under the true limits, that is a proof."""
        evaluator = self.evaluator
        caps = np.array(list(incumbent.goal.caps.values()))
        just_below_best = incumbent.upper * (1 - 1e-12)
        criteria = Criteria(
            self._per_minute(incumbent.goal), np.append(just_below_best, caps + np.abs(caps) * TOLERANCE)
        )
        result = search_orders(evaluator.circuit, evaluator.event, criteria, allowed, max_nodes, stop)
        incumbent.time_budget.count(result.nodes)
        if result.found:
            incumbent.offer(result.delays // evaluator.event.step_minutes)
        evaluator_agrees = incumbent.feasible or not result.found
        if result.finished and allowed == TOLERANCE and evaluator_agrees:
            _mark_proven(incumbent)

    def _branch(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        time_budget.supervise(partial(self.branch_and_bound, incumbent))

    def _improve(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        neighbours = partial(self._neighbouring_plans, np.random.default_rng(time_budget.seed))
        improve(incumbent, neighbours, time_budget, patience=2 * len(self.evaluator.choices))

    def _neighbouring_plans(self, random: np.random.Generator, plan: Ints) -> Ints:
        """Each moves one load next to another in the plan's order. In half of them the other takes its old place."""
        ties_broken = plan + random.random(len(plan)) / 2
        place = np.argsort(np.argsort(ties_broken))
        priorities = np.tile(place, (_NEIGHBOURS_PER_ROUND, 1)).astype(float)
        moved, other = random.integers(len(plan), size=(2, _NEIGHBOURS_PER_ROUND))
        before_or_after = random.choice([-0.5, 0.5], _NEIGHBOURS_PER_ROUND)
        neighbours = np.arange(_NEIGHBOURS_PER_ROUND)
        priorities[neighbours, moved] = place[other] + before_or_after
        swaps = neighbours[: _NEIGHBOURS_PER_ROUND // 2]
        priorities[swaps, other[swaps]] = place[moved[swaps]]
        return self.evaluator.from_orders(priorities)

    def _bound_by_milp(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """Solves the whole MILP if it is small, or else its linear relaxation on a coarse grid."""
        evaluator = self.evaluator
        delays_on_offer = int(evaluator.choices[0])
        intervals = int(np.clip((_MAX_COEFFICIENTS / len(evaluator.choices)) ** 0.5, _MIN_INTERVALS, _MAX_INTERVALS))
        if delays_on_offer <= intervals:
            prove(self.whole(time_budget), incumbent, time_budget)
            return
        # The grid is spent on the time that a good plan needs. Its last interval covers all later delays.
        last_start = delays_on_offer - 1
        if incumbent.plan is not None:
            last_start = min(last_start, int(incumbent.plan.max() * 1.2) + 1)
        grid = np.unique([0, *np.linspace(1, last_start, intervals).astype(int)])
        model = RestorationModel(evaluator, grid, time_budget)
        model.set_goal(incumbent.goal)
        # On a coarse grid, branching adds next to nothing to the linear relaxation's bound.
        outcome = highs.solve(model.model, time_budget, solve_relaxation=True)
        if outcome.found:
            incumbent.offer(evaluator.from_orders(model.mean_delays()))
        incumbent.raise_bound(outcome.bound)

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
            self.try_simple_orders(incumbent, allowed)
            self.branch_and_bound(incumbent, stop, self.quick_nodes // 10, allowed)
            if incumbent.violation > allowed:
                too_tight = allowed

    @property
    def quick_nodes(self) -> int:
        """The nodes of a search of about a second, the same on every machine, and enough for one whole order."""
        one_whole_order = len(self.evaluator.choices) + 1
        return int(_QUICK_SEARCH_MICROSECONDS / self.evaluator.plan_microseconds) + one_whole_order


def _mark_proven(incumbent: Incumbent) -> None:
    """No better plan exists. The incumbent lowers an infinite bound to its own value, if it is feasible."""
    incumbent.raise_bound(math.inf)
