"""What every study's evaluator offers.

In every study a plan is a vector of small whole numbers: one choice for each decision, where 0 does nothing.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints

TOLERANCE = 1e-9  # relative; keeps rounding in a sum from breaking a limit that is met exactly


class Scores(NamedTuple):
    objective_values: Floats  # by plan and objective; a maximised objective is negated
    violation: Floats  # 0 if feasible, or else the relative excess over the limits


class Violation(NamedTuple):
    limit: str
    value: float
    allowed: float
    id: str | None = None
    month: int | None = None


class Limit(NamedTuple):
    """A cap on an objective as it is minimised, named after its setting."""

    name: str
    objective: str
    most: float


def excess(value: Floats | float, most: float) -> Floats:
    """How far a value is above its cap, as a share of the cap; 0 if it is within it."""
    over = (np.asarray(value) - most) / (abs(most) or 1.0)
    return np.where(over > TOLERANCE, over, 0.0)


def limits_given(*limits: tuple[str, str, float | None]) -> list[Limit]:
    return [Limit(name, objective, most) for name, objective, most in limits if most is not None]


class Evaluator(ABC):
    """Scores plans. Solvers only propose them; what is reported always comes from here."""

    objectives: tuple[str, ...]
    maximised: tuple[str, ...] = ()
    choices: Ints  # how many values each decision may take
    limits: list[Limit]

    @abstractmethod
    def measure(self, plans: Ints) -> Scores:
        """The objective values, and the violation of any limit that is not in `limits`."""

    def other_violations(self, plan: Ints) -> list[Violation]:
        """The breaches of any limit that is not in `limits`."""
        return []

    def step(self, objective: str) -> float:
        """An amount of which the objective is a whole multiple in every plan, or 0 if none is known."""
        return 0.0

    def score(self, plans: Ints) -> Scores:
        objective_values, violation = self.measure(np.ascontiguousarray(np.atleast_2d(plans), dtype=np.int32))
        for limit in self.limits:
            violation = violation + excess(objective_values[:, self.objectives.index(limit.objective)], limit.most)
        return Scores(objective_values, violation)

    def sign(self, objective: str) -> int:
        return -1 if objective in self.maximised else 1

    def values(self, plan: Ints) -> dict[str, float]:
        """One plan's objectives as the user reads them: a maximised one has its own sign again."""
        minimised = self.score(plan).objective_values[0].tolist()
        # Adding 0.0 turns -0.0 into 0.0.
        return {name: self.sign(name) * value + 0.0 for name, value in zip(self.objectives, minimised, strict=True)}

    def violations(self, plan: Ints) -> list[Violation]:
        values = self.values(plan)
        found = []
        for name, objective, most in self.limits:
            sign = self.sign(objective)
            if excess(sign * values[objective], most):
                found.append(Violation(name, values[objective], sign * most))
        return found + self.other_violations(plan)

    def idle(self) -> Ints:
        """The plan that does nothing."""
        return np.zeros(len(self.choices), dtype=np.int32)
