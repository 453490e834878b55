"""Exact restoration: a search over orders, and the time-indexed MILP where that cannot finish."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.restoration.cold_load import NOT_YET
from evaluators.restoration.evaluator import RestorationEvaluator
from evaluators.restoration.pickup_orders import search_orders
from instances.arrays import Flags, Floats
from optmodels.core import highs
from optmodels.core.cut_loop import prove
from optmodels.core.solver import ExactSolver
from optmodels.restoration.model import RestorationModel

_QUICK_NODES = 20_000
_MAX_COEFFICIENTS = 200_000
_MAX_LOADS_TO_FINISH = 24


class ExactRestoration(ExactSolver):
    evaluator: RestorationEvaluator

    def formulate(self, time_budget: TimeBudget) -> RestorationModel:
        return RestorationModel(self.evaluator, np.arange(self.evaluator.choices.max(initial=1)), time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        incumbent.raise_bound(0.0)
        if incumbent.settled or not len(self.evaluator.choices):
            incumbent.raise_bound(math.inf)
            return
        self.try_simple_orders(incumbent)
        small = len(self.evaluator.choices) <= _MAX_LOADS_TO_FINISH
        stages = ((self._branch, 0.3 if small else 0.02), (self._relax, 0.5), (self._improve, 0.7), (self._branch, 1.0))
        for stage, share in stages if small else stages[:-1]:
            if not incumbent.settled:
                with suppress(OutOfTimeError):
                    stage(incumbent, time_budget.share(share))

    def try_simple_orders(self, incumbent: Incumbent, allowed: float = TOLERANCE) -> None:
        """Cheapest first, by a load's own cold load per unit of weight or by that of all below it; or by place."""
        event = self.evaluator.event
        weight, cold_kw = (self._weights(incumbent)[0] + 1e-12, event.thermostatic_kw.mean(axis=0)[event.waiting])
        family = np.array([cold_kw, weight])
        for i in reversed(range(len(weight))):
            family[:, event.node == event.node_above[i]] += family[:, i, None]
        keys = np.array([cold_kw / weight, family[0] / family[1], -cold_kw, np.arange(len(weight))])
        incumbent.offer(self.evaluator.from_orders(keys, allowed))

    def _weights(self, incumbent: Incumbent) -> Floats:
        evaluator, goal = self.evaluator, incumbent.goal
        capped = [evaluator.objectives.index(name) for name in goal.caps]
        return np.vstack((goal.vector(evaluator) @ evaluator.per_minute, evaluator.per_minute[capped]))

    def branch(self, incumbent: Incumbent, stop: Flags, nodes: int = 2**62, allowed: float = TOLERANCE) -> bool:
        """Offers the best order that it finds, and returns whether there was one."""
        evaluator, exact = self.evaluator, allowed == TOLERANCE
        caps = np.array(list(incumbent.goal.caps.values()))
        ceilings = np.append(incumbent.upper * (1 - 1e-12), caps + np.abs(caps) * TOLERANCE)
        weights = self._weights(incumbent)
        delays, finished, used = search_orders(
            evaluator.circuit, evaluator.event, weights, ceilings, allowed, nodes, stop
        )
        incumbent.time_budget.count(used)
        if found := delays[0] != NOT_YET:
            incumbent.offer(delays // evaluator.event.step_minutes)
        if finished and exact and (incumbent.feasible or not found):
            incumbent.raise_bound(math.inf)
        return bool(found)

    def _branch(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        time_budget.supervise(partial(self.branch, incumbent))

    def _improve(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """Local search on the order: moves a load to another place, or swaps two."""
        rng, count, stale = np.random.default_rng(time_budget.seed), len(self.evaluator.choices), 0
        while incumbent.plan is not None and not time_budget.over and stale < 2 * count:
            before, rows = (incumbent.violation, incumbent.value), np.arange(32)
            keys = np.tile(np.argsort(np.argsort(incumbent.plan + rng.random(count) / 2)), (32, 1)).astype(float)
            one, other = rng.integers(count, size=(2, 32))
            moved = keys[rows, one]
            keys[rows, one] = keys[rows, other] + rng.choice([-0.5, 0.5], 32)
            keys[rows[:16], other[:16]] = moved[:16]
            incumbent.offer(self.evaluator.from_orders(keys))
            stale = stale + 1 if (incumbent.violation, incumbent.value) == before else 0

    def _relax(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        evaluator = self.evaluator
        steps, intervals = (
            int(evaluator.choices[0]),
            int(np.clip((_MAX_COEFFICIENTS / len(evaluator.choices)) ** 0.5, 3, 80)),
        )
        if steps <= intervals:
            prove(self.whole(time_budget), incumbent, time_budget)
            return
        latest = min(steps - 1, int(incumbent.plan.max() * 1.2) + 1) if incumbent.plan is not None else steps - 1
        model = RestorationModel(evaluator, np.unique([0, *np.linspace(1, latest, intervals).astype(int)]), time_budget)
        model.set_goal(incumbent.goal)
        # On a coarse grid, branching adds next to nothing to the linear relaxation's bound.
        outcome = highs.solve(model.model, time_budget, solve_relaxation=True)
        if outcome.found:
            incumbent.offer(evaluator.from_orders(model.mean_delays()))
        incumbent.raise_bound(outcome.bound)

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        time_budget.supervise(partial(self.least_violating, incumbent))

    def least_violating(self, incumbent: Incumbent, stop: Flags) -> None:
        """Bisects on how far the limits may be exceeded."""
        too_tight = 0.0
        for _ in range(20):
            allowed = min((too_tight + incumbent.violation) / 2, 4 * too_tight + 0.5)
            if stop[0] or incumbent.violation - too_tight < 1e-3 * incumbent.violation:
                return
            self.try_simple_orders(incumbent, allowed)
            self.branch(incumbent, stop, self.quick_nodes // 10, allowed)
            too_tight = allowed if incumbent.violation > allowed else too_tight

    @property
    def quick_nodes(self) -> int:
        """A search of about a second, the same on every machine."""
        return (
            int(10 * _QUICK_NODES / (self.evaluator.flow_microseconds * len(self.evaluator.choices)))
            + len(self.evaluator.choices)
            + 1
        )
