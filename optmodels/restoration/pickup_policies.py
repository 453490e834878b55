"""How an operator brings cold load back after each outage of a simulation or a replay."""

import re
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.cold_load import build_event
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Flags, Floats, Ints
from instances.errors import InputError
from instances.restoration.problem import RestorationProblem
from optmodels.restoration.order_search import branch_and_bound
from optmodels.restoration.solver import ExactRestoration

_REMEMBERED_EVENTS = 10_000


class Pickup(NamedTuple):
    delay_hours: Floats  # by load
    breaks_limit: bool


class PickupPolicy:
    """`none`, `fixed:MINUTES` or `optimal`. Any of them first tries everything at once."""

    def __init__(self, problem: RestorationProblem, name: str) -> None:
        name = name.strip().lower()
        match = re.fullmatch(r"none|optimal|fixed:(?P<minutes>\d{1,4})", name)
        if not match:
            raise InputError(f"unknown CLPU policy {name!r}; choose none, fixed:MINUTES (such as fixed:30) or optimal")
        self.problem = problem
        self.name = name
        self.interval_minutes = int(match["minutes"] or 0)
        self._remembered: dict[tuple[bytes, float], Pickup] = {}

    def restore(self, waiting: Flags, outage_hours: float, repaired_at_hour: float, seed: int) -> Pickup:
        """With steady demand the same outage always gets the same answer, so answers are remembered."""
        outage = (waiting.tobytes(), outage_hours)
        if outage in self._remembered:
            return self._remembered[outage]
        pickup = self.decide(waiting, outage_hours, repaired_at_hour, seed)
        if not self.problem.load_model and len(self._remembered) < _REMEMBERED_EVENTS:
            self._remembered[outage] = pickup
        return pickup

    def decide(
        self, waiting: Flags, outage_hours: float, repaired_at_hour: float, seed: int, staged: bool | None = None
    ) -> Pickup:
        """`staged` overrules the power flow on whether the policy applies."""
        delay_hours = np.zeros(len(waiting))
        if not waiting.any():
            return Pickup(delay_hours, breaks_limit=False)
        # A fixed interval may run past the longest delay that an optimised plan is allowed.
        problem = self.problem.allowing(self.interval_minutes * int(waiting.sum()))
        event = build_event(problem, waiting, outage_hours, 60 * repaired_at_hour, seed)
        evaluator = RestorationEvaluator(problem, event)
        all_at_once = evaluator.idle()
        if staged is None:
            staged = evaluator.breaks_limit(all_at_once)
        if not staged or self.name == "none":
            delays = all_at_once
        elif self.name == "optimal":
            delays = _optimised_delays(evaluator)
        else:
            delays = evaluator.at_intervals(self.interval_minutes)
        delay_hours[event.waiting] = delays / 60
        return Pickup(delay_hours, evaluator.breaks_limit(delays))


def _optimised_delays(evaluator: RestorationEvaluator) -> Ints:
    """The search is limited by its nodes and not by the clock, so that a seed repeats."""
    solver = ExactRestoration(evaluator)
    incumbent = Incumbent(evaluator, Goal({evaluator.problem.settings.objective: 1.0}), TimeBudget())
    never_stop = np.zeros(1, bool)
    solver.try_simple_orders(incumbent, never_stop)
    branch_and_bound(evaluator, incumbent, never_stop, solver.quick_nodes)
    if not incumbent.feasible:
        solver.least_violating(incumbent, never_stop)
    return evaluator.minutes(np.asarray(incumbent.plan))
