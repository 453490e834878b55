"""The Lightning Search Algorithm (Shareef et al. 2015), as in section 5.2.4 of Alnujaimi's thesis."""

from typing import Any

import numpy as np

from heuristics.algorithms.base import ArrayAlgorithm, Scored
from heuristics.operators import progress


class LSA(ArrayAlgorithm):
    """For any pymoo problem with bounds and one objective.

    `energy` is the leader's first step, in hundredths of each variable's range. A channel that has just
    improved forks with the chance `forking`. After `channel_time` iterations the worst joins the leader.
    """

    def __init__(
        self, pop_size: int = 120, energy: float = 4.0, forking: float = 0.1, channel_time: int = 15, **options: Any
    ) -> None:
        super().__init__(pop_size, **options)
        self.energy, self.forking, self.channel_time = energy, forking, channel_time
        self.forks = np.zeros(0, np.int64)

    def _infill(self) -> Any:
        random, problem, ranking = self.random_state, self.problem, self.kept.ranking()
        if self.n_iter % self.channel_time == 0:
            self.kept.put(ranking[-1:], self.kept.take(ranking[:1]))
        genes = self.kept.genes
        towards_leader = genes[ranking[0]] - genes
        spread = self.energy / 100 * (1 - np.exp(-5 * (1 - progress(self)))) * (problem.xu - problem.xl)
        space = random.exponential(1.0, genes.shape) * towards_leader
        lead = random.normal(0.0, 1.0, genes.shape) * spread
        forks, variable = genes[self.forks], random.integers(problem.n_var, size=len(self.forks))
        opposite = np.arange(problem.n_var) == variable[:, None]
        trials = genes + np.where(towards_leader == 0, lead, space)
        return self.offspring(np.vstack((trials, np.where(opposite, problem.xl + problem.xu - forks, forks))))

    def _advance(self, infills: Any, **_: Any) -> None:
        trials, count = Scored.of(infills), len(self.kept.genes)
        improved = self._keep_better(np.arange(count), trials.take(slice(count)))
        self._keep_better(self.forks, trials.take(slice(count, None)))
        self.forks = improved[self.random_state.random(len(improved)) < self.forking]

    def _keep_better(self, channels: Any, trials: Scored) -> Any:
        """Equal trials are kept too, so that a channel can cross a plateau. Returns the channels that moved."""
        moved = np.flatnonzero(~self.kept.take(channels).beats(trials))
        self.kept.put(channels[moved], trials.take(moved))
        return channels[moved]
