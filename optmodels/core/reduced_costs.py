"""How a large model is solved through a small part of it, the core.

A study first puts prices on its limits. The decisions then come apart, and the best option of each gives a lower
bound. An option's reduced cost is how much that bound rises if the option is forced into the plan.

HiGHS solves the model with only the options of low reduced cost. A plan that takes any other option is no better
than the bound plus that option's reduced cost. So the lesser of this and HiGHS's bound holds for every plan.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints

_GROWTH = 4


class Core(NamedTuple):
    kept: list[Ints]  # by group: the options that the model keeps
    outside_bound: float  # a lower bound on the plans that take any other option
    spare: int  # how many options were asked for, beyond one for each decision


class ReducedCosts(NamedTuple):
    """A group is what the prices set apart: a cable section with its lengths, or an asset with its arcs."""

    bound: float
    by_group: list[Floats]
    rounding: float = 0.0  # reduced costs that differ by no more than this count as equal

    def core(self, incumbent: Incumbent, spare: int) -> Core:
        """Keeps the cheapest options, but none so dear that it could not improve on the incumbent."""
        costs = np.concatenate(self.by_group)
        rank = min(len(incumbent.evaluator.choices) + spare, len(costs) - 1)
        threshold = min(np.partition(costs, rank)[rank], incumbent.upper - self.bound)
        threshold = max(threshold, 0.0) + self.rounding
        kept: list[Ints] = [np.flatnonzero(group <= threshold) for group in self.by_group]
        cheapest_left_out = costs[costs > threshold].min(initial=math.inf)
        return Core(kept, self.bound + cheapest_left_out, spare)

    def widening_cores(
        self, incumbent: Incumbent, time_budget: TimeBudget, first_spare: int, max_spare: float = math.inf
    ) -> Iterator[Core]:
        """Yields ever larger cores for the caller to solve, until the gap closes or the time is up."""
        spare = first_spare
        while not incumbent.settled and not time_budget.over and spare < max_spare:
            yield self.core(incumbent, spare)
            spare *= _GROWTH
