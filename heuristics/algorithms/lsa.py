"""The Lightning Search Algorithm (Shareef et al. 2015), as in section 5.2.4 of Alnujaimi's thesis."""

from typing import Any

import numpy as np

from heuristics.algorithms.base import ArrayAlgorithm, Scored
from heuristics.progress import progress
from instances.arrays import Floats, Ints


class LSA(ArrayAlgorithm):
    """For any pymoo problem with bounds and one objective.

    A channel is a member of the population, and the leader is the best one.
    `energy` is the leader's first step, in hundredths of each variable's range. A channel that has just
    improved forks with the chance `forking`. After `channel_time` iterations the worst joins the leader.
    """

    def __init__(
        self, pop_size: int = 120, energy: float = 4.0, forking: float = 0.1, channel_time: int = 15, **options: Any
    ) -> None:
        super().__init__(pop_size, **options)
        self.energy = energy
        self.forking = forking
        self.channel_time = channel_time
        self.forks: Ints = np.zeros(0, np.int64)  # the channels that fork in the next iteration

    def _infill(self) -> Any:
        ranking = self.kept.ranking()
        if self.n_iter % self.channel_time == 0:
            self.kept.put(ranking[-1:], self.kept.take(ranking[:1]))
        projectiles = self._projectiles(leader=ranking[0])
        return self.offspring(np.vstack((projectiles, self._forked())))

    def _projectiles(self, leader: int) -> Floats:
        """A gene steps towards the leader's (a space projectile), or about it if it is there (a lead projectile)."""
        genes = self.kept.genes
        towards_leader = genes[leader] - genes
        fading = 1 - np.exp(-5 * (1 - progress(self)))
        spread = self.energy / 100 * fading * (self.problem.xu - self.problem.xl)
        space_step = self.random_state.exponential(1.0, genes.shape) * towards_leader
        lead_step = self.random_state.normal(0.0, 1.0, genes.shape) * spread
        return np.asarray(genes + np.where(towards_leader == 0, lead_step, space_step))

    def _forked(self) -> Floats:
        """Each forking channel, with one gene mirrored within its bounds."""
        problem = self.problem
        genes = self.kept.genes[self.forks]
        chosen = self.random_state.integers(problem.n_var, size=len(self.forks))
        is_mirrored = np.arange(problem.n_var) == chosen[:, None]
        return np.where(is_mirrored, problem.xl + problem.xu - genes, genes)

    def _advance(self, infills: Any, **_: Any) -> None:
        trials = Scored.of(infills)
        count = len(self.kept.genes)
        improved = self._keep_better(np.arange(count), trials.take(slice(count)))
        self._keep_better(self.forks, trials.take(slice(count, None)))
        self.forks = improved[self.random_state.random(len(improved)) < self.forking]

    def _keep_better(self, channels: Ints, trials: Scored) -> Ints:
        """Equal trials are kept too, so that a channel can cross a plateau. Returns the channels that moved."""
        moved = np.flatnonzero(~self.kept.take(channels).beats(trials))
        self.kept.put(channels[moved], trials.take(moved))
        return channels[moved]
