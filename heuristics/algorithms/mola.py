"""The Multi-Objective Lichtenberg Algorithm (Pereira et al. 2022) as da Luz et al. give it, and our hybrid of it."""

from functools import cache
from typing import Any

import numpy as np
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from evaluators.core.compiling import off_the_clock
from evaluators.core.pareto import archive_rows
from heuristics.algorithms.base import ArrayAlgorithm, Scored
from heuristics.algorithms.lichtenberg import grow_figure
from heuristics.pymoo_internals import apply_operator
from instances.arrays import Floats

_GLOBAL_SHARE = 0.4  # of the samples use the figure at full size; the rest shrink it by `refinement`
_MOST_STRIKES = 4  # pairs of variables that one forked sample moves
_ELITE = 20  # the archive of a problem with one objective
FIGURES = ("stored", "run", "iteration", "disc", "none")
_DISC_POINTS = 1000
_stored_figure = cache(off_the_clock()(grow_figure))  # or the first of several runs would pay for all


class MOLA(ArrayAlgorithm):
    """For any pymoo problem with bounds.

    The `published` variant (the solver `mola-paper`) centres one figure on one member of the archive, and one point
    of the figure moves every pair of variables, so an iteration's samples lie in a plane. The paper does not say how
    that plane lies. We turn the figure by an angle of its own in each pair.

    The `forked` variant (the solver `mola`) is our hybrid with a genetic algorithm. Each sample strikes from a member
    of its own and moves only a few pairs, each by its own point. It may first take genes from another member, and
    half of the samples use `mutation` instead of the figure, if one is given.

    `figure` is `stored`, `run` (grown once for each run) or `iteration`. To measure what the figure adds, it may also
    be `disc`, which puts a plain disc in its place, or `none`, which takes no such steps at all.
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
        if variant not in ("forked", "published") or figure not in FIGURES:
            raise ValueError(f"variant is forked or published, and figure is one of {', '.join(FIGURES)}")
        if not (0.01 <= stickiness <= 1 and 1 <= radius <= 2000 and particles >= 1 and archive_size >= 1):
            raise ValueError("stickiness is from 0.01 to 1, radius from 1 to 2000, and the counts at least 1")
        self.archive_size = archive_size
        self.variant = variant
        self.refinement = refinement
        self.figure = figure
        self.growth = (radius, particles, float(stickiness))
        self.crossover = crossover
        self.mutation = mutation
        self.points = np.zeros((0, 2))

    @property
    def stated_parameters(self) -> dict[str, str]:
        """What a result must record, to say which of the two algorithms ran."""
        return {"variant": self.variant}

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

    def _figure_points(self) -> Floats:
        if self.figure == "stored":
            self.points = _stored_figure(*self.growth, 0)
        elif self.figure == "none":
            self.points = np.zeros((1, 2))
        elif self.figure == "disc":
            area, turns = self.random_state.random((2, _DISC_POINTS))
            points = np.sqrt(area) * np.exp(2j * np.pi * turns)
            self.points = np.column_stack((points.real, points.imag))
        elif self.figure == "iteration" or not len(self.points):
            self.points = grow_figure(*self.growth, int(self.random_state.integers(2**31)))
        return self.points

    def _strikes(self, pairs: int, shared: bool) -> Floats:
        """Steps by sample, pair and axis, as shares of the ranges.

        With `shared`, all samples are points of one copy of the figure, which is turned differently in each pair.
        """
        random = self.random_state
        figure = self._figure_points()
        chosen = random.integers(len(figure), size=(self.pop_size, 1 if shared else pairs))
        points = figure[chosen] @ [1, 1j]  # as complex numbers, so that a product scales and turns them
        scale = random.random(1 if shared else chosen.shape)
        turn = np.exp(2j * np.pi * random.random(pairs if shared else chosen.shape))
        points = points * (scale * turn)
        points[round(_GLOBAL_SHARE * self.pop_size) :] *= self.refinement or 1.0
        return np.stack((points.real, points.imag), axis=-1)

    def _in_a_plane(self, trigger: Floats) -> Floats:
        """Samples round `trigger`. With one turn for all pairs, every other variable would always be the same."""
        steps = self._strikes((len(trigger) + 1) // 2, shared=True).reshape(self.pop_size, -1)[:, : len(trigger)]
        return np.asarray(trigger + steps * (self.problem.xu - self.problem.xl))

    def _forked(self) -> Floats:
        starts = self._starting_genes()
        samples = starts + self._sparse_steps() * (self.problem.xu - self.problem.xl)
        if self.mutation:
            samples[::2] = apply_operator(self.mutation, starts[::2], self)
        return np.asarray(samples)

    def _starting_genes(self) -> Floats:
        """For each sample a member of the archive, which half of the time is crossed with another."""
        random = self.random_state
        parents = self.kept.genes[random.integers(len(self.kept.genes), size=(2, self.pop_size))]
        if self.crossover:
            crossed = apply_operator(self.crossover, parents, self)[0]
        else:
            crossed = np.where(random.random(parents.shape[1:]) < 0.3, parents[1], parents[0])
        return np.asarray(np.where(random.random((self.pop_size, 1)) < 0.5, crossed, parents[0]))

    def _sparse_steps(self) -> Floats:
        """By sample and variable. Only a few pairs of neighbouring variables move, and most often one pair."""
        random = self.random_state
        samples = self.pop_size
        pairs = (self.problem.n_var + 1) // 2
        strikes = self._strikes(_MOST_STRIKES, shared=False)
        strike_count = random.geometric(0.5, (samples, 1))
        strikes[np.arange(_MOST_STRIKES) >= strike_count] = 0.0
        struck_pair = random.integers(pairs, size=(samples, _MOST_STRIKES))
        steps = np.zeros((samples, pairs, 2))
        steps[np.arange(samples)[:, None], struck_pair] = strikes
        return steps.reshape(samples, -1)[:, : self.problem.n_var]

    def _trimmed(self, found: Scored) -> Scored:
        """The next archive. Newcomers stand first in `found`, so they replace members of equal value."""
        if self.problem.n_obj == 1 or found.violation.min() > 0:
            _, best_first = np.unique(np.column_stack((found.violation, found.values)), axis=0, return_index=True)
            elite = _ELITE if self.variant == "forked" else 1
            return found.take(best_first[:elite])
        feasible = np.flatnonzero(found.violation == 0)
        front = feasible[archive_rows(found.values[feasible])]
        while (surplus := len(front) - self.archive_size) > 0:
            most_crowded_first = np.argsort(calc_crowding_distance(found.values[front]), kind="stable")
            front = np.delete(front, most_crowded_first[: 1 + surplus // 3])
        return found.take(front)
