"""A plan's objectives as a sum over the parts of the network that no fault crosses."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from evaluators.core.scoring import Evaluator
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.layout import Layout
from instances.arrays import Flags, Floats, Ints

# The objectives that are sums over the purchases, and to which the outages add nothing
RESOURCES = ("totex", "capex", "devices", "device_capex", "renewal_capex", "length_m", "failures_left")


class Split(NamedTuple):
    """A shared decision is on a tie between parts. Each part that the tie reaches sees it, but none pays for it."""

    evaluators: list["NetworkEvaluator"]  # by part; they have no limits but those on devices in series
    decisions: list[Ints]  # by part: where its plan lies in the whole plan
    is_shared: Flags  # by decision of the whole


class NetworkEvaluator(Evaluator):
    """Scores purchases for a network. An objective is what they spend, plus what the outages add."""

    layout: Layout
    spending: Floats  # by row and objective, with a row for each option of each decision in turn
    first_row: Ints  # by decision
    _made_split: Split | None = None

    @property
    @abstractmethod
    def linear(self) -> bool:
        """Whether the objectives are plain sums over faults and loads."""

    @abstractmethod
    def _split(self, time_budget: TimeBudget) -> Split: ...

    @property
    def split(self) -> Split:
        return self._made_split or self.split_in_time(TimeBudget())

    def split_in_time(self, time_budget: TimeBudget) -> Split:
        """A whole utility takes seconds to split, so this gives up with OutOfTimeError. It is done only once."""
        if self._made_split is None:
            self._made_split = self._split(time_budget)
            for evaluator in self._made_split.evaluators:
                evaluator.limits = []
        return self._made_split

    def step(self, objective: str) -> float:
        """If all prices are multiples of 2,500, so is the capex of every plan."""
        if objective not in RESOURCES:
            return 0.0
        cents = 100 * self.spending[:, self.objectives.index(objective)]
        whole_cents = np.round(cents)
        if np.abs(cents).sum() > 1e15 or np.abs(cents - whole_cents).sum() > 1e-3:
            return 0.0
        return float(np.gcd.reduce(whole_cents.astype(np.int64))) / 100

    def spending_on(self, objective: str) -> Floats:
        """By decision and option, filled up with zeros."""
        is_option = np.arange(self.choices.max(initial=1)) < self.choices[:, None]
        table = np.zeros(is_option.shape)
        table[is_option] = self.spending[:, self.objectives.index(objective)]
        return table

    def spending_of(self, decision: int) -> Floats:
        """By option and objective."""
        return self.spending[self.first_row[decision] :][: self.choices[decision]]
