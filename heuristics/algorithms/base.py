"""What our own pymoo algorithms share: they work on arrays, and meet pymoo only to evaluate."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.termination.default import DefaultMultiObjectiveTermination, DefaultSingleObjectiveTermination
from pymoo.util.optimum import filter_optimum

from heuristics.pymoo_internals import apply_operator
from instances.arrays import Flags, Floats, Ints

_UNIFORM = FloatRandomSampling()


class Scored(NamedTuple):
    """A pymoo population, with its genes and results as arrays that have a row for each individual."""

    individuals: Any
    genes: Floats
    values: Floats
    violation: Floats

    @classmethod
    def of(cls, population: Any) -> "Scored":
        values = np.array([individual.F for individual in population])
        violation = np.array([individual.CV[0] for individual in population])
        unusable = np.isnan(values).any(axis=1) | np.isnan(violation)
        genes = np.array([individual.X for individual in population], dtype=float)
        values = np.where(unusable[:, None], np.inf, values)
        violation = np.where(unusable, np.inf, violation)
        return cls(population, genes, values, violation)

    def take(self, rows: Ints | slice) -> "Scored":
        return Scored(*(column[rows] for column in self))

    def joined(self, other: "Scored") -> "Scored":
        return Scored(
            Population.merge(self.individuals, other.individuals),
            np.concatenate((self.genes, other.genes)),
            np.concatenate((self.values, other.values)),
            np.concatenate((self.violation, other.violation)),
        )

    def put(self, rows: Ints, other: "Scored") -> None:
        for own, theirs in zip(self, other, strict=True):
            own[rows] = theirs

    def beats(self, other: "Scored") -> Flags:
        """Row by row, in one objective: less violation wins, and then the lower value."""
        is_tied = self.violation == other.violation
        return np.where(is_tied, self.values[:, 0] < other.values[:, 0], self.violation < other.violation)

    def keep_better(self, trials: "Scored") -> Ints:
        """Row by row, a trial that is better takes the row's place. Returns the rows that changed."""
        better = np.flatnonzero(trials.beats(self))
        self.put(better, trials.take(better))
        return better

    def ranking(self) -> Ints:
        """The rows from best to worst, by the rule of `beats`."""
        return np.lexsort((self.values[:, 0], self.violation))


class ArrayAlgorithm(Algorithm):
    """`self.kept` is the population, or the archive.

    A subclass proposes the next trials in `_infill`, and chooses among the scored trials in `_advance`.
    """

    kept: Scored
    single_objective = True

    def __init__(self, pop_size: int, sampling: Any = _UNIFORM, repair: Any = None, **options: Any) -> None:
        super().__init__(**options)
        self.pop_size = pop_size
        self.sampling = sampling or _UNIFORM
        self.repair = repair or NoRepair()

    def _setup(self, problem: Any, **_: Any) -> None:
        if not problem.has_bounds() or (self.single_objective and problem.n_obj > 1):
            needs = "bounds and one objective" if self.single_objective else "bounds"
            raise ValueError(f"{type(self).__name__} needs {needs}")
        if self.termination is None:  # type: ignore[has-type]
            default = DefaultMultiObjectiveTermination if problem.n_obj > 1 else DefaultSingleObjectiveTermination
            self.termination = default()

    def offspring(self, genes: Floats) -> Any:
        """A population to be scored, from genes that may still be out of bounds or in need of repair."""
        genes = np.clip(genes, self.problem.xl, self.problem.xu)
        return Population.new(X=apply_operator(self.repair, genes, self))

    def scored(self, genes: Floats) -> Scored:
        """Scores trials in the middle of an iteration. They count as evaluations like any others."""
        return Scored.of(self.evaluator.eval(self.problem, self.offspring(genes), algorithm=self))

    def _initialize_infill(self) -> Any:
        return self.offspring(self.sampling(self.problem, self.pop_size, random_state=self.random_state).get("X"))

    def _initialize_advance(self, infills: Any, **_: Any) -> None:
        self.kept = Scored.of(infills.copy())

    def _set_optimum(self) -> None:
        self.pop = self.kept.individuals
        if self.problem.n_obj == 1:
            self.opt = self.pop[self.kept.ranking()[:1]]
        else:
            self.opt = filter_optimum(self.pop, least_infeasible=True)
