"""How an operator brings cold load back after each outage of a simulation or a replay."""

import re

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.cold_load import build_event, new_work, worst_excess
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Flags, Floats, Ints
from instances.errors import InputError
from instances.restoration.problem import RestorationProblem
from optmodels.restoration.solver import ExactRestoration

_REMEMBERED_EVENTS = 10_000


class PickupPolicy:
    """`none`, `fixed:MINUTES` or `optimal`. Any of them first tries everything at once."""

    def __init__(self, feeder: RestorationProblem, name: str) -> None:
        match = re.fullmatch(r"none|optimal|fixed:(\d{1,4})", name := name.strip().lower())
        if not match:
            raise InputError(f"unknown CLPU policy {name!r}; choose none, fixed:MINUTES (such as fixed:30) or optimal")
        self.feeder, self.name, self.interval_minutes = feeder, name, int(match[1] or 0)
        self._known: dict[tuple[bytes, float], tuple[Floats, bool]] = {}

    def restore(self, waiting: Flags, outage_hours: float, repaired_at_hour: float, seed: int) -> tuple[Floats, bool]:
        key = waiting.tobytes(), outage_hours
        if key in self._known:
            return self._known[key]
        answer = self.decide(waiting, outage_hours, repaired_at_hour, seed)
        if not self.feeder.load_model and len(self._known) < _REMEMBERED_EVENTS:
            self._known[key] = answer
        return answer

    def decide(
        self, waiting: Flags, outage_hours: float, repaired_at_hour: float, seed: int, staged: bool | None = None
    ) -> tuple[Floats, bool]:
        """`staged` overrules the power flow on whether the policy applies."""
        hours = np.zeros(len(waiting))
        if not waiting.any():
            return hours, False
        # A fixed interval may run past the longest delay that an optimised plan is allowed.
        feeder = self.feeder.allowing(self.interval_minutes * int(waiting.sum()))
        evaluator = RestorationEvaluator(
            feeder, build_event(feeder, waiting, outage_hours, 60 * repaired_at_hour, seed)
        )
        delays = evaluator.idle()
        if (_breaks(evaluator, delays) if staged is None else staged) and self.name != "none":
            delays = _optimised(evaluator) if self.name == "optimal" else evaluator.at_intervals(self.interval_minutes)
        hours[evaluator.event.waiting] = delays / 60
        return hours, _breaks(evaluator, delays)


def _breaks(evaluator: RestorationEvaluator, delays: Ints) -> bool:
    return worst_excess(evaluator.circuit, evaluator.event, delays, TOLERANCE, new_work(evaluator.circuit)) > 0


def _optimised(evaluator: RestorationEvaluator) -> Ints:
    """The search is limited by its nodes and not by the clock, so that a seed repeats."""
    solver, never = ExactRestoration(evaluator), np.zeros(1, bool)
    incumbent = Incumbent(evaluator, Goal({evaluator.feeder.settings.objective: 1.0}), TimeBudget())
    solver.try_simple_orders(incumbent)
    solver.branch(incumbent, never, solver.quick_nodes)
    if not incumbent.feasible:
        solver.least_violating(incumbent, never)
    return evaluator.minutes(np.asarray(incumbent.plan))
