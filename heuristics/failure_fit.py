"""The failure process fitted by a genetic algorithm, as Laabassi et al. do."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from evaluators.renewal.section_fit import Parameters
from evaluators.renewal.weibull import MAX_BETA, MIN_BETA, best_alpha, log_likelihoods
from instances.arrays import Floats
from instances.renewal.failure_records import History


class _Likelihood(Problem):
    """The genes are ln beta and q. Alpha has a closed form given those, which spares the GA a narrow ridge."""

    def __init__(self, history: History, q: float | None) -> None:
        lowest, highest = (0.0, 1.0) if q is None else (q, q)
        super().__init__(2, 1, xl=np.array([np.log(MIN_BETA), lowest]), xu=np.array([np.log(MAX_BETA), highest]))
        self.records = history.failure_days, history.start_days, history.end_days

    def parameters(self, genes: Floats) -> Floats:
        count = float(len(self.records[0]))
        rows = []
        for log_beta, q in genes:
            beta = np.exp(log_beta)
            rows.append((best_alpha(*self.records, beta, q, count), beta, q))
        return np.array(rows)

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = -log_likelihoods(*self.records, self.parameters(genes))


class _FleetCost(Problem):
    def __init__(self, cost: Callable[[Floats], float], lowest: Floats, highest: Floats) -> None:
        super().__init__(len(lowest), 1, xl=lowest, xu=highest)
        self.cost = cost

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = np.array([self.cost(point) for point in genes])


def _fittest(problem: Problem, seed: int) -> Floats:
    return np.asarray(minimize(problem, GA(40, eliminate_duplicates=False), ("n_gen", 50), seed=seed).opt[0].X)


def fleet_by_genetic_algorithm(
    cost: Callable[[Floats], float], lowest: Floats, highest: Floats, seed: int = 0
) -> Floats:
    """The genes are the parameters that a fleet's sections share."""
    return _fittest(_FleetCost(cost, lowest, highest), seed)


def by_genetic_algorithm(history: History, q: float | None, seed: int = 0) -> Parameters:
    problem = _Likelihood(history, q)
    best = _fittest(problem, seed)
    alpha, beta, found_q = problem.parameters(best[None])[0].tolist()
    return alpha, beta, found_q
