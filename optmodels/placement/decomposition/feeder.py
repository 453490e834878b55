"""One feeder on its own, with the limits that it shares with the others replaced by prices."""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.network.optional_ties import UNDECIDED
from evaluators.placement.series import count_on_the_way
from evaluators.placement.split import NetworkEvaluator
from instances.arrays import Flags, Floats, Ints
from optmodels.core.cut_loop import prove
from optmodels.placement.decomposition.feeder_programme import FeederProgramme
from optmodels.placement.decomposition.supplies import Supplies
from optmodels.placement.linear_outages import LinearOutages
from optmodels.placement.model import PlacementModel
from optmodels.placement.tree.dominance import Pruning

MAX_SITES_FOR_CUTS = 30  # beyond this, a MILP at every price is too slow to be worth trying
_SLACK_OF_A_SEARCH = 0.05  # as a share of the tolerance, of which the labels too lose only a small part


class FeederPlans(NamedTuple):
    """Plans with their true objectives. Each has a lower bound on the priced value of the plans that it stands for."""

    plans: Ints
    objective_values: Floats
    lower_bounds: Floats
    is_allowed: Flags  # whether it keeps the limits on devices in series
    ties: Ints  # by plan and shared tie: the option of the plans that it stands for, or UNDECIDED for any

    @property
    def bound(self) -> float:
        return float(self.lower_bounds.min()) if len(self.lower_bounds) else -math.inf

    def within(self, margin: float, weights: Floats) -> "FeederPlans":
        """Without those that are proven worse than the best plan by more than the margin."""
        best = (self.objective_values @ weights)[self.is_allowed].min(initial=math.inf)
        is_kept = self.lower_bounds <= best + margin
        return FeederPlans(*(field[is_kept] for field in self))


class _NewLimitsError(Exception):
    """A plan has broken a limit on devices in series that the programme had left out."""


class Feeder:
    """`weights` are by objective: the goal's own, plus the price of any limit on that objective."""

    def __init__(self, whole: NetworkEvaluator, number: int, model: type[PlacementModel]) -> None:
        """It is that part of the whole's `split`."""
        self.evaluator = whole.split.evaluators[number]
        self.decisions = whole.split.decisions[number]
        self.model = model
        self.shared = np.flatnonzero(whole.split.is_shared[self.decisions])  # its own numbers for the shared ties
        self._tie_spending = {tie: whole.spending_of(self.decisions[tie]) for tie in self.shared.tolist()}
        self.idle = self.scored(self.evaluator.idle()[None])
        self._broken_limits: set[str] = set()

    @cached_property
    def _outages(self) -> LinearOutages:
        return self.model.outages_of(self.evaluator)

    @cached_property
    def _programme(self) -> FeederProgramme:
        """Each limit on devices in series multiplies the labels, so it is taken in only once a plan has broken it."""
        return FeederProgramme(self.evaluator, self._outages, self._broken_limits)

    @property
    def has_supplies(self) -> bool:
        """Whether generators or ties are on offer in it."""
        return len(self._outages.supply_decisions) > 0

    @property
    def has_more_than_devices(self) -> bool:
        return len(self.decisions) > len(self.evaluator.layout.tree.option_kind)

    @cached_property
    def depth(self) -> int:
        """The most segments on one way from the source."""
        parent = self.evaluator.layout.segments.parent
        return int(count_on_the_way(parent, np.ones((1, len(parent)), bool)).max())

    def scored(self, plans: Ints, lower_bounds: Floats | None = None) -> FeederPlans:
        """With no bounds, each plan stands for all the feeder's plans, and proves nothing of them."""
        ties = plans[:, self.shared]
        if lower_bounds is None:
            lower_bounds, ties = np.full(len(plans), -math.inf), np.full_like(ties, UNDECIDED)
        plans = np.maximum(plans, 0)  # An undecided supply is not bought.
        scores = self.evaluator.score(plans)
        return FeederPlans(plans, scores.objective_values, lower_bounds, scores.violation == 0, ties)

    def by_programme(self, weights: Floats, pruning: Pruning, stop: Flags, near: Ints | None = None) -> FeederPlans:
        """With `near`, it keeps close to that plan's supplies. That is quicker, but gives no bound if it has any."""
        while not stop[0]:
            try:
                return self._solved(weights, pruning, stop, near)
            except _NewLimitsError:
                del self._programme
        return self.idle

    def _check_limits(self, plans: Ints) -> None:
        if len(self._broken_limits) < len(self._outages.layout.series_limits) and len(plans):
            plans = np.maximum(plans, 0)
            worst = plans[np.argmax(self.evaluator.score(plans).violation)]
            if new := {violation.limit for violation in self.evaluator.other_violations(worst)} - self._broken_limits:
                self._broken_limits |= new
                raise _NewLimitsError

    def _solved(self, weights: Floats, pruning: Pruning, stop: Flags, near: Ints | None) -> FeederPlans:
        """`pruning.tolerance` comes as a share of the feeder's value, and is spread over the programme's steps."""
        outages = self._outages
        programme = self._programme
        objective = programme.priced(weights, pruning)
        tolerance = pruning.tolerance * abs(float(self.idle.objective_values[0] @ weights))
        steps = len(outages.layout.segments) + len(outages.sources.segment)
        pruning = pruning._replace(tolerance=tolerance / steps)
        constant = outages.constant @ weights
        without_a_list = Pruning(pruning.tolerance, pruning.most_labels)
        untracked = programme.priced(weights, without_a_list) if pruning.margin > 0 else objective

        def solve(choices: list[Ints]) -> list[tuple[Ints, Floats]]:
            """Only the plans with every supply decided are worth listing."""
            if UNDECIDED in choices[0]:
                found = programme.solve(untracked, choices, without_a_list, stop)
            else:
                found = programme.solve(objective, choices, pruning, stop)
            self._check_limits(np.concatenate([plans for plans, _ in found]))
            return [(plans, costs + constant) for plans, costs in found]

        if not self.has_supplies:
            [(plans, bounds)] = solve([self.evaluator.idle()])
            return self.scored(plans, bounds) if len(plans) else self.idle
        guessed_prices = {tie: spending @ weights / 2 for tie, spending in self._tie_spending.items()}
        supplies = Supplies(self.evaluator, outages.supply_decisions, weights, guessed_prices, solve)
        if near is not None:
            return self.scored(supplies.near(near))
        is_listing = pruning.margin > 0
        slack = pruning.margin if is_listing else -_SLACK_OF_A_SEARCH * tolerance
        nodes, beyond = supplies.cover(pruning.most_labels, slack)
        if not is_listing:
            nodes += beyond
        elif not all(node.is_leaf for node in nodes):
            return self.idle
        return self.scored(np.concatenate([node.plans for node in nodes]), np.concatenate([n.bounds for n in nodes]))

    def by_milp(self, weights: Floats, found: FeederPlans, time_budget: TimeBudget) -> FeederPlans:
        """Takes over where the programme has left a gap in a small feeder: with Markov terms or deeply nested loops."""
        if len(self.decisions) > MAX_SITES_FOR_CUTS or len(self.shared) > 0:
            return found
        if time_budget.over or time_budget.closed(float((found.objective_values @ weights).min()), found.bound):
            return found
        goal = Goal({name: weight for name, weight in zip(self.evaluator.objectives, weights, strict=True) if weight})
        incumbent = Incumbent(self.evaluator, goal, time_budget)
        incumbent.offer(found.plans)
        incumbent.raise_bound(max(found.bound, np.minimum(self.evaluator.spending @ weights, 0.0).sum()))
        with suppress(OutOfTimeError):
            prove(self.model(self.evaluator, time_budget), incumbent, time_budget)
        return self.scored(np.array([incumbent.plan]), np.array([incumbent.bound]))
