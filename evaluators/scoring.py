"""What every study's evaluator offers, and what every solver is asked.

In every study a plan is a vector of small whole numbers: one choice for each decision, where 0 does nothing.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evaluators.effort import Effort
from instances.arrays import Floats, Ints

TOLERANCE = 1e-9  # relative; keeps rounding in a sum from breaking a limit that is met exactly


class Scores(NamedTuple):
    losses: Floats  # by plan and objective; a maximised objective is negated
    violation: Floats  # 0 if feasible, or else the relative excess over the limits


class Violation(NamedTuple):
    limit: str
    value: float
    allowed: float
    id: str | None = None
    month: int | None = None


class Limit(NamedTuple):
    """A cap on a loss, named after its setting."""

    name: str
    objective: str
    most: float


def excess(value: Floats | float, most: float) -> Floats:
    over = (np.asarray(value) - most) / (abs(most) or 1.0)
    return np.where(over > TOLERANCE, over, 0.0)


def limits_given(*limits: tuple[str, str, float | None]) -> list[Limit]:
    return [Limit(name, objective, most) for name, objective, most in limits if most is not None]


class Evaluator(ABC):
    objectives: tuple[str, ...]
    maximised: tuple[str, ...] = ()
    choices: Ints  # how many values each decision may take
    limits: list[Limit]

    @abstractmethod
    def measure(self, plans: Ints) -> Scores:
        """The losses, and the violation of any limit that is not in `limits`."""

    def other_violations(self, plan: Ints) -> list[Violation]:
        return []

    def score(self, plans: Ints) -> Scores:
        losses, violation = self.measure(np.ascontiguousarray(np.atleast_2d(plans), dtype=np.int32))
        for limit in self.limits:
            violation = violation + excess(losses[:, self.objectives.index(limit.objective)], limit.most)
        return Scores(losses, violation)

    def sign(self, objective: str) -> int:
        return -1 if objective in self.maximised else 1

    def values(self, plan: Ints) -> dict[str, float]:
        losses = self.score(plan).losses[0].tolist()
        return {name: self.sign(name) * loss + 0.0 for name, loss in zip(self.objectives, losses, strict=True)}

    def violations(self, plan: Ints) -> list[Violation]:
        values = self.values(plan)
        return [
            Violation(name, values[objective], self.sign(objective) * most)
            for name, objective, most in self.limits
            if excess(self.sign(objective) * values[objective], most)
        ] + self.other_violations(plan)

    def idle(self) -> Ints:
        return np.zeros(len(self.choices), dtype=np.int32)


@dataclass(frozen=True)
class Goal:
    """Minimise a weighted sum of losses, under the case's limits and these further caps."""

    weights: Mapping[str, float]
    caps: Mapping[str, float] = field(default_factory=dict)

    def vector(self, evaluator: Evaluator) -> Floats:
        return np.array([self.weights.get(name, 0.0) for name in evaluator.objectives])

    def all_caps(self, evaluator: Evaluator) -> dict[str, float]:
        caps = dict(self.caps)
        for _, objective, most in evaluator.limits:
            caps[objective] = min(most, caps.get(objective, math.inf))
        return caps


class Incumbent:
    """The best plan so far as the evaluator sees it, and the best bound. Every exact solver returns one."""

    def __init__(self, evaluator: Evaluator, goal: Goal, effort: Effort) -> None:
        self.evaluator, self.goal, self.effort = evaluator, goal, effort
        self.plan: Ints | None = None
        self.value = self.violation = math.inf
        self.bound = -math.inf  # infinite once no feasible plan is proven to exist

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def upper(self) -> float:
        return self.value if self.feasible else math.inf

    @property
    def settled(self) -> bool:
        return self.bound == math.inf or self.effort.closed(self.upper, self.bound)

    def judge(self, plans: Ints) -> tuple[Floats, Floats]:
        losses, violation = self.evaluator.score(plans)
        self.effort.count(len(losses))
        for name, most in self.goal.caps.items():
            violation = violation + excess(losses[:, self.evaluator.objectives.index(name)], most)
        return losses @ self.goal.vector(self.evaluator), violation

    def offer(self, plans: Ints) -> None:
        """Scores the plans, and keeps the best if it is better."""
        self.consider(np.atleast_2d(plans), *self.judge(plans))

    def consider(self, plans: Ints, values: Floats, violation: Floats) -> None:
        best = int(np.lexsort((values, violation))[0])
        if (violation[best], values[best]) < (self.violation, self.value):
            self.plan, self.value, self.violation = (plans[best].copy(), float(values[best]), float(violation[best]))
            self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        self.bound = float(min(max(self.bound, bound), self.upper))
        self.effort.report(self.upper, self.bound if self.bound < math.inf else -math.inf)
