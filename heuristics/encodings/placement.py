"""Placement for heuristics. Sites are in depth-first order, so a subtree is a run of genes."""

import numpy as np

from evaluators.core.scoring import Evaluator
from evaluators.placement.evaluator import PlacementEvaluator
from heuristics.encodings.base import Purchases, Random
from instances.arrays import Flags, Floats, Ints


class TreeEncoding(Purchases):
    """The evaluator's first decisions must be those of `placement`."""

    def __init__(self, evaluator: Evaluator, placement: PlacementEvaluator, spending: Floats) -> None:
        super().__init__(evaluator, spending)
        problem = placement.problem
        points = problem.device_offers.first_ends
        self.sites = len(points)
        self.above = np.arange(len(self.upper))  # by gene: that of the nearest site above it, or itself
        self.stop = self.above + 1  # by gene: the first one after its subtree
        self.stop[: self.sites] = np.searchsorted(points, problem.network.stop[points])
        for site in range(self.sites):
            self.above[site + 1 : self.stop[site]] = site
        self.nested[problem.catalogue.span(problem.generator_offers)] = True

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
    return TreeEncoding(evaluator, evaluator, evaluator.layout.spending)
