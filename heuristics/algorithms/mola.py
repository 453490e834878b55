"""The Multi-Objective Lichtenberg Algorithm (Pereira et al. 2022), as in Tables 2 and 3 of da Luz et al."""

from functools import cache
from typing import Any

import moocore
import numpy as np
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from evaluators.core.compiling import off_the_clock
from heuristics.algorithms.base import ArrayAlgorithm, Scored
from heuristics.algorithms.lichtenberg import grow_figure
from instances.arrays import Floats

_GLOBAL_SHARE = 0.4
_ELITE = 20  # the archive of a problem with one objective
_stored_figure = cache(off_the_clock()(grow_figure))  # or the first of several runs would pay for all


class MOLA(ArrayAlgorithm):
    """For any pymoo problem with bounds.

    The `published` variant centres one figure on one member of the archive, and one point of the figure moves
    every pair of variables, so an iteration's samples lie in a plane. In the `forked` variant each sample
    strikes from a member of its own and moves only a few pairs, each by its own point. It may first take
    genes from another member, and half of the samples use `mutation` instead of the figure, if one is given.
    `figure` is `stored`, `run` (grown once for each run) or `iteration`.
    """

    single_objective = False

    def __init__(
        self,
        pop_size: int = 100,
        archive_size: int = 100,
        variant: str = "forked",
        refinement: float = 0.4,
        figure: str = "stored",
        radius: int = 150,
        particles: int = 100_000,
        stickiness: float = 1.0,
        crossover: Any = None,
        mutation: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, **options)
        if variant not in ("forked", "published") or figure not in ("stored", "run", "iteration"):
            raise ValueError("variant is forked or published, and figure is stored, run or iteration")
        if not (0.01 <= stickiness <= 1 and 1 <= radius <= 2000 and particles >= 1 and archive_size >= 1):
            raise ValueError("stickiness is from 0.01 to 1, radius from 1 to 2000, and the counts at least 1")
        self.archive_size, self.variant, self.refinement, self.figure = (archive_size, variant, refinement, figure)
        self.growth, self.crossover, self.mutation = ((radius, particles, float(stickiness)), crossover, mutation)
        self.points = np.zeros((0, 2))

    def _initialize_infill(self) -> Any:
        if self.variant == "forked":
            return super()._initialize_infill()
        return self.offspring(self._in_a_plane((self.problem.xl + self.problem.xu) / 2))

    def _initialize_advance(self, infills: Any, **_: Any) -> None:
        self.kept = self._trimmed(Scored.of(infills))

    def _infill(self) -> Any:
        if self.variant == "forked":
            return self.offspring(self._forked())
        return self.offspring(self._in_a_plane(self.random_state.choice(self.kept.genes)))

    def _advance(self, infills: Any, **_: Any) -> None:
        self.kept = self._trimmed(Scored.of(infills).joined(self.kept))

    def _strikes(self, pairs: int, shared: bool) -> Floats:
        """For each sample, steps as shares of the variables' ranges. With `shared`, one scale and turn serve all."""
        random = self.random_state
        if self.figure == "iteration" or not len(self.points):
            stored = self.figure == "stored"
            self.points = (
                _stored_figure(*self.growth, 0) if stored else grow_figure(*self.growth, int(random.integers(2**31)))
            )
        size = 1 if shared else (self.pop_size, pairs)
        points = self.points[random.integers(len(self.points), size=(self.pop_size, pairs))] @ [1, 1j]
        points *= random.random(size) * np.exp(2j * np.pi * random.random(size))
        points[round(_GLOBAL_SHARE * self.pop_size) :] *= self.refinement or 1.0
        return np.stack((points.real, points.imag), axis=-1)

    def _in_a_plane(self, trigger: Floats) -> Floats:
        steps = self._strikes(1, shared=True)[:, 0, np.arange(len(trigger)) % 2]
        return np.asarray(trigger + steps * (self.problem.xu - self.problem.xl))

    def _forked(self) -> Floats:
        random, problem, count = self.random_state, self.problem, self.pop_size
        parents = self.kept.genes[random.integers(len(self.kept.genes), size=(2, count))]
        if self.crossover:
            crossed = self.crossover._do(problem, parents, random_state=random, algorithm=self)[0]
        else:
            crossed = np.where(random.random(parents.shape[1:]) < 0.3, parents[1], parents[0])
        genes = np.where(random.random((count, 1)) < 0.5, crossed, parents[0])
        steps, strikes = np.zeros((count, (problem.n_var + 1) // 2, 2)), self._strikes(4, shared=False)
        strikes *= (np.arange(4) < random.geometric(0.5, (count, 1)))[..., None]
        steps[np.arange(count)[:, None], random.integers(steps.shape[1], size=(count, 4))] = strikes
        struck = genes + steps.reshape(count, -1)[:, : problem.n_var] * (problem.xu - problem.xl)
        if self.mutation:
            struck[::2] = self.mutation._do(problem, genes[::2], random_state=random, algorithm=self)
        return np.asarray(struck)

    def _trimmed(self, found: Scored) -> Scored:
        """Newcomers stand first, so they replace members of equal value."""
        _, distinct = np.unique(np.column_stack((found.violation, found.values)), axis=0, return_index=True)
        elite = _ELITE if self.variant == "forked" else 1
        if self.problem.n_obj == 1 or found.violation.min() > 0:
            return found.take(distinct[:elite])
        feasible = distinct[found.violation[distinct] == 0]
        front = feasible[moocore.is_nondominated(found.values[feasible])]
        while (surplus := len(front) - self.archive_size) > 0:
            crowding = calc_crowding_distance(found.values[front])
            front = np.delete(front, np.argsort(crowding, kind="stable")[: 1 + surplus // 3])
        return found.take(front)
