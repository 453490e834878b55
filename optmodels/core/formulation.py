"""What every study's mixed-integer linear programme (MILP) has in common: binary choices, objectives and limits."""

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
    """A study's Pyomo model. The study adds its own variables and constraints to those that are built here.

    `model.choose[decision, option]` is 1 when the plan takes that option. Option 0, which does nothing, has no
    variable: a decision takes it by taking no other.

    For any plan, the model's objectives and limits must be able to come out no worse than the evaluator's. The
    model's bound is then valid for the evaluator's objective.
    """

    is_exact = True  # whether the model's values equal the evaluator's
    outside_bound = math.inf  # a lower bound on the plans that the model leaves out
    highs_options: dict[str, Any] = {}  # noqa: RUF012

    def __init__(self, evaluator: Evaluator, options: Sequence[Sequence[int]] | None = None) -> None:
        """`options` restricts each decision to some of its values."""
        self.evaluator = evaluator
        self.options = options if options is not None else [range(count) for count in evaluator.choices]
        self.pairs = [
            (decision, int(option)) for decision, allowed in enumerate(self.options) for option in allowed if option
        ]
        self.model = pyo.ConcreteModel()
        _add_choices(self)
        _add_one_option_for_each_decision(self)
        self.model.objective_value = pyo.Expression(pyo.Any)  # by objective; each is built when first asked for
        self.choices = list(self.model.choose.values())  # in the order of `pairs`

    @abstractmethod
    def build_objective(self, objective: str) -> Expression:
        """The named objective in the model's variables, negated if it is to be maximised."""

    def other_limits(self) -> list[tuple[Expression, float]]:
        """Pairs of an expression and its cap, for the limits that are not caps on an objective."""
        return []

    def refine(self, plan: Ints) -> bool:
        """Adds cuts that bring the model closer to the evaluator at this plan. Returns whether it had any."""
        return False

    def objective_value(self, objective: str) -> Expression:
        if objective not in self.model.objective_value:
            self.model.objective_value[objective] = self.build_objective(objective)
        return self.model.objective_value[objective]

    def taken(self, decision: int) -> Expression:
        """Is 1 when the decision takes any option but 0."""
        return sum(self.model.choose[decision, int(option)] for option in self.options[decision] if option)

    def any_of(self, decision: int, options: Iterable[int]) -> Expression:
        """Is 1 when the decision takes one of the options. It is a plain 0 or 1 if that is certain."""
        allowed = set(self.options[decision])
        wanted = set(options) & allowed
        if 0 not in wanted:
            return sum(self.model.choose[decision, option] for option in sorted(wanted))
        return 1 - self.any_of(decision, allowed - wanted)

    def priced(self, table: Floats) -> Expression:
        """The sum of `table[decision, option]` over the plan's choices."""
        above_idle = (table[decision, option] - table[decision, 0] for decision, option in self.pairs)
        return dot(above_idle, self.choices, table[:, 0].sum())

    def set_goal(self, goal: Goal, scale: float = 1.0, closest: bool = False) -> None:
        """Replaces the block `model.goal`, which holds the objective and the limits.

        With `closest` the limits may be broken, and their relative excess is minimised.
        """
        self.model.del_component("goal")
        block = pyo.Block()
        self.model.goal = block
        caps = [(self.objective_value(name), most) for name, most in goal.all_caps(self.evaluator).items()]
        _add_limits(block, caps + self.other_limits(), may_be_broken=closest)
        block.excluded = pyo.ConstraintList()
        weighted_sum = sum(weight * self.objective_value(name) for name, weight in goal.weights.items())
        _add_objective(block, scale * weighted_sum, excess_first=closest)

    def exclude(self, plan: Ints) -> None:
        """Requires at least one decision to differ from this plan's, until the goal is next set."""
        signs = [-1.0 if plan[decision] == option else float(plan[decision] == 0) for decision, option in self.pairs]
        changed_decisions = dot(signs, self.choices, int(np.count_nonzero(plan)))
        self.model.goal.excluded.add(changed_decisions + self.model.goal.zero >= 1)

    def start_from(self, plan: Ints) -> None:
        """Writes the plan into the variables, from which HiGHS takes a warm start."""
        for (decision, option), variable in zip(self.pairs, self.choices, strict=True):
            variable.set_value(int(plan[decision] == option), skip_validation=True)

    def plan_of(self, values: Floats) -> Ints:
        """The plan that these values of `choices` stand for."""
        plan = self.evaluator.idle()
        for index in np.flatnonzero(values > 0.5):
            decision, option = self.pairs[index]
            plan[decision] = option
        return plan

    def plan(self) -> Ints:
        """The plan that the variables hold."""
        return self.plan_of(np.array([variable.value or 0.0 for variable in self.choices]))


def _add_choices(formulation: Formulation) -> None:
    model = formulation.model
    model.decision_options = pyo.Set(initialize=formulation.pairs, dimen=2)
    model.choose = pyo.Var(model.decision_options, domain=pyo.Binary)


def _add_one_option_for_each_decision(formulation: Formulation) -> None:
    model = formulation.model
    model.one_option = pyo.ConstraintList()
    for decision, allowed in enumerate(formulation.options):
        if 0 not in allowed:
            model.one_option.add(formulation.taken(decision) == 1)
        elif len(allowed) > 1:
            model.one_option.add(formulation.taken(decision) <= 1)


def _add_limits(block: Any, limits: list[tuple[Expression, float]], may_be_broken: bool) -> None:
    """Each row is written in per cent of its cap, since HiGHS's tolerances are absolute."""
    block.limits = pyo.Set(initialize=range(len(limits)))
    block.excess = pyo.Var(block.limits, bounds=(0, None if may_be_broken else 0))  # as a fraction of the cap
    block.within_limit = pyo.Constraint(block.limits)
    for limit, (expression, most) in enumerate(limits):
        per_cent = (abs(most) or 1.0) / 100
        block.within_limit[limit] = expression / per_cent - 100 * block.excess[limit] <= most / per_cent


def _add_objective(block: Any, value: Expression, excess_first: bool) -> None:
    block.zero = pyo.Var(domain=pyo.Integers, bounds=(0, 0))  # HiGHS gives no status without a variable
    value = value + block.zero
    if excess_first:
        value = 1e4 * sum(block.excess.values()) + 1e-6 * value
    block.objective = pyo.Objective(expr=value)
