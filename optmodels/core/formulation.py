"""What every study's MILP has in common: binary choices, losses, and limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from evaluators.core.incumbent import Goal
from evaluators.core.scoring import Evaluator
from instances.arrays import Floats, Ints

Expression = Any


def dot(coefficients: Iterable[float], variables: Iterable[Any], constant: float = 0.0) -> Expression:
    """A linear expression, built without the cost of operator overloading."""
    terms = [MonomialTermExpression((float(c), v)) for c, v in zip(coefficients, variables, strict=True) if c]
    return LinearExpression([float(constant), *terms]) if terms else float(constant)


class Formulation(ABC):
    """`model.choose[decision, option]` is 1 when the plan takes that option; taking none is option 0.

    For any plan, the model's losses and limits must be able to come out no worse than the evaluator's. Its
    bound is then valid for the evaluator's objective.
    """

    is_exact = True  # the model's values equal the evaluator's
    outside_bound = math.inf  # holds for the plans that the model leaves out
    highs_options: dict[str, Any] = {}  # noqa: RUF012

    def __init__(self, evaluator: Evaluator, options: Sequence[Sequence[int]] | None = None) -> None:
        """`options` restricts each decision to some of its values."""
        self.evaluator = evaluator
        self.options = options if options is not None else [range(count) for count in evaluator.choices]
        self.pairs = [(d, int(option)) for d, allowed in enumerate(self.options) for option in allowed if option]
        self.model = model = pyo.ConcreteModel()
        model.choose = pyo.Var(self.pairs, domain=pyo.Binary)
        model.loss = pyo.Expression(pyo.Any)
        model.one_option = pyo.ConstraintList()
        self.choices = list(model.choose.values())
        for decision, allowed in enumerate(self.options):
            if 0 not in allowed:
                model.one_option.add(self.taken(decision) == 1)
            elif len(allowed) > 1:
                model.one_option.add(self.taken(decision) <= 1)

    @abstractmethod
    def build_objective(self, objective: str) -> Expression: ...

    def other_limits(self) -> list[tuple[Expression, float]]:
        """Pairs of an expression and its cap, for the limits that are not caps on a loss."""
        return []

    def refine(self, plan: Ints) -> bool:
        """Adds cuts that bring the model closer to the evaluator at this plan, if it has any."""
        return False

    def loss(self, objective: str) -> Expression:
        if objective not in self.model.loss:
            self.model.loss[objective] = self.build_objective(objective)
        return self.model.loss[objective]

    def taken(self, decision: int) -> Expression:
        return sum(self.model.choose[decision, int(option)] for option in self.options[decision] if option)

    def any_of(self, decision: int, options: Iterable[int]) -> Expression:
        """1 when the decision takes one of the options. A plain 0 or 1 if that is certain."""
        inside = set(options) & set(self.options[decision])
        if 0 not in inside:
            return sum(self.model.choose[decision, option] for option in sorted(inside))
        return 1 - self.any_of(decision, set(self.options[decision]) - inside)

    def priced(self, table: Floats) -> Expression:
        """The sum of `table[decision, option]` over the plan's choices."""
        above_idle = (table[decision, option] - table[decision, 0] for decision, option in self.pairs)
        return dot(above_idle, self.choices, table[:, 0].sum())

    def set_goal(self, goal: Goal, scale: float = 1.0, closest: bool = False) -> None:
        """Sets the objective and the limits. With `closest`, the relative excess over the limits is minimised."""
        self.model.del_component("goal")
        block = self.model.goal = pyo.Block()
        caps = [(self.loss(name), most) for name, most in goal.all_caps(self.evaluator).items()]
        limits = caps + self.other_limits()
        block.excess = pyo.Var(range(len(limits)), bounds=(0, None if closest else 0))
        block.limit = pyo.ConstraintList()
        block.excluded = pyo.ConstraintList()
        for row, (expression, most) in enumerate(limits):
            unit = (abs(most) or 1.0) / 100
            block.limit.add(expression / unit - 100 * block.excess[row] <= most / unit)
        block.zero = pyo.Var(domain=pyo.Integers, bounds=(0, 0))  # HiGHS gives no status without a variable
        objective = scale * sum(weight * self.loss(name) for name, weight in goal.weights.items()) + block.zero
        block.objective = pyo.Objective(
            expr=1e4 * sum(block.excess.values()) + 1e-6 * objective if closest else objective
        )

    def exclude(self, plan: Ints) -> None:
        signs = [-1.0 if plan[d] == option else float(plan[d] == 0) for d, option in self.pairs]
        self.model.goal.excluded.add(dot(signs, self.choices, int(np.count_nonzero(plan))) + self.model.goal.zero >= 1)

    def start_from(self, plan: Ints) -> None:
        for (decision, option), variable in zip(self.pairs, self.choices, strict=True):
            variable.set_value(int(plan[decision] == option), skip_validation=True)

    def plan_of(self, values: Floats) -> Ints:
        plan = self.evaluator.idle()
        for index in np.flatnonzero(values > 0.5):
            decision, option = self.pairs[index]
            plan[decision] = option
        return plan

    def plan(self) -> Ints:
        return self.plan_of(np.array([variable.value or 0.0 for variable in self.choices]))
