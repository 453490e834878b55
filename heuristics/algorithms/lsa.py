"""The Lightning Search Algorithm (Shareef et al. 2015), as in section 5.2.4 of Alnujaimi's thesis."""

from typing import Any

import numpy as np

from heuristics.algorithms.base import ArrayAlgorithm, Scored
from heuristics.progress import progress
from instances.arrays import Floats, Ints

_PROBE = 0.005  # the direction test's step, as a share of a variable's range


class LSA(ArrayAlgorithm):
    """For any pymoo problem with bounds and one objective.

    A channel is a member of the population, and the leader is the best one.
    `energy` is the leader's first step, in hundredths of each variable's range. A channel that has just
    improved forks with the chance `forking`. Every `channel_time` iterations the worst joins the leader.
    """

    def __init__(
        self, pop_size: int = 120, energy: float = 4.0, forking: float = 0.1, channel_time: int = 15, **options: Any
    ) -> None:
        super().__init__(pop_size, **options)
        self.energy = energy
        self.forking = forking
        self.channel_time = channel_time

    def _initialize_advance(self, infills: Any, **options: Any) -> None:
        super()._initialize_advance(infills, **options)
        self.direction = self.random_state.choice([-1.0, 1.0], self.problem.n_var)  # of the leader's steps
        self.iteration = 0

    def _infill(self) -> Any:
        self.iteration += 1
        ranking = self.kept.ranking()
        if self.iteration % self.channel_time == 0:
            self.kept.put(ranking[-1:], self.kept.take(ranking[:1]))
        self._test_directions(leader=ranking[0])
        return self.offspring(self._projectiles(leader=ranking[0]))

    def _test_directions(self, leader: int) -> None:
        """Tries a small step of the leader in each variable, and turns the direction round unless that was better.

        A long plan would spend its whole budget on this, so no more variables are tested than there are channels.
        """
        problem = self.problem
        tested = self.random_state.permutation(problem.n_var)[: self.pop_size]
        leaders = self.kept.take(np.full(len(tested), leader))
        probes = leaders.genes.copy()
        probes[np.arange(len(tested)), tested] += (_PROBE * self.direction * (problem.xu - problem.xl))[tested]
        self.direction[tested[~self.scored(probes).beats(leaders)]] *= -1

    def _projectiles(self, leader: int) -> Floats:
        """The leader and its copies take normal steps (eq. 5.13, 5.14), and the others exponential ones (eq. 5.12)."""
        genes = self.kept.genes
        towards_leader = genes[leader] - genes
        fading = 1 - np.exp(-5 * (1 - progress(self)))
        spread = self.energy / 100 * fading * (self.problem.xu - self.problem.xl)
        space_step = self.random_state.exponential(1.0, genes.shape) * towards_leader
        lead_step = self.direction * np.abs(self.random_state.normal(0.0, 1.0, genes.shape)) * spread
        is_leader = (towards_leader == 0).all(axis=1, keepdims=True)
        return np.asarray(genes + np.where(is_leader, lead_step, space_step))

    def _advance(self, infills: Any, **_: Any) -> None:
        improved = self.kept.keep_better(Scored.of(infills))
        self._fork(improved[self.random_state.random(len(improved)) < self.forking])

    def _fork(self, channels: Ints) -> None:
        """Each of them goes to its opposite point (eq. 5.15), if that is better."""
        if len(channels):
            forks = self.kept.take(channels)
            forks.keep_better(self.scored(self.problem.xl + self.problem.xu - forks.genes))
            self.kept.put(channels, forks)
