"""Placement for heuristics. Sites are in depth-first order, so a subtree is a run of genes."""

from collections.abc import Collection
from itertools import product

import numpy as np

from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.series import SeriesLimit, count_on_the_way
from evaluators.placement.split import NetworkEvaluator
from heuristics.encodings.base import Purchases, Random
from heuristics.encodings.feeders import Feeders, Network, Trees, adds_up
from instances.arrays import Flags, Floats, Ints
from instances.network.model import OUTSIDE


class TreeEncoding(Purchases):
    """The evaluator's first decisions must be those of `placement`."""

    evaluator: NetworkEvaluator

    def __init__(self, evaluator: NetworkEvaluator, placement: PlacementEvaluator) -> None:
        super().__init__(evaluator, evaluator.spending_on)
        self.placement = placement
        problem = placement.problem
        points = problem.device_offers.first_ends
        self.sites = len(points)
        self.above = np.arange(len(self.upper))  # by gene: that of the nearest site above it, or itself
        self.stop = self.above + 1  # by gene: the first one after its subtree
        self.stop[: self.sites] = np.searchsorted(points, problem.network.stop[points])
        for site in range(self.sites):
            self.above[site + 1 : self.stop[site]] = site
        self.nested[problem.catalogue.span(problem.generator_offers)] = True

    def neighbourhood(self, objectives: Collection[str]) -> Network:
        one_end_each = len(self.placement.problem.device_offers.ends) == self.sites  # as the feeders take their sites
        by_feeder = one_end_each and adds_up(self.evaluator.split, objectives)
        return (Feeders if by_feeder else Network)(self.evaluator, self._trees())

    def points_of(self, decision: int) -> tuple[Ints, bool]:
        """Where a decision lies in the network, and whether it is on a supply: a generator or a tie."""
        return self.placement.problem.points_of(decision, 1), True

    def _trees(self) -> Trees:
        problem = self.placement.problem
        site_above = np.full(len(problem.network.parent), -1)  # by point
        for site, point in enumerate(problem.device_offers.first_ends.tolist()):
            site_above[point : problem.network.stop[point]] = site
        trees = Trees(self.sites, self.above.copy(), {})
        for decision in (self.sites + np.flatnonzero(self.upper[self.sites :] > 1)).tolist():
            points, is_supply = self.points_of(decision)
            sites = [site for site in site_above[points[points != OUTSIDE]].tolist() if site >= 0]
            trees.above[decision] = sites[0] if sites else decision
            if is_supply:
                trees.supply_sites[decision] = sites
        return trees

    def repair(self, genes: Floats, random: Random) -> Floats:
        """Keeps the budgets, and then the limits on devices in series.

        Dropping an upgrade brings the old device back, which may break the other limit. So this repeats.
        """
        genes = super().repair(genes, random)
        limits = self.placement.layout.series_limits
        rows = np.arange(len(genes) if limits else 0)
        while len(rows):
            rows = rows[self.placement.too_many_in_series(self.whole(genes[rows])) > 0]
            for row, limit in product(rows, limits):
                genes[row, self._sites_to_drop(self.whole(genes[row]), limit, random)] = 0.5
        return genes

    def _sites_to_drop(self, plan: Ints, limit: SeriesLimit, random: Random) -> list[int]:
        """Takes the devices that add to the count in a random order, and drops each that is on a way with too many."""
        layout = self.placement.layout
        tree = layout.tree
        kinds = tree.kind.copy()
        kinds[tree.end_segment] = tree.end_kind[np.arange(len(tree.end_site)), plan[tree.end_site]]
        surplus = count_on_the_way(tree.parent, limit.counted[kinds][None])[0] - limit.most
        adds_one = (limit.counted[kinds] & ~limit.counted[tree.kind])[tree.end_segment]
        dropped = []
        for end in random.permutation(np.flatnonzero(adds_one)):
            below = slice(tree.end_segment[end], layout.segments.stop[tree.end_segment[end]])
            if surplus[below].max() > 0:
                surplus[below] -= 1
                dropped.append(int(tree.end_site[end]))
        return dropped

    def neighbour(self, decisions: Ints, random: Random) -> Ints:
        """The site above, or the next one down."""
        onward = np.minimum(decisions + 1, len(self.upper) - 1)
        return np.where(random.random(len(decisions)) < 0.5, self.above[decisions], onward)

    def cross(self, count: int, random: Random) -> Flags:
        """Exchanges subtrees: one at least, and about one in fifteen sites tops one. Other genes mix freely."""
        genes = len(self.upper)
        tops = random.integers(genes, size=(count, 1 + genes // 15))
        flips = np.zeros((count, genes + 1), np.int64)
        for edge in (tops, self.stop[tops]):
            np.add.at(flips, (np.arange(count)[:, None], edge), 1)
        exchanged: Flags = np.cumsum(flips[:, :-1], axis=1) % 2 == 1
        exchanged[:, self.sites :] = random.random((count, genes - self.sites)) < 0.5
        return exchanged


def encoding(evaluator: PlacementEvaluator) -> TreeEncoding:
    return TreeEncoding(evaluator, evaluator)
