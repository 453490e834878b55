"""Particle swarm optimisation with a decaying inertia, as in section 5.2.2 of Alnujaimi's thesis."""

from typing import Any

import numpy as np

from heuristics.algorithms.base import ArrayAlgorithm, Scored
from instances.arrays import Floats

LAUNCHES = ("few", "all")
_FEW = 10  # variables, on average


class PSO(ArrayAlgorithm):
    """For any pymoo problem with bounds and one objective. `self.kept` holds each particle's best position.

    `inertia` is multiplied by `decay` in each iteration. `c1` pulls a particle towards its own best position, and `c2`
    towards the swarm's. `max_velocity` is a share of each variable's range.

    `launch` says in how many of its variables a particle starts with a velocity: `all`, as in the thesis, or a `few`.
    Good plans buy little, and a first step in every variable of a long plan would buy at random all over it.
    `turbulence` is the chance that a particle also jumps in one variable, which in the thesis it never does. Without
    that, a swarm that agrees on a whole number never tries another.
    """

    def __init__(
        self,
        pop_size: int = 120,
        inertia: float = 0.7,
        decay: float = 0.995,
        c1: float = 1.5,
        c2: float = 1.5,
        max_velocity: float = 1.0,
        launch: str = "few",
        turbulence: float = 0.5,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, **options)
        if launch not in LAUNCHES:
            raise ValueError("launch is few or all")
        self.launch = launch
        self.turbulence = turbulence
        self.inertia = inertia
        self.decay = decay
        self.c1 = c1
        self.c2 = c2
        self.max_velocity = max_velocity

    @property
    def _top_speed(self) -> Floats:
        """Equation 5.7."""
        return np.asarray(self.max_velocity * (self.problem.xu - self.problem.xl))

    def _initialize_advance(self, infills: Any, **options: Any) -> None:
        super()._initialize_advance(infills, **options)
        self.position = self.kept.genes.copy()
        self.velocity = self.random_state.uniform(-1, 1, self.position.shape) * self._top_speed
        if self.launch == "few":
            self.velocity *= self.random_state.random(self.position.shape) < _FEW / self.problem.n_var

    def _infill(self) -> Any:
        """Equations 5.8 to 5.10."""
        self.inertia *= self.decay
        own_best = self.kept.genes
        swarm_best = own_best[self.kept.ranking()[0]]
        own, social = self.random_state.random((2, *self.position.shape))
        pull = self.c1 * own * (own_best - self.position) + self.c2 * social * (swarm_best - self.position)
        self.velocity = np.clip(self.inertia * self.velocity + pull, -self._top_speed, self._top_speed)
        return self.offspring(self._stirred(self.position + self.velocity))

    def _stirred(self, genes: Floats) -> Floats:
        if self.turbulence:
            random = self.random_state
            particles = np.flatnonzero(random.random(len(genes)) < self.turbulence)
            variables = random.integers(self.problem.n_var, size=len(particles))
            genes[particles, variables] = random.uniform(self.problem.xl[variables], self.problem.xu[variables])
        return genes

    def _advance(self, infills: Any, **_: Any) -> None:
        trials = Scored.of(infills)
        self.position = trials.genes
        self.kept.keep_better(trials)
