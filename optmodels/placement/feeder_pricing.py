"""One feeder on its own, with the shared limits replaced by prices."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.jit import in_threads
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.placement.evaluator import OBJECTIVES, PlacementEvaluator
from instances.arrays import Flags, Floats, Ints
from instances.placement.parts import Part
from optmodels.core.cluster import Cluster, ClusterLostError
from optmodels.core.cut_loop import prove
from optmodels.placement.linear_outages import LinearOutages, linear_outages
from optmodels.placement.model import PlacementModel
from optmodels.placement.tree_labels import COST, Pruning
from optmodels.placement.tree_program import Subtrees, best_labels, subtrees

MAX_SITES_FOR_CUTS = 30  # beyond this, a MILP at every price is too slow to be worth trying
_GRACE_SECONDS = 1.0  # for the answers of workers that stop at the time limit to arrive
_LEAST_PATIENCE_SECONDS = 2.0  # a few of a worker's heartbeats


class Offer(NamedTuple):
    """Plans with their true losses, and for each a lower bound on the priced value of what it stands for."""

    plans: Ints
    objective_values: Floats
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
        return Offer(plans, self.evaluator.score(plans).objective_values, floors)

    def by_program(self, weights: Floats, pruning: Pruning, stop: Flags) -> Offer:
        """`pruning.tolerance` comes as a share of the feeder's value, and is spread over the program's steps."""
        if not self.suits_program or stop[0]:
            return self.idle
        outages, tree = self._program
        spending = outages.layout.spending[..., : len(weights)]
        prices = np.stack((spending @ weights, spending[..., OBJECTIVES.index("capex")]), axis=-1)
        stake = np.ascontiguousarray(outages.stake[..., : len(weights)] @ weights)
        pruning = pruning._replace(
            tolerance=pruning.tolerance * float(self.idle.objective_values[0] @ weights) / len(tree.parent)
        )
        labels, plans = best_labels(tree, outages.layout.faults.layers, stake, prices, pruning, stop)
        return (
            self.scored(plans, labels[:, COST] + outages.constant[: len(weights)] @ weights)
            if len(plans)
            else self.idle
        )

    def by_milp(self, weights: Floats, offer: Offer, time_budget: TimeBudget) -> Offer:
        """Takes over where the program has left a gap: with generators, Markov terms or deeply nested loops."""
        if self.suits_program and len(self.decisions) > MAX_SITES_FOR_CUTS:
            return offer
        if time_budget.over or time_budget.closed(float((offer.objective_values @ weights).min()), offer.bound):
            return offer
        goal = Goal({name: weight for name, weight in zip(OBJECTIVES, weights, strict=False) if weight})
        incumbent = Incumbent(self.evaluator, goal, time_budget)
        incumbent.offer(offer.plans)
        incumbent.raise_bound(max(offer.bound, 0.0))
        with suppress(OutOfTimeError):
            prove(PlacementModel(self.evaluator, time_budget), incumbent, time_budget)
        return self.scored(np.array([incumbent.plan]), np.array([incumbent.bound]))


class Pricing:
    """Solves all feeders at one set of prices, on this machine's threads."""

    def __init__(self, feeders: list[Feeder]) -> None:
        self.feeders = feeders

    def offers(self, weights: Floats, pruning: Pruning, time_budget: TimeBudget) -> list[Offer]:
        offers = [feeder.idle for feeder in self.feeders]

        def solve_all(stop: Flags) -> None:
            def work(part: slice) -> None:
                offers[part] = [feeder.by_program(weights, pruning, stop) for feeder in self.feeders[part]]

            in_threads(work, len(offers), 1000)

        time_budget.supervise(solve_all)
        for number, feeder in enumerate(self.feeders) if not pruning.margin else ():
            share = time_budget.share(min(1.0, 2 / (len(offers) - number)), reporting=False)
            offers[number] = feeder.by_milp(weights, offers[number], share)
        return offers


class ClusterPricing(Pricing):
    """The same on a Dask cluster, in as many lots as it has threads. If the cluster fails, this machine takes over."""

    def __init__(self, feeders: list[Feeder], address: str, closing: ExitStack) -> None:
        super().__init__(feeders)
        self.address = address
        self.closing = closing

    @cached_property
    def cluster(self) -> Cluster:
        return self.closing.enter_context(Cluster(self.address))

    def offers(self, weights: Floats, pruning: Pruning, time_budget: TimeBudget) -> list[Offer]:
        offers: dict[int, Offer] = {}
        if not (time_budget.record.cluster_lost or time_budget.over):
            try:
                for lot in self._from_cluster(weights, pruning, time_budget):
                    offers |= lot
            except ClusterLostError as loss:
                time_budget.record.cluster_lost = True
                logging.getLogger("feederopt").warning("%s; any time that is left is used on this machine", loss)
        left = [number for number in range(len(self.feeders)) if number not in offers]
        offers.update(zip(left, self._lot(left).offers(weights, pruning, time_budget), strict=True))
        return [offers[number] for number in range(len(self.feeders))]

    def _lot(self, numbers: Iterable[int]) -> Pricing:
        return Pricing([self.feeders[number] for number in numbers])

    def _from_cluster(self, weights: Floats, pruning: Pruning, time_budget: TimeBudget) -> Iterator[dict[int, Offer]]:
        """Waiting for a cluster that gives no sign of life may take only a part of the time that is left."""
        cluster = self.cluster
        patience_seconds = max(time_budget.remaining / 4, _LEAST_PATIENCE_SECONDS)

        def must_stop() -> bool:
            if time_budget.elapsed > time_budget.seconds + _GRACE_SECONDS:
                raise ClusterLostError(f"the Dask cluster at {self.address} did not answer in time")
            return time_budget.record.interrupted

        threads = cluster.wait_for_worker(must_stop, patience_seconds)
        lots = np.array_split(np.arange(len(self.feeders)), min(len(self.feeders), threads or 1))
        price = partial(
            _price_lot, weights=weights, pruning=pruning, seconds=time_budget.remaining, gap=time_budget.gap
        )
        for number, offers in cluster.answers(price, [self._lot(lot) for lot in lots], must_stop, patience_seconds):
            if offers is None:
                raise ClusterLostError(f"the workers at {self.address} keep dying")
            yield dict(zip(lots[number].tolist(), offers, strict=True))


def _price_lot(lot: Pricing, weights: Floats, pruning: Pruning, seconds: float, gap: float) -> list[Offer]:
    return lot.offers(weights, pruning, TimeBudget(seconds, gap=gap))


@contextmanager
def pricing(feeders: list[Feeder], scheduler: str | None) -> Iterator[Pricing]:
    with ExitStack() as closing:
        yield Pricing(feeders) if scheduler is None else ClusterPricing(feeders, scheduler, closing)
