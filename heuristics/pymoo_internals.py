"""All our calls of pymoo's private methods. This file is why pyproject.toml bounds pymoo's version.

Overriding `_do`, `_evaluate`, `_infill` and `_advance`, as other files do, is pymoo's documented way to extend it.
"""

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator

from instances.arrays import Floats


def apply_operator(operator: Any, genes: Floats, algorithm: Any) -> Floats:
    """A repair, crossover or mutation on an array. The public `do` would first make an object of every row."""
    return np.asarray(operator._do(algorithm.problem, genes, random_state=algorithm.random_state, algorithm=algorithm))


class BatchEvaluator(Evaluator):
    """Hands each individual its results in one pass. pymoo's own way takes longer than most of our kernels."""

    def _eval(self, problem: Any, population: Any, *_: Any, **__: Any) -> None:
        out: dict[str, Floats] = {}
        problem._evaluate(np.array([individual.X for individual in population]), out)
        for individual, objective_values, violation in zip(population, out["F"], out["G"][:, None], strict=True):
            individual.F = objective_values
            individual.G = violation
            individual.CV = violation
            individual.evaluated.update(("F", "G", "H"))
