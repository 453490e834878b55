"""P_island as a linear expression of the generators that a plan builds. It may be too high, but never too low."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from evaluators.network.islands import covers
from evaluators.placement.layout import Generators
from instances.arrays import Floats
from optmodels.core.formulation import Expression, dot

_MAX_CAPACITY_STEPS = 40
_MAX_TOTALS = 10_000


class IslandChance(NamedTuple):
    estimate: Expression
    highest: float  # under any plan


class IslandEstimates:
    def __init__(self, model: Any, generators: Generators) -> None:
        self.model = model
        self.generators = generators
        self._known: dict[int, IslandChance] = {}
        model.capacity_step = pyo.VarList(domain=pyo.Binary)
        model.one_capacity_step = pyo.ConstraintList()
        model.step_needs_capacity = pyo.ConstraintList()

    def p_island(self, segment: int) -> IslandChance:
        if segment not in self._known:
            self._known[segment] = self._estimate(segment)
        return self._known[segment]

    def _estimate(self, segment: int) -> IslandChance:
        """Exact for one site. For several, it takes all generators to be up if any is, which can only raise it."""
        generators = self.generators
        islanding = generators.islanding
        peak_kw = generators.peak_below_kw[segment]
        inside = np.flatnonzero((generators.segment >= segment) & (generators.segment < generators.stop[segment]))
        offers = [(site, int(option)) for site in inside for option in np.flatnonzero(generators.kva[site])]
        built = [self.model.choose[int(generators.decision[site]), option] for site, option in offers]
        sizes_kva = [generators.kva[offer] for offer in offers]
        if len(inside) == 1:
            chances = [covers(islanding, kva, peak_kw) * (1 - islanding.unavailability) for kva in sizes_kva]
            return IslandChance(dot(chances, built), max(chances, default=0.0))

        # A staircase: a step needs the least capacity of its range, and gives the chance of the most.
        least_kva, most_kva = _capacity_ranges(generators.kva[inside])
        chance, first = np.unique([covers(islanding, kva, peak_kw) for kva in most_kva], return_index=True)
        ranges = np.array_split(np.arange(len(chance)), min(len(chance), _MAX_CAPACITY_STEPS))
        steps = [self.model.capacity_step.add() for _ in ranges]
        needed_kva = dot((least_kva[first[each[0]]] for each in ranges), steps)
        self.model.one_capacity_step.add(sum(steps) <= 1)
        self.model.step_needs_capacity.add(needed_kva <= dot(sizes_kva, built))
        any_is_up = 1 - islanding.unavailability ** len(inside)
        chances = [chance[each[-1]] * any_is_up for each in ranges]
        return IslandChance(dot(chances, steps), max(chances))


def _capacity_ranges(kva: Floats) -> tuple[Floats, Floats]:
    """The two ends of ranges that cover every total of the sizes. Each total is its own range if they are few."""
    totals = np.zeros(1)
    for sizes in kva:
        totals = np.unique(np.add.outer(totals, sizes))
        if len(totals) > _MAX_TOTALS:
            edges = np.linspace(kva[kva > 0].min(), kva.max(axis=1).sum(), _MAX_TOTALS)
            return edges[:-1], edges[1:]
    return totals[1:], totals[1:]
