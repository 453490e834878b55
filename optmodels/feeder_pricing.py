"""One feeder on its own, with the shared limits replaced by prices."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluators.effort import Effort, OutOfTimeError
from evaluators.jit import in_threads
from evaluators.placement import OBJECTIVES, PlacementEvaluator
from evaluators.scoring import Goal, Incumbent
from instances.arrays import Flags, Floats, Ints
from instances.feeders import Part
from optmodels.cluster import connect
from optmodels.linear_outages import LinearOutages, linear_outages
from optmodels.placement_model import PlacementModel
from optmodels.proof import prove
from optmodels.tree_labels import COST, Pruning
from optmodels.tree_program import Subtrees, best_labels, subtrees

MAX_SITES_FOR_CUTS = 30  # beyond this, a MILP at every price is too slow to be worth trying


class Offer(NamedTuple):
    """Plans with their true losses, and for each a lower bound on the priced value of what it stands for."""

    plans: Ints
    losses: Floats
    floors: Floats

    @property
    def bound(self) -> float:
        return float(self.floors.min()) if len(self.floors) else -math.inf


class Feeder:
    def __init__(self, part: Part) -> None:
        self.decisions = part.decisions
        self.evaluator = PlacementEvaluator(part.problem)
        self.evaluator.limits = []
        self.idle = self.scored(self.evaluator.idle()[None], np.full(1, -math.inf))
        self.suits_program = not part.problem.generators

    @cached_property
    def _program(self) -> tuple[LinearOutages, Subtrees]:
        outages = linear_outages(self.evaluator)
        return outages, subtrees(outages)

    def scored(self, plans: Ints, floors: Floats) -> Offer:
        return Offer(plans, self.evaluator.score(plans).losses, floors)

    def by_program(self, weights: Floats, pruning: Pruning, stop: Flags) -> Offer:
        """`pruning.tolerance` comes as a share of the feeder's value, and is spread over the program's steps."""
        if not self.suits_program or stop[0]:
            return self.idle
        outages, tree = self._program
        spending = outages.layout.spending[..., : len(weights)]
        prices = np.stack((spending @ weights, spending[..., OBJECTIVES.index("capex")]), axis=-1)
        stake = np.ascontiguousarray(outages.stake[..., : len(weights)] @ weights)
        pruning = pruning._replace(
            tolerance=pruning.tolerance * float(self.idle.losses[0] @ weights) / len(tree.parent)
        )
        labels, plans = best_labels(tree, outages.layout.faults.layers, stake, prices, pruning, stop)
        return (
            self.scored(plans, labels[:, COST] + outages.constant[: len(weights)] @ weights)
            if len(plans)
            else self.idle
        )

    def by_milp(self, weights: Floats, offer: Offer, effort: Effort) -> Offer:
        """Takes over where the program has left a gap: with generators, Markov terms or deeply nested loops."""
        if self.suits_program and len(self.decisions) > MAX_SITES_FOR_CUTS:
            return offer
        if effort.over or effort.closed(float((offer.losses @ weights).min()), offer.bound):
            return offer
        goal = Goal({name: weight for name, weight in zip(OBJECTIVES, weights, strict=False) if weight})
        incumbent = Incumbent(self.evaluator, goal, effort)
        incumbent.offer(offer.plans)
        incumbent.raise_bound(max(offer.bound, 0.0))
        with suppress(OutOfTimeError):
            prove(PlacementModel(self.evaluator, effort), incumbent, effort)
        return self.scored(np.array([incumbent.plan]), np.array([incumbent.bound]))


class Pricing:
    """Solves all feeders at one set of prices, on this machine's threads."""

    def __init__(self, feeders: list[Feeder]) -> None:
        self.feeders = feeders

    def offers(self, weights: Floats, pruning: Pruning, effort: Effort) -> list[Offer]:
        offers = [feeder.idle for feeder in self.feeders]

        def solve_all(stop: Flags) -> None:
            def work(part: slice) -> None:
                offers[part] = [feeder.by_program(weights, pruning, stop) for feeder in self.feeders[part]]

            in_threads(work, len(offers), 1000)

        effort.supervise(solve_all)
        for number, feeder in enumerate(self.feeders) if not pruning.margin else ():
            share = effort.share(min(1.0, 2 / (len(offers) - number)), reporting=False)
            offers[number] = feeder.by_milp(weights, offers[number], share)
        return offers


class ClusterPricing(Pricing):
    """The same on a Dask cluster, in as many lots as it has threads."""

    def __init__(self, feeders: list[Feeder], client: Any) -> None:
        super().__init__(feeders)
        self.client = client
        lots = np.array_split(np.arange(len(feeders)), min(len(feeders), sum(client.nthreads().values()) or 1))
        self.lots = [Pricing([feeders[number] for number in lot]) for lot in lots]

    def offers(self, weights: Floats, pruning: Pruning, effort: Effort) -> list[Offer]:
        arguments = weights, pruning, effort.remaining, effort.gap
        futures = [self.client.submit(_price_lot, lot, *arguments, pure=False) for lot in self.lots]
        return [offer for offers in self.client.gather(futures) for offer in offers]


def _price_lot(lot: Pricing, weights: Floats, pruning: Pruning, seconds: float, gap: float) -> list[Offer]:
    return lot.offers(weights, pruning, Effort(seconds, gap=gap))


@contextmanager
def pricing(feeders: list[Feeder], scheduler: str | None) -> Iterator[Pricing]:
    if scheduler is None:
        yield Pricing(feeders)
    else:
        with connect(scheduler) as client:
            yield ClusterPricing(feeders, client)
