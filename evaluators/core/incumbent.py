"""What a solver is asked, and the best answer so far."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from evaluators.core.scoring import Evaluator, excess
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints


@dataclass(frozen=True)
class Goal:
    """Minimise a weighted sum of objectives, under the case's limits and these further caps."""

    weights: Mapping[str, float]
    caps: Mapping[str, float] = field(default_factory=dict)

    def vector(self, evaluator: Evaluator) -> Floats:
        """The weights in the order of the evaluator's objectives."""
        return np.array([self.weights.get(name, 0.0) for name in evaluator.objectives])

    def step(self, evaluator: Evaluator) -> float:
        """An amount of which every plan's value is a whole multiple, or 0 if none is known."""
        steps = [abs(weight) * evaluator.step(name) for name, weight in self.weights.items() if weight]
        return steps[0] if len(steps) == 1 else 0.0

    def all_caps(self, evaluator: Evaluator) -> dict[str, float]:
        """For each capped objective, the tighter of the case's limit and this goal's cap."""
        caps = dict(self.caps)
        for _, objective, most in evaluator.limits:
            caps[objective] = min(most, caps.get(objective, math.inf))
        return caps


class Incumbent:
    """The best plan so far as the evaluator sees it, and the best bound. Every exact solver returns one."""

    def __init__(self, evaluator: Evaluator, goal: Goal, time_budget: TimeBudget) -> None:
        self.evaluator = evaluator
        self.goal = goal
        self.time_budget = time_budget
        self.plan: Ints | None = None
        self.value = math.inf
        self.violation = math.inf
        self.bound = -math.inf  # infinite once no feasible plan is proven to exist
        self.step = goal.step(evaluator)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def upper(self) -> float:
        """The upper bound on the optimum that the plan gives."""
        return self.value if self.feasible else math.inf

    @property
    def settled(self) -> bool:
        """Whether the plan is proven optimal, or it is proven that no plan is feasible."""
        return self.bound == math.inf or self.time_budget.closed(self.upper, self.bound)

    def judge(self, plans: Ints) -> tuple[Floats, Floats]:
        """Each plan's value under the goal, and its violation of the limits and the caps."""
        objective_values, violation = self.evaluator.score(plans)
        self.time_budget.count(len(objective_values))
        for name, most in self.goal.caps.items():
            violation = violation + excess(objective_values[:, self.evaluator.objectives.index(name)], most)
        return objective_values @ self.goal.vector(self.evaluator), violation

    def offer(self, plans: Ints) -> None:
        """Scores the plans, and keeps the best if it is better."""
        self.consider(np.atleast_2d(plans), *self.judge(plans))

    def consider(self, plans: Ints, values: Floats, violation: Floats) -> None:
        """As `offer`, for plans that are scored already. Less violation wins, and then the lower value."""
        best = int(np.lexsort((values, violation))[0])
        if (violation[best], values[best]) < (self.violation, self.value):
            self.plan = plans[best].copy()
            self.value = float(values[best])
            self.violation = float(violation[best])
            self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        """No plan lies between two steps, so a bound that is clearly past one goes up to the next."""
        if self.step > 0 and math.isfinite(bound):
            bound = max(bound, self.step * math.ceil((bound - self._doubt(bound)) / self.step))
        self.bound = float(min(max(self.bound, bound), self.upper))
        self.time_budget.report(self.upper, self.bound if self.bound < math.inf else -math.inf)

    @property
    def leeway(self) -> float:
        """A bound that is this far below the plan's value goes up to it."""
        return max(0.0, 0.9 * self.step - self._doubt(self.upper))

    def _doubt(self, bound: float) -> float:
        """By how much a solver's tolerances may have overstated a bound."""
        return max(0.01 * self.step, 1e-6 * abs(bound))
