"""The plans that the feeders have proposed, and the choices among them. They serve every goal on one problem."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluators.core.time_budget import TimeBudget
from evaluators.network.optional_ties import UNDECIDED
from evaluators.placement.split import NetworkEvaluator
from instances.arrays import Floats, Ints
from optmodels.core.master import Link, Selection, select
from optmodels.placement.decomposition.feeder import Feeder, FeederPlans

# In one master problem. Beyond these, only the likeliest columns are taken.
_MOST_COLUMNS_TO_CHOOSE_FROM = 3000
_MOST_COLUMNS_TO_MIX = 600
_MOST_PATTERNS = 8  # of one feeder's shared ties
_PRICE_FACTORS = (0.0, 0.5, 0.8, 1.25, 2.0, 8.0)


class Limits(NamedTuple):
    objectives: list[int]
    caps: Floats

    def priced(self, weights: Floats, prices: Floats) -> Floats:
        """The weights of the objectives, with these prices on the limits."""
        priced = weights.copy()
        priced[self.objectives] += prices
        return priced


NO_LIMITS = Limits([], np.zeros(0))


class Mix(NamedTuple):
    """The master's answer."""

    selection: Selection
    columns: list[Ints]  # by feeder: those that it uses, with the largest share first
    ties: Ints  # by shared tie: the option with the largest share


class FeederColumns:
    """The distinct plans that one feeder has proposed so far."""

    def __init__(self, feeder: Feeder) -> None:
        self.shared = feeder.shared
        self.plans = feeder.idle.plans
        self.objective_values = feeder.idle.objective_values
        self._seen = {feeder.idle.plans[0].tobytes()}

    def add(self, found: FeederPlans) -> None:
        new = []
        for row in np.flatnonzero(found.is_allowed):
            if (key := found.plans[row].tobytes()) not in self._seen:
                self._seen.add(key)
                new.append(row)
        if new:
            self.plans = np.vstack((self.plans, found.plans[new]))
            self.objective_values = np.vstack((self.objective_values, found.objective_values[new]))

    @property
    def ties(self) -> Ints:
        return self.plans[:, self.shared]

    def values_with(self, weights: Floats, ties: Ints) -> Floats:
        """By column: its priced value, or infinity if it has other shared ties than these."""
        return np.where((self.ties == ties).all(axis=1), self.objective_values @ weights, math.inf)


class Columns:
    """The master's groups are the feeders, and then the shared ties, each with a column for each of its options."""

    def __init__(self, evaluator: NetworkEvaluator, feeders: list[Feeder]) -> None:
        self.evaluator = evaluator
        self.feeders = feeders
        self.of_feeder = [FeederColumns(feeder) for feeder in feeders]
        self.shared = np.flatnonzero(evaluator.split.is_shared)
        self.tie_spending = [evaluator.spending_of(decision) for decision in self.shared.tolist()]
        self.ties_of = [np.searchsorted(self.shared, feeder.decisions[feeder.shared]) for feeder in feeders]
        self.in_use: list[Ints] = [np.zeros(1, np.int64) for _ in feeders]  # by the last relaxation
        self.known_bounds: list[tuple[Floats, float]] = []  # weights, and a bound on every plan's value under them

    def __len__(self) -> int:
        return sum(len(columns.plans) for columns in self.of_feeder)

    def add(self, by_feeder: list[FeederPlans]) -> None:
        for columns, found in zip(self.of_feeder, by_feeder, strict=True):
            columns.add(found)

    def whole_plan(self, feeder_plans: Sequence[Ints], ties: Ints) -> Ints:
        plan = self.evaluator.idle()
        for feeder, feeder_plan in zip(self.feeders, feeder_plans, strict=True):
            plan[feeder.decisions] = feeder_plan
        plan[self.shared] = ties
        return plan

    def best_with(self, weights: Floats, ties: Ints) -> tuple[Ints, float]:
        """The best whole plan with these shared ties, limits aside, and its priced value."""
        value = sum(spending[option] @ weights for spending, option in zip(self.tie_spending, ties, strict=True))
        plans = []
        for columns, own in zip(self.of_feeder, self.ties_of, strict=True):
            values = columns.values_with(weights, ties[own])
            plans.append(columns.plans[np.argmin(values)])
            value += values.min()
        return self.whole_plan(plans, ties), float(value)

    def mix(self, weights: Floats, limits: Limits, prices: Floats, time_budget: TimeBudget, whole: bool) -> Mix | None:
        """The master problem. `prices` are a guess at the limits', which tells the likely columns from the others."""
        room = (_MOST_COLUMNS_TO_CHOOSE_FROM if whole else _MOST_COLUMNS_TO_MIX) // len(self.feeders)
        kept = [self._shortlist(number, room, weights, limits, prices) for number in range(len(self.feeders))]
        values = [columns.objective_values[rows] for columns, rows in zip(self.of_feeder, kept, strict=True)]
        ties = [columns.ties[rows] for columns, rows in zip(self.of_feeder, kept, strict=True)]
        costs = [own @ weights for own in values]
        selection = self.select(costs, values, ties, weights, limits, time_budget, whole)
        if selection is None:
            return None
        used = [
            rows[np.argsort(-share)[: np.count_nonzero(share > 1e-6)]]
            for rows, share in zip(kept, selection.shares, strict=False)
        ]
        if not whole:
            self.in_use = used
        return Mix(selection, used, self.chosen_ties(selection))

    def _with_half_of_the_ties(self, number: int) -> Floats:
        """A feeder's objective values by column, as if it paid half of each shared tie."""
        columns = self.of_feeder[number]
        values = columns.objective_values.copy()
        for tie, options in zip(self.ties_of[number], columns.ties.T, strict=True):
            values += self.tie_spending[tie][options] / 2
        return values

    def likely_value(self, weights: Floats) -> float:
        """About the least priced value of the known plans, limits aside."""
        return float(sum(min(self._with_half_of_the_ties(number) @ weights) for number in range(len(self.feeders))))

    def _shortlist(self, number: int, room: int, weights: Floats, limits: Limits, prices: Floats) -> Ints:
        columns = self.of_feeder[number]
        if len(columns.plans) <= room:
            return np.arange(len(columns.plans))
        with_ties = self._with_half_of_the_ties(number)
        values = with_ties @ limits.priced(weights, prices)
        at_other_prices = [np.argmin(with_ties @ limits.priced(weights, factor * prices)) for factor in _PRICE_FACTORS]
        least_use = np.argmin(with_ties[:, limits.objectives], axis=0)
        by_pattern = best_for_each_pattern(columns.ties, values)
        best = np.append(np.argsort(values)[:room], by_pattern[np.argsort(values[by_pattern])[:_MOST_PATTERNS]])
        return np.unique(np.concatenate(([0], self.in_use[number], at_other_prices, least_use, best)))

    def select(
        self,
        costs: list[Floats],
        values: list[Floats],
        ties: list[Ints],
        tie_weights: Floats,
        limits: Limits,
        time_budget: TimeBudget,
        whole: bool,
    ) -> Selection | None:
        """The first three are by feeder and column. The shared ties' options cost their spending at `tie_weights`."""
        costs = costs + [spending @ tie_weights for spending in self.tie_spending]
        uses = [own[:, limits.objectives] for own in values + self.tie_spending]
        return select(costs, uses, limits.caps, self.links(ties), time_budget, whole)

    def links(self, ties: list[Ints]) -> list[Link]:
        """A feeder's column needs the options of the shared ties that it was made for."""
        return [
            Link(feeder, np.flatnonzero(options == option), len(self.feeders) + tie, option)
            for feeder, by_column in enumerate(ties)
            for tie, options in zip(self.ties_of[feeder].tolist(), by_column.T, strict=True)
            for option in set(options.tolist()) - {UNDECIDED}
        ]

    def chosen_ties(self, selection: Selection) -> Ints:
        return np.array([np.argmax(share) for share in selection.shares[len(self.feeders) :]], dtype=np.int64)

    def priced_bound(
        self, weights: Floats, by_feeder: list[FeederPlans], time_budget: TimeBudget
    ) -> tuple[float, Ints]:
        """A bound on the priced value of every plan, limits aside, and the shared ties with which it is reached."""
        ties: Ints = np.zeros(len(self.shared), np.int64)
        bound = sum(found.bound for found in by_feeder) + sum(min(own @ weights) for own in self.tie_spending)
        if len(self.shared) > 0 and bound > -math.inf:
            kept = [(found, best_for_each_pattern(found.ties, found.lower_bounds)) for found in by_feeder]
            costs = [found.lower_bounds[rows] for found, rows in kept]
            values = [found.objective_values[rows] for found, rows in kept]
            patterns = [found.ties[rows] for found, rows in kept]
            if best := self.select(costs, values, patterns, weights, NO_LIMITS, time_budget, whole=True):
                bound, ties = max(bound, best.bound), self.chosen_ties(best)
        if bound > -math.inf:
            self.known_bounds.append((weights, bound))
        return bound, ties


def best_for_each_pattern(ties: Ints, values: Floats) -> Ints:
    """For each combination of shared ties, the row with the lowest value."""
    order = np.lexsort((values, *ties.T))
    return np.asarray(order[np.append(True, np.diff(ties[order], axis=0).any(axis=1))])
