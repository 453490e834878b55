"""What our own pymoo algorithms share: they work on arrays, and meet pymoo only to evaluate."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.termination.default import DefaultMultiObjectiveTermination, DefaultSingleObjectiveTermination
from pymoo.util.optimum import filter_optimum

from instances.arrays import Flags, Floats, Ints


class Scored(NamedTuple):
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
        return cls(
            population, genes, np.where(unusable[:, None], np.inf, values), np.where(unusable, np.inf, violation)
        )

    def take(self, rows: Ints | slice) -> "Scored":
        return Scored(*(column[rows] for column in self))

    def joined(self, other: "Scored") -> "Scored":
        columns = (np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True))
        return Scored(Population.merge(self.individuals, other.individuals), *columns)

    def put(self, rows: Ints, other: "Scored") -> None:
        for own, theirs in zip(self, other, strict=True):
            own[rows] = theirs

    def beats(self, other: "Scored") -> Flags:
        """Row by row, in one objective: less violation wins, and then the lower value."""
        level = self.violation == other.violation
        return np.where(level, self.values[:, 0] < other.values[:, 0], self.violation < other.violation)

    def ranking(self) -> Ints:
        return np.lexsort((self.values[:, 0], self.violation))


class ArrayAlgorithm(Algorithm):
    """`self.kept` is the population, or the archive."""

    kept: Scored
    single_objective = True

    def __init__(self, pop_size: int, sampling: Any = None, repair: Any = None, **options: Any) -> None:
        super().__init__(**options)
        self.pop_size, self.sampling, self.repair = (pop_size, sampling or FloatRandomSampling(), repair or NoRepair())

    def _setup(self, problem: Any, **_: Any) -> None:
        if not problem.has_bounds() or (self.single_objective and problem.n_obj > 1):
            raise ValueError(f"{type(self).__name__} needs bounds{' and one objective' * self.single_objective}")
        if self.termination is None:  # type: ignore[has-type]
            self.termination = (
                DefaultMultiObjectiveTermination if problem.n_obj > 1 else DefaultSingleObjectiveTermination
            )()

    def offspring(self, genes: Floats) -> Any:
        genes = np.clip(genes, self.problem.xl, self.problem.xu)
        return Population.new(X=self.repair._do(self.problem, genes, random_state=self.random_state, algorithm=self))

    def _initialize_infill(self) -> Any:
        return self.offspring(self.sampling(self.problem, self.pop_size, random_state=self.random_state).get("X"))

    def _initialize_advance(self, infills: Any, **_: Any) -> None:
        self.kept = Scored.of(infills.copy())

    def _set_optimum(self) -> None:
        self.pop = self.kept.individuals
        self.opt = (
            self.pop[self.kept.ranking()[:1]]
            if self.problem.n_obj == 1
            else filter_optimum(self.pop, least_infeasible=True)
        )
