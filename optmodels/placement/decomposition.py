"""Placement for a whole utility: price the shared limits, solve the feeders apart, and join their plans.

At any prices, the feeders' priced optima less the price of the limits are a lower bound (Lagrange). Column
generation finds the best prices. What gap remains comes from the limits' being whole: it is closed by listing,
for each feeder, every plan whose priced value lies within that gap of its best, and choosing among them.
"""

import math

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.scoring import excess
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints
from optmodels.core.local_search import MAX_DECISIONS_TO_CLIMB, single_changes
from optmodels.core.master import Selection, select
from optmodels.placement.feeder_pricing import Offer, Pricing
from optmodels.placement.tree_labels import Pruning

_RESOURCES = ("capex", "devices")  # sums over the sites, which the tree program can track exactly
_MAX_PRICE_ROUNDS = 60
_WIDTHS = (250, 1000, 4000)
_BLENDS = 48


def _remember(columns: dict[bytes, tuple[Ints, Floats]], offer: Offer) -> None:
    for plan, objective_values in zip(offer.plans, offer.objective_values, strict=True):
        columns.setdefault(plan.tobytes(), (plan, objective_values))


class Decomposition:
    def __init__(self, pricing: Pricing, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        self.pricing, self.feeders, self.incumbent, self.time_budget = pricing, pricing.feeders, incumbent, time_budget
        evaluator = incumbent.evaluator
        caps = incumbent.goal.all_caps(evaluator)
        self.weights = incumbent.goal.vector(self.feeders[0].evaluator)
        self.limits = list(caps)
        self.limited = [evaluator.objectives.index(name) for name in caps]
        self.caps = np.array(list(caps.values()))
        self.columns: list[dict[bytes, tuple[Ints, Floats]]] = [{} for _ in self.feeders]
        self.prices, self.priced_bound = np.zeros(len(caps)), -math.inf
        self.tolerance, self.width = time_budget.gap / 50, _WIDTHS[0]

    def run(self) -> None:
        """Starts with few labels in the tree program, which is quick and nearly always enough."""
        self._collect([feeder.idle for feeder in self.feeders])
        stages = (self._find_prices, self._join, self._polish, self._close_gap) if self.limits else ()
        for width in _WIDTHS if all(feeder.suits_program for feeder in self.feeders) else _WIDTHS[1:2]:
            self.width = width
            for stage in (lambda: self._price(self.prices), *stages):
                if not (self.incumbent.settled and self.incumbent.feasible):
                    self.time_budget.check()
                    stage()
            if self.incumbent.settled:
                return

    def _priced(self, prices: Floats, objective: float = 1.0) -> Floats:
        weights = self.weights * objective
        weights[self.limited] += prices
        return weights

    def _offers(self, weights: Floats, pruning: Pruning) -> list[Offer]:
        share = 1.0 if pruning.margin or not self.limits else 0.5
        offers = self.pricing.offers(weights, pruning, self.time_budget.share(share, gap=self.time_budget.gap / 2))
        self.time_budget.count(sum(len(offer.plans) for offer in offers))
        self._collect(offers)
        return offers

    def _collect(self, offers: list[Offer]) -> None:
        for columns, offer in zip(self.columns, offers, strict=True):
            _remember(columns, offer)

    def _propose(self, parts: list[Ints]) -> None:
        plan = self.incumbent.evaluator.idle()
        for feeder, part in zip(self.feeders, parts, strict=True):
            plan[feeder.decisions] = part
        self.incumbent.offer(plan)

    def _price(self, prices: Floats) -> None:
        weights = self._priced(prices)
        offers = self._offers(weights, Pruning(self.tolerance, self.width))
        self._propose([offer.plans[np.argmin(offer.objective_values @ weights)] for offer in offers])
        bound = sum(offer.bound for offer in offers) - prices @ self.caps
        if bound > self.priced_bound:
            self.prices, self.priced_bound = prices, bound
            self.incumbent.raise_bound(bound)

    def _select(self, time_budget: TimeBudget, whole: bool) -> Selection | None:
        objective_values = [np.array([loss for _, loss in columns.values()]) for columns in self.columns]
        costs, uses = (
            [loss @ self.weights for loss in objective_values],
            [loss[:, self.limited] for loss in objective_values],
        )
        return select(costs, uses, self.caps, time_budget, whole)

    def _find_prices(self) -> None:
        time_budget, shares = self.time_budget.share(0.6), None
        for _ in range(_MAX_PRICE_ROUNDS):
            relaxed = self._select(time_budget, whole=False)
            shares = relaxed.shares if relaxed else shares
            if relaxed is None or relaxed.bound - self.priced_bound <= abs(relaxed.bound) * self.time_budget.gap / 5:
                break
            known = sum(map(len, self.columns))
            self._price(relaxed.prices)
            if relaxed.excess > 1e-7 and self._cannot_fit(relaxed.prices):
                self.incumbent.raise_bound(math.inf)
            if sum(map(len, self.columns)) == known or self.incumbent.settled:
                break
        if shares:
            self._blend(shares)

    def _cannot_fit(self, prices: Floats) -> bool:
        """Proof of infeasibility: even with the objective ignored, the priced use exceeds the priced limits."""
        offers = self._offers(self._priced(prices, objective=0.0), Pruning(self.tolerance, self.width))
        return bool(sum(offer.bound for offer in offers) > prices @ self.caps * (1 + 1e-7))

    def _blend(self, shares: list[Floats]) -> None:
        """Where the relaxation mixes two plans, adds plans that follow the one up to a site and the other after."""
        for feeder, columns, share in zip(self.feeders, self.columns, shares, strict=True):
            if share.max() < 1 - 1e-6:
                one, other = (list(columns.values())[column][0] for column in np.argsort(share)[-2:])
                differing = np.flatnonzero(one != other)
                early = np.arange(len(one)) < differing[:: 1 + len(differing) // _BLENDS, None]
                plans = np.concatenate((np.where(early, one, other), np.where(early, other, one)))
                _remember(columns, feeder.scored(plans, np.zeros(0)))

    def _join(self) -> None:
        if chosen := self._select(self.time_budget.share(0.5, gap=self.time_budget.gap / 4), whole=True):
            picks = zip(self.columns, map(np.argmax, chosen.shares), strict=True)
            self._propose([list(columns.values())[column][0] for columns, column in picks])

    def _polish(self) -> None:
        """Local search: makes the best change of one site that fits, until none is left."""
        if self.incumbent.plan is None or not self.incumbent.feasible:
            return
        parts = [self.incumbent.plan[feeder.decisions] for feeder in self.feeders]
        objective_values = self.incumbent.evaluator.score(self.incumbent.plan).objective_values[0, : len(self.weights)]
        time_budget = self.time_budget.share(0.2)
        changes = [self._changes(number, part, time_budget) for number, part in enumerate(parts)]
        while not time_budget.over:
            every = np.concatenate(changes)
            gain = -every @ self.weights
            for index, most in zip(self.limited, self.caps, strict=True):
                gain[excess(objective_values[index] + every[:, index], most) > 0] = 0.0
            if gain.max(initial=0.0) <= 1e-12 * abs(self.incumbent.value):
                break
            best, starts = int(np.argmax(gain)), np.cumsum([0, *map(len, changes)])
            number = int(np.searchsorted(starts, best, side="right")) - 1
            parts[number] = single_changes(parts[number], self.feeders[number].evaluator.choices)[best - starts[number]]
            objective_values, changes[number] = (
                objective_values + every[best],
                self._changes(number, parts[number], time_budget),
            )
        self._propose(parts)

    def _changes(self, number: int, plan: Ints, time_budget: TimeBudget) -> Floats:
        """What each single change to a feeder's plan does to the losses."""
        evaluator = self.feeders[number].evaluator
        if time_budget.over or not 0 < len(plan) <= MAX_DECISIONS_TO_CLIMB:
            return np.zeros((0, len(self.weights)))
        time_budget.count(int(evaluator.choices.sum()))
        return (
            evaluator.score(single_changes(plan, evaluator.choices)).objective_values
            - evaluator.score(plan).objective_values
        )

    def _close_gap(self) -> None:
        if not self.incumbent.feasible or not all(feeder.suits_program for feeder in self.feeders):
            return
        tracked = np.isin(self.limits, _RESOURCES)
        price = dict(zip(self.limits, self.prices.tolist(), strict=True))
        for share in (0.03, 0.1, 0.3, 1.0):
            margin = share * (self.incumbent.upper - self.priced_bound)
            if self.incumbent.settled or self.time_budget.over or not math.isfinite(margin):
                return
            pruning = Pruning(self.tolerance, 4 * self.width, margin, *(price.get(name, -1.0) for name in _RESOURCES))
            offers = self._offers(self._priced(self.prices), pruning)
            if any(offer.bound == -math.inf for offer in offers):
                return
            self._join()
            uses = [offer.objective_values[:, self.limited][:, tracked] for offer in offers]
            floors = [offer.floors - use @ self.prices[tracked] for offer, use in zip(offers, uses, strict=True)]
            time_budget = self.time_budget.share(0.5, gap=self.time_budget.gap / 4)
            if tracked.any() and (best := select(floors, uses, self.caps[tracked], time_budget, whole=True)):
                untracked = self.prices[~tracked] @ self.caps[~tracked]
                self.incumbent.raise_bound(min(best.bound - untracked, self.priced_bound + margin))
