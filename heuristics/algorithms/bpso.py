"""Binary particle swarm optimisation, nested as in Algorithm 1 of Zarenia et al."""

from typing import Any

import numpy as np

from heuristics.algorithms.base import ArrayAlgorithm, Scored
from instances.arrays import Flags, Floats

_CONSTRICTION = 0.7298  # this and the acceleration are Clerc and Kennedy's
_ACCELERATION = 2.05
_MAX_VELOCITY = 6.0


class BPSO(ArrayAlgorithm):
    """For one objective over whole-number genes from 0 up to the bound, each written in bits.

    The outer swarm sets the genes that are not `nested` (the switches). For each of its particles, a fresh
    inner swarm searches the `nested` ones (the generators), and its best is that particle's value.
    """

    def __init__(
        self,
        pop_size: int = 30,
        nested: Flags | None = None,
        inner_size: int = 5,
        inner_iterations: int = 4,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, **options)
        self.nested = nested
        self.inner_size = inner_size
        self.inner_iterations = inner_iterations

    def _initialize_advance(self, infills: Any, **options: Any) -> None:
        super()._initialize_advance(infills, **options)
        bits_per_gene = max(1, int(np.ceil(np.log2(self.problem.xu.max()))))
        self.places = np.arange(bits_per_gene)
        self.in_use = 2**self.places < self.problem.xu[:, None]  # by gene and bit
        self.position = self._bits(self.kept.genes)
        self.velocity = 4.0 * self.position - 2

    def _bits(self, genes: Floats) -> Floats:
        """A position: 0 or 1, by particle, gene and bit."""
        whole = np.minimum(genes, self.problem.xu - 0.5).astype(int)
        return np.asarray((whole[..., None] >> self.places) & 1, dtype=float)

    def _fly(self, position: Floats, velocity: Floats, own_best: Floats, swarm_best: Floats) -> tuple[Floats, Floats]:
        """A velocity is the log-odds of its bit. Constricting only the pull keeps it from decaying into coin flips."""
        own, social, draw = self.random_state.random((3, *position.shape))
        pull = own * (self._bits(own_best) - position) + social * (self._bits(swarm_best) - position)
        velocity = np.clip(velocity + _CONSTRICTION * _ACCELERATION * pull, -self._top_speed, self._top_speed)
        is_set = (draw < 1 / (1 + np.exp(-velocity))) & self.in_use
        return is_set.astype(float), velocity

    @property
    def _top_speed(self) -> float:
        """At which about one bit of a settled particle flips."""
        return float(np.clip(np.log(self.in_use.sum() + 1), 2.0, _MAX_VELOCITY))

    def _genes(self, position: Floats) -> Floats:
        """The inverse of `_bits`. A number beyond a gene's bound wraps round."""
        return np.asarray((position @ 2.0**self.places) % np.ceil(self.problem.xu) + 0.5)

    def _infill(self) -> Any:
        leader = self.kept.genes[self.kept.ranking()[0]]
        self.position, self.velocity = self._fly(self.position, self.velocity, self.kept.genes, leader)
        genes = self._genes(self.position)
        if self.nested is not None and self.nested.any():
            return self._inner_search(genes, self.nested)
        return self.offspring(genes)

    def _inner_search(self, outer: Floats, nested: Flags) -> Any:
        """All inner swarms fly together, as one batch. Each starts from its outer particle and at random."""
        swarm = np.repeat(np.arange(len(outer)), self.inner_size)  # by inner particle, its outer one
        start = self.random_state.random(outer[swarm].shape) * self.problem.xu
        start[:: self.inner_size] = outer
        position = self._bits(start)
        velocity = 2 * position - 1

        def scored(position: Floats) -> Scored:
            return self.scored(np.where(nested, self._genes(position), outer[swarm]))

        def leaders(best: Scored) -> Any:
            return np.lexsort((best.values[:, 0], best.violation, swarm))[:: self.inner_size]

        best = scored(position)
        for _ in range(self.inner_iterations - 1):
            position, velocity = self._fly(position, velocity, best.genes, best.genes[leaders(best)][swarm])
            best.keep_better(scored(position))
        return best.individuals[leaders(best)]

    def _advance(self, infills: Any, **_: Any) -> None:
        self.kept.keep_better(Scored.of(infills))
