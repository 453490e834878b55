"""Who is out after a fault, as chains of continuous variables along the tree.

`out[next] >= out[this] - device between`, outwards from the fault: up towards the source, and down towards
ties and generators. Loads hang on a chain in lumps, so the size is faults x depth, not faults x loads.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from evaluators.network.segments import NO_TIE
from instances.arrays import Flags, Floats
from optmodels.core.formulation import Expression, Formulation, dot
from optmodels.placement.linear_outages import LinearOutages

State = int  # an index into Chains.states
NEVER, ALWAYS = 0, 1


class Chains:
    def __init__(self, formulation: Formulation, outages: LinearOutages, p_island: Callable[[int], Expression]) -> None:
        """`p_island` gives an upper estimate of P_island below a segment."""
        self.formulation, self.p_island = formulation, p_island
        self.layers, segments = outages.layout.faults.layers, outages.layout.segments
        self.parent: list[int] = segments.parent.tolist()
        self.site, self.kinds = outages.site_of_segment(), outages.option_kinds()
        model = formulation.model
        model.out, model.chain = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        self.states: list[Any] = [0, 1]
        self.known: dict[Hashable, State] = {}
        self.coefficient: dict[State, Floats] = defaultdict(lambda: np.zeros(outages.stake.shape[2]))
        self.has_generator = np.zeros(len(segments), bool)
        self.has_generator[outages.layout.generators.segment] = True
        self.leads_on = self.layers.reach < NO_TIE
        self.below, self.lump = outages.stake.copy(), outages.stake.copy()
        self.onward: dict[tuple[int, int], list[int]] = defaultdict(list)
        for segment in range(len(segments) - 1, 0, -1):
            above = self.parent[segment]
            self.has_generator[above] |= self.has_generator[segment]
            self.leads_on[segment] |= self.has_generator[segment]
            self.leads_on[above] |= self.leads_on[segment]
            self.below[:, above] += self.below[:, segment]
            self.lump[:, above] += self.below[:, segment] * ~self.leads_on[segment, :, None]
            for layer in np.flatnonzero(self.leads_on[segment]):
                self.onward[int(layer), above].append(segment)

    def loss(self, objective: int) -> Expression:
        varying = [state for state in self.coefficient if state > ALWAYS]
        weights = (self.coefficient[state][objective] for state in varying)
        return dot(weights, (self.states[state] for state in varying), self.coefficient[ALWAYS][objective])

    def when(self, decision: int, options: tuple[int, ...]) -> State:
        """The state that holds when the decision takes one of the options."""
        key = ("when", decision, options)
        if key not in self.known:
            expression = self.formulation.any_of(decision, options)
            self.known[key] = expression if isinstance(expression, int) else self._variable()
            if self.known[key] > ALWAYS:
                self.formulation.model.chain.add(self.states[-1] == expression)
        return self.known[key]

    def holds(self, segment: int, kinds: Flags) -> State:
        """The state that holds when the device at the head of the segment is of one of the kinds."""
        if self.site[segment] < 0:
            return int(kinds[self.kinds[segment, 0]])
        return self.when(int(self.site[segment]), tuple(np.flatnonzero(kinds[self.kinds[segment]]).tolist()))

    def add_fault(
        self, layer: int, segment: int, weight: Floats | float, exists: State = ALWAYS, broken: int = 0
    ) -> None:
        """A fault in the segment. `broken` is the segment whose device is the one that has failed."""
        reaches, state = {}, exists
        while segment and state != NEVER:
            reaches[segment] = state
            bounds = self.holds(segment, self.layers.bounds[:, layer])
            state = NEVER if bounds == ALWAYS else self._at_least((state, bounds))
            segment = self.parent[segment]
        came_from = 0
        for segment, state in reaches.items():
            passed = self.below[layer, came_from] if came_from and not self.leads_on[came_from, layer] else 0.0
            self.coefficient[state] += weight * np.maximum(self.lump[layer, segment] - passed, 0.0)
            onward = [child for child in self.onward[layer, segment] if child != came_from]
            self._descend(layer, onward, state, weight, segment, reaches, broken)
            came_from = segment

    def add_open_fault(self, layer: int, segment: int, weight: float, exists: State) -> None:
        """The device at the head of the segment fails open."""
        if self.leads_on[segment, layer]:
            self._descend(layer, [segment], exists, weight, segment, {}, 0)
        else:
            self.coefficient[exists] += weight * self.below[layer, segment]

    def _descend(
        self,
        layer: int,
        onward: list[int],
        start: State,
        weight: Floats | float,
        fork: int,
        reaches: dict[int, State],
        broken: int,
    ) -> None:
        """`fork` is where the way to these loads leaves the way to the fault."""
        any_device = np.arange(len(self.layers.bounds)) > 0
        stack: list[tuple[int, State, tuple[State, ...], int]] = [(child, start, (), NO_TIE) for child in onward]
        while stack:
            segment, state, passed, highest = stack.pop()
            if segment != broken:
                isolates = self.holds(segment, self.layers.isolates[:, layer])
                if self.has_generator[segment] and ALWAYS not in passed:
                    carried = self._carried(segment, isolates, passed)
                    state, highest = self._at_least((state, carried)), 0 if carried else highest
                    passed = (*passed, self.holds(segment, any_device))
                meeting = int(self.layers.reach[segment, layer])
                if meeting < fork and isolates != NEVER:
                    dead_end = reaches.get(meeting, NEVER)
                    state = self._unless_tied(state, isolates, dead_end, nested=highest >= meeting)
                    highest = min(highest, meeting)
            if state != NEVER:
                self.coefficient[state] += weight * self.lump[layer, segment]
                stack += [(child, state, passed, highest) for child in self.onward[layer, segment]]

    def _unless_tied(self, state: State, isolates: State, dead_end: State, nested: bool) -> State:
        """Still out if the device has not opened, or if the fault reaches the tie's other end as well.

        With `nested`, a fault that reaches that far is sure to have kept these loads out until here.
        """
        if dead_end in (ALWAYS, state):
            return state
        rows = [] if isolates == ALWAYS else [(state, isolates)]
        if dead_end != NEVER:
            rows.append((dead_end, NEVER) if nested or state == ALWAYS else (state, self._complement(dead_end)))
        return self._at_least(*rows)

    def _carried(self, segment: int, isolates: State, passed: tuple[State, ...]) -> State:
        """The chance that the island below the segment is carried, if its device is the first on the way."""
        key = ("carried", segment, isolates, passed)
        if isolates != NEVER and key not in self.known:
            chance = self.p_island(segment)
            carried = self.states[self.known.setdefault(key, self._variable())]
            for most in (chance, self.states[isolates], *(1 - self.states[state] for state in passed)):
                self.formulation.model.chain.add(carried <= most)
        return self.known.get(key, NEVER)

    def _complement(self, state: State) -> State:
        if ("not", state) not in self.known:
            self.known["not", state] = self._variable()
            self.formulation.model.chain.add(self.states[-1] + self.states[state] == 1)
        return self.known["not", state]

    def _at_least(self, *rows: tuple[State, State]) -> State:
        """A state that is at least the difference of each pair. Equal chains are shared."""
        if not rows or (len(rows) == 1 and rows[0][1] == NEVER):
            return rows[0][0] if rows else NEVER
        if rows not in self.known:
            self.known[rows] = self._variable()
            for this, unless in rows:
                self.formulation.model.chain.add(self.states[-1] >= self.states[this] - self.states[unless])
        return self.known[rows]

    def _variable(self) -> State:
        self.states.append(self.formulation.model.out.add())
        return len(self.states) - 1
