"""One feeder on its own, with the limits that it shares with the others replaced by prices."""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.layout import OBJECTIVES
from instances.arrays import Flags, Floats, Ints
from instances.placement.parts import Part
from optmodels.core.cut_loop import prove
from optmodels.placement.linear_outages import LinearOutages, linear_outages
from optmodels.placement.model import PlacementModel
from optmodels.placement.tree.dominance import Pruning
from optmodels.placement.tree.programme import PricedObjective, best_plans
from optmodels.placement.tree.subtrees import Subtrees, subtrees

MAX_SITES_FOR_CUTS = 30  # beyond this, a MILP at every price is too slow to be worth trying


class FeederPlans(NamedTuple):
    """Plans with their true objectives. Each has a lower bound on the priced value of the plans that it stands for."""

    plans: Ints
    objective_values: Floats
    lower_bounds: Floats
    is_allowed: Flags  # whether it keeps the limits on devices in series

    @property
    def bound(self) -> float:
        return float(self.lower_bounds.min()) if len(self.lower_bounds) else -math.inf


class Feeder:
    """`weights` are by objective: the goal's own, plus the price of any limit on that objective."""

    def __init__(self, part: Part) -> None:
        self.decisions = part.decisions
        self.evaluator = PlacementEvaluator(part.problem)
        self.evaluator.limits = []
        self.idle = self.scored(self.evaluator.idle()[None], np.full(1, -math.inf))
        self.suits_programme = not part.problem.has_generators
        self._broken_limits: set[str] = set()

    @cached_property
    def _outages(self) -> LinearOutages:
        return linear_outages(self.evaluator)

    @cached_property
    def _subtrees(self) -> Subtrees:
        """Each limit on devices in series multiplies the labels, so it is taken in only once a plan has broken it."""
        limits = self._outages.layout.series_limits
        return subtrees(self._outages, [limit for limit in limits if limit.name in self._broken_limits])

    def scored(self, plans: Ints, lower_bounds: Floats) -> FeederPlans:
        scores = self.evaluator.score(plans)
        return FeederPlans(plans, scores.objective_values, lower_bounds, scores.violation == 0)

    def by_programme(self, weights: Floats, pruning: Pruning, stop: Flags) -> FeederPlans:
        """`pruning.tolerance` comes as a share of the feeder's value, and is spread over the programme's steps."""
        if not self.suits_programme or stop[0]:
            return self.idle
        outages = self._outages
        spending = outages.option_spending()
        objective = PricedObjective(
            load_at_risk=np.ascontiguousarray(outages.load_at_risk[..., : len(weights)] @ weights),
            option_cost=np.ascontiguousarray(spending[..., : len(weights)] @ weights),
            option_capex=spending[..., OBJECTIVES.index("capex")].copy(),
            opening_price=np.ascontiguousarray(outages.opening_price[..., : len(weights)] @ weights),
        )
        value_today = float(self.idle.objective_values[0] @ weights)
        pruning = pruning._replace(tolerance=pruning.tolerance * value_today / len(outages.layout.segments))
        layers = outages.layout.faults.layers
        while True:
            plans, costs = best_plans(self._subtrees, layers, objective, pruning, len(self.decisions), stop)
            if len(plans) == 0:
                return self.idle
            if self._subtrees.flatters_ties and (objective.load_at_risk < 0).any():
                costs[:] = -math.inf  # A tie that works can then raise the cost, so flattery gives no bound.
            found = self.scored(plans, costs + outages.constant[: len(weights)] @ weights)
            if found.is_allowed.all():
                return found
            broken = self.evaluator.other_violations(plans[np.argmin(found.is_allowed)])
            self._broken_limits |= {violation.limit for violation in broken}
            del self._subtrees

    def by_milp(self, weights: Floats, found: FeederPlans, time_budget: TimeBudget) -> FeederPlans:
        """Takes over where the programme has left a gap: with generators, Markov terms or deeply nested loops."""
        if self.suits_programme and len(self.decisions) > MAX_SITES_FOR_CUTS:
            return found
        if time_budget.over or time_budget.closed(float((found.objective_values @ weights).min()), found.bound):
            return found
        goal = Goal({name: weight for name, weight in zip(OBJECTIVES, weights, strict=False) if weight != 0})
        incumbent = Incumbent(self.evaluator, goal, time_budget)
        incumbent.offer(found.plans)
        incumbent.raise_bound(max(found.bound, 0.0))
        with suppress(OutOfTimeError):
            prove(PlacementModel(self.evaluator, time_budget), incumbent, time_budget)
        return self.scored(np.array([incumbent.plan]), np.array([incumbent.bound]))
