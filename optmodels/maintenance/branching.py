"""Branch and bound on the assets' schedules, with the Lagrangian bound in every node.

Prices alone let an asset take half of one schedule and half of another, such as half a renewal. A branch parts the
two. In each node the prices and the secants are tuned again, and the arcs that cannot beat the incumbent are dropped.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from instances.arrays import Flags, Floats, Ints
from optmodels.maintenance.lagrangian import Lagrangian
from optmodels.maintenance.schedule_graph import arc_counts, arcs_of, states_by_asset
from optmodels.maintenance.schedule_polish import batch_size
from optmodels.maintenance.secants import BANDS

_ITERATIONS = 30
_DRAWS = 8
_FINE_GAP = 1e-4  # Up to this gap no node is dropped on trust, so a search that ends has found the very best plan.
_MOST_SMOOTHING = 0.002
_MAX_STORED_NUMBERS = 20_000_000  # in all open nodes, some 300 MB; beyond this the search goes depth first


class _Node(NamedTuple):
    bound: float
    number: int  # breaks ties
    lagrangian: Lagrangian


class BranchAndBound:
    """`repair` fits plans that are drawn from a node's mix to the limits."""

    def __init__(self, root: Lagrangian, incumbent: Incumbent, repair: Callable[[Ints], Ints]) -> None:
        self.incumbent = incumbent
        self.repair = repair
        self.random = np.random.default_rng(incumbent.time_budget.seed)
        self.numbers = itertools.count(1)
        self.heap = [_Node(root.bound, 0, root)]  # the open nodes, lowest bound first
        self.stack: list[_Node] = []  # further open nodes, which are searched depth first to save memory
        self.stored_numbers = _numbers_in(self.heap[0])
        self.ceiling = root.pricing.ceiling

    @property
    def cutoff(self) -> float:
        """Schedules that are no better than this are not worth finding."""
        slack = max(0.0, self.incumbent.time_budget.gap - _FINE_GAP)
        return min(self.incumbent.upper * (1 - slack), self.ceiling)

    def run(self, time_budget: TimeBudget, max_nodes: float = math.inf) -> None:
        """Raises the incumbent's bound until the gap closes or a limit is reached. A later call goes on from there."""
        incumbent = self.incumbent
        searched = 0
        with suppress(OutOfTimeError):
            while (self.heap or self.stack) and not incumbent.settled and searched < max_nodes:
                # The node stays open until its children are known, since the time may run out on the way.
                children = self._children(self.stack[-1] if self.stack else self.heap[0], time_budget)
                self._replace_node_by(children)
                searched += 1
                bounds = [node.bound for node in self.heap[:1] + self.stack]
                incumbent.raise_bound(min([*bounds, self.cutoff if incumbent.feasible else math.inf]))

    def _replace_node_by(self, children: list[_Node]) -> None:
        if self.stack:
            self.stack[-1:] = children
            return
        self.stored_numbers -= _numbers_in(heapq.heappop(self.heap))
        if self.stored_numbers > _MAX_STORED_NUMBERS:
            self.stack = children
            return
        for child in children:
            heapq.heappush(self.heap, child)
            self.stored_numbers += _numbers_in(child)

    def _children(self, node: _Node, time_budget: TimeBudget) -> list[_Node]:
        """The children that may hold a better schedule, with the lowest bound last."""
        time_budget.check()
        parent = node.lagrangian
        if node.bound >= self.cutoff:
            return []
        smoothing = float(np.clip((self.cutoff - node.bound) / parent.size, 1e-6, _MOST_SMOOTHING))
        plans = parent.draw(batch_size(parent.pricing.evaluator, _DRAWS), smoothing, self.random)
        self.incumbent.offer(np.vstack((plans, self.repair(plans))))
        time_budget.check()
        worth_keeping = parent.arcs_that_may_beat(self.cutoff)
        time_budget.check()
        children = []
        for side in _split(parent, smoothing):
            time_budget.check()
            child = parent.on_arcs(worth_keeping & side)
            if child is not None:
                child.improve_multipliers(smoothing, _ITERATIONS, time_budget, enough=self.cutoff)
                if child.bound < self.cutoff:
                    child.improve_secants(smoothing)
                    children.append(_Node(max(node.bound, child.bound), next(self.numbers), child))
        return sorted(children, reverse=True)


def _numbers_in(node: _Node) -> int:
    return 3 * len(node.lagrangian.graphs.tail) + node.lagrangian.duals.secants.slope.size


def _split(lagrangian: Lagrangian, smoothing: float) -> list[Flags]:
    """Two sets of arcs, such that every schedule lies within one of them. A lone schedule gives none."""
    graphs = lagrangian.graphs
    mean, deviation = _spread_of_hazards(lagrangian, smoothing)
    asset = int(deviation.sum(axis=1).argmax())
    # A late month's hazard tells whether a task is done at all, which settles more than when it is done.
    month = int(np.argmax(deviation[asset] * np.arange(1, deviation.shape[1] + 1)))
    arcs = arcs_of(graphs, asset)
    in_month = arcs.month == month
    low = arcs.hazard <= mean[asset, month]
    counts = arc_counts(graphs)
    if low[in_month].all() or not low[in_month].any():
        # The mix is sure of every hazard, so any choice that is still open will do.
        asset = int(counts.argmax())
        arcs = arcs_of(graphs, asset)
        arcs_by_month = np.bincount(arcs.month)
        if arcs_by_month.max() == 1:
            return []
        in_month = arcs.month == np.argmax(arcs_by_month > 1)
        low = arcs.option == arcs.option[in_month][0]
    first = counts[:asset].sum()
    sides = [np.ones(counts.sum(), bool), np.ones(counts.sum(), bool)]
    sides[0][first + np.flatnonzero(in_month & low)] = False
    sides[1][first + np.flatnonzero(in_month & ~low)] = False
    return sides


def _spread_of_hazards(lagrangian: Lagrangian, smoothing: float) -> tuple[Floats, Floats]:
    """By asset and month: the mean hazard in the mix, and the standard deviation of what it costs."""
    graphs = lagrangian.graphs
    costs = lagrangian.pricing.path_costs(*lagrangian.duals)
    price = costs.hazard[costs.zone, :, BANDS // 2]
    asset, state = states_by_asset(graphs)
    month = graphs.month[state]
    step_chance = lagrangian.mix(lagrangian.duals, smoothing).step_chance
    chance_of_higher = np.append(step_chance[1:] * (np.diff(month) == 0), 0.0)
    chance = np.maximum(step_chance - chance_of_higher, 0.0) * (month >= 0)
    hazard = graphs.rate[state] * graphs.scale[asset]
    cell = asset * price.shape[1] + np.maximum(month, 0)
    mean = np.bincount(cell, chance * hazard)
    variance = np.bincount(cell, chance * (hazard - mean[cell]) ** 2)
    return mean.reshape(price.shape), np.sqrt(variance).reshape(price.shape) * price
