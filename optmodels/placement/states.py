"""The variables of the outage model. A state is a share from 0 to 1, such as "this fault reaches that segment".

A state is known by its number. Those that are certain need no variable, and equal ones are made only once, which
keeps the model far smaller than a variable for every fault, layer and segment would.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import pyomo.core as pyo

from optmodels.core.formulation import Expression, Formulation

State = int
NEVER: State = 0
ALWAYS: State = 1


class Floor(NamedTuple):
    """The lower limit `state - sum of unless`."""

    state: State
    unless: tuple[State, ...] = ()


class Family(NamedTuple):
    """States of one meaning: their variables, and the constraints that define them."""

    variables: Any
    constraints: Any


class States:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self.expressions: list[Expression] = [0, 1]
        self._known: dict[Hashable, State] = {}
        self._chosen = self.family("is_chosen", "defines_chosen")

    def __getitem__(self, state: State) -> Expression:
        return self.expressions[state]

    def family(self, variables: str, constraints: str) -> Family:
        """Adds components of these names to the model."""
        family = Family(pyo.VarList(bounds=(0, 1)), pyo.ConstraintList())
        self.formulation.model.add_component(variables, family.variables)
        self.formulation.model.add_component(constraints, family.constraints)
        return family

    def new(self, family: Family) -> State:
        self.expressions.append(family.variables.add())
        return len(self.expressions) - 1

    def when(self, decision: int, options: tuple[int, ...]) -> State:
        """The state that holds when the decision takes one of the options."""
        key = decision, options
        if key not in self._known:
            chosen = self.formulation.any_of(decision, options)
            if isinstance(chosen, int):
                self._known[key] = ALWAYS if chosen else NEVER
            else:
                self._known[key] = self.new(self._chosen)
                self._chosen.constraints.add(self[self._known[key]] == chosen)
        return self._known[key]

    def at_least(self, family: Family, *floors: Floor) -> State:
        """A state that is at least each floor. The objective pushes it down onto the highest."""
        binding = tuple(
            Floor(floor.state, tuple(state for state in floor.unless if state != NEVER))
            for floor in floors
            if floor.state != NEVER and ALWAYS not in floor.unless
        )
        if not binding:
            return NEVER
        if Floor(ALWAYS) in binding:
            return ALWAYS
        if len(binding) == 1 and not binding[0].unless:
            return binding[0].state
        if binding not in self._known:
            self._known[binding] = state = self.new(family)
            for floor in binding:
                family.constraints.add(self[state] >= self[floor.state] - sum(self[other] for other in floor.unless))
        return self._known[binding]
