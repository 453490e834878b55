"""The variables of the outage model. A state is a share from 0 to 1, such as "this fault reaches that segment".

States that are certain need no variable, nor do fixed shares of other states, and equal ones are made only once. That
keeps the model far smaller than a variable for every fault, layer and segment would.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

import pyomo.core as pyo

from optmodels.core.formulation import Expression, Formulation, dot

_CONSTANT = 0  # the number of the "variable" that is always 1


class State(NamedTuple):
    """`scale` times the variable of that number. Variables run from 0 to 1, so the scale is the most it can be."""

    variable: int
    scale: float = 1.0

    def times(self, share: float) -> "State":
        if share == 1:
            return self
        return State(self.variable, self.scale * share) if self.scale * share else NEVER


NEVER = State(_CONSTANT, 0.0)
ALWAYS = State(_CONSTANT, 1.0)


class Floor(NamedTuple):
    """The lower limit `state - state.scale * sum of unless`. The states in `unless` have no scale of their own."""

    state: State
    unless: tuple[State, ...] = ()


class Ceiling(NamedTuple):
    """An upper limit: `state`, provided that `when` holds."""

    state: State
    when: State = ALWAYS


Ceilings = Callable[[], Iterable[Ceiling]]


class Family(NamedTuple):
    """States of one meaning: their variables, and the constraints that define them."""

    variables: Any
    constraints: Any


class Split(NamedTuple):
    parts: tuple[State, ...]
    rest: State


class States:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self._variables: list[Any] = [1]
        self._known: dict[Hashable, State] = {}
        self._splits: dict[Hashable, Split] = {}
        self._unwritten_ceilings: dict[int, tuple[float, Ceilings]] = {}  # by variable, with its scale
        self._chosen = self.family("is_chosen", "defines_chosen")
        formulation.model.state_ceilings = pyo.ConstraintList()

    def sum_of(self, terms: Iterable[tuple[float, State]]) -> Expression:
        """The sum of each factor times its state."""
        constant = 0.0
        factors = []
        variables = []
        for factor, state in terms:
            if state.variable == _CONSTANT:
                constant += factor * state.scale
            else:
                factors.append(factor * state.scale)
                variables.append(self._variables[state.variable])
        return dot(factors, variables, constant)

    def __getitem__(self, state: State) -> Expression:
        return self.sum_of([(1.0, state)])

    def family(self, variables: str, constraints: str) -> Family:
        """Adds components of these names to the model."""
        family = Family(pyo.VarList(bounds=(0, 1)), pyo.ConstraintList())
        self.formulation.model.add_component(variables, family.variables)
        self.formulation.model.add_component(constraints, family.constraints)
        return family

    def new(self, family: Family) -> State:
        self._variables.append(family.variables.add())
        return State(len(self._variables) - 1)

    def when(self, decision: int, options: tuple[int, ...]) -> State:
        """The state that holds when the decision takes one of the options."""
        key = decision, options
        if key not in self._known:
            chosen = self.formulation.any_of(decision, options)
            if isinstance(chosen, int):
                self._known[key] = ALWAYS if chosen else NEVER
            else:
                self._known[key] = self._equal_to(self._chosen, chosen)
        return self._known[key]

    def _equal_to(self, family: Family, expression: Expression) -> State:
        state = self.new(family)
        family.constraints.add(self._variables[state.variable] == expression)
        return state

    def either(self, family: Family, one: State, other: State) -> State:
        """Of two states that never hold together."""
        if NEVER in (one, other):
            return other if one == NEVER else one
        return self._equal_to(family, self[one] + self[other])

    def split(self, family: Family, whole: State, conditions: tuple[State, ...]) -> Split:
        """All of `whole` goes to the part of the condition that holds, or to the rest if none does.

        At most one condition may hold. This is exact, whichever way the objective pushes.
        """
        possible = [condition for condition in conditions if condition != NEVER]
        if whole == NEVER or not possible:
            return Split((NEVER,) * len(conditions), whole)
        if ALWAYS in possible:
            return Split(tuple(whole if condition == ALWAYS else NEVER for condition in conditions), NEVER)
        key = whole, conditions
        if key not in self._splits:
            self._splits[key] = self._new_split(family, whole, conditions)
        return self._splits[key]

    def _new_split(self, family: Family, whole: State, conditions: tuple[State, ...]) -> Split:
        none_holds = 1 - self.sum_of((1.0, condition) for condition in conditions)
        if whole == ALWAYS:
            return Split(conditions, self._equal_to(family, none_holds))
        parts = tuple(NEVER if condition == NEVER else self.new(family) for condition in conditions)
        rest = self.new(family)
        for part, condition in zip(parts, conditions, strict=True):
            if part != NEVER:
                family.constraints.add(self[part] <= self[condition])
        family.constraints.add(self[rest] <= none_holds)
        family.constraints.add(self.sum_of((1.0, part) for part in (*parts, rest)) == self[whole])
        return Split(parts, rest)

    def between(self, family: Family, floors: Iterable[Floor], ceilings: Ceilings) -> State:
        """A state that is at least each floor. The objective pushes it down onto the highest.

        The ceilings are worked out, and enter the model, only if `hold_down` asks for them.
        """
        binding = tuple(
            Floor(floor.state, tuple(state for state in floor.unless if state != NEVER))
            if NEVER in floor.unless
            else floor
            for floor in floors
            if floor.state != NEVER and ALWAYS not in floor.unless
        )
        if not binding:
            return NEVER
        if len(binding) == 1 and not binding[0].unless:
            return binding[0].state
        scale = max(floor.state.scale for floor in binding)
        for floor in binding:
            if not floor.unless and floor.state == ALWAYS.times(scale):
                return floor.state
        if scale != 1:
            binding = tuple(Floor(State(state.variable, state.scale / scale), unless) for state, unless in binding)
        state = self._known.get(binding)
        if state is None:
            self._known[binding] = state = self._new_above(family, binding)
            self._unwritten_ceilings[state.variable] = scale, ceilings
        return state.times(scale)

    def _new_above(self, family: Family, floors: tuple[Floor, ...]) -> State:
        state = self.new(family)
        for floor in floors:
            relief = sum(self._variables[other.variable] for other in floor.unless)
            lower_limit = self._variables[floor.state.variable] - relief
            if floor.state.scale != 1:
                lower_limit = floor.state.scale * lower_limit
            family.constraints.add(self._variables[state.variable] >= lower_limit)
        return state

    def hold_down(self, states: Iterable[State]) -> None:
        """For states that an objective pushes up: writes their ceilings, and those of the states in these ceilings."""
        waiting = [state.variable for state in states]
        while waiting:
            variable = waiting.pop()
            if variable not in self._unwritten_ceilings:
                continue
            scale, ceilings = self._unwritten_ceilings.pop(variable)
            for ceiling in ceilings():
                self._write_ceiling(State(variable, scale), ceiling)
                waiting.append(ceiling.state.variable)

    def _write_ceiling(self, state: State, ceiling: Ceiling) -> None:
        """The row is divided by its largest factor, since HiGHS's tolerances are absolute."""
        if ceiling.when == NEVER or (ceiling.state.variable == _CONSTANT and ceiling.state.scale >= state.scale):
            return
        factor = 1 / max(state.scale, ceiling.state.scale)
        leeway = factor * state.scale
        excess = self.sum_of([(factor, state), (-factor, ceiling.state), (leeway, ceiling.when)])
        self.formulation.model.state_ceilings.add(excess <= leeway)
