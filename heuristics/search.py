"""Runs any pymoo algorithm on a study. What counts is what the evaluator saw, not what the algorithm reports."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import moocore
import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.config import Config
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.termination.max_gen import MaximumGenerationTermination

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from heuristics.encodings.base import Encoding
from heuristics.operators import EncodedRepair
from instances.arrays import Floats, Ints

Config.warnings["not_compiled"] = False
_SECONDS_PER_BATCH = 0.25
_LARGEST_BATCH = 100_000


class Snapshot(NamedTuple):
    seconds: float
    evaluations: int
    objective_values: Floats


class _BudgetSpentError(Exception):
    pass


def _spent(time_budget: TimeBudget) -> float:
    """By evaluations if they are limited, so that such a run does not depend on the clock."""
    if time_budget.max_evaluations:
        return time_budget.record.evaluations / time_budget.max_evaluations
    return time_budget.elapsed / time_budget.seconds if time_budget.seconds else 1.0


class _Budget(MaximumGenerationTermination):
    """Some algorithms pace themselves by the number of generations, so that is estimated as the run goes."""

    def __init__(self, time_budget: TimeBudget) -> None:
        super().__init__(1000)
        self.time_budget = time_budget

    def _update(self, algorithm: Any) -> float:
        spent = min(1.0, _spent(self.time_budget))
        self.n_max_gen = algorithm.n_gen / max(spent, 1e-6)
        return 1.0 if self.time_budget.over else spent


class _BatchEvaluator(Evaluator):
    """Hands each individual its results in one pass. pymoo's own way takes longer than most of our kernels."""

    def _eval(self, problem: Any, population: Any, *_: Any, **__: Any) -> None:
        out: dict[str, Floats] = {}
        problem._evaluate(np.array([individual.X for individual in population]), out)
        for individual, objective_values, violation in zip(population, out["F"], out["G"][:, None], strict=True):
            individual.F, individual.G, individual.CV = objective_values, violation, violation
            individual.evaluated.update(("F", "G", "H"))


class Search(Problem):
    """The study as a pymoo problem, which keeps the best plan and every plan that no other dominates."""

    def __init__(self, encoding: Encoding, objectives: Sequence[str], time_budget: TimeBudget) -> None:
        super().__init__(len(encoding.upper), len(objectives), n_ieq_constr=1, xl=0 * encoding.upper, xu=encoding.upper)
        self.encoding, self.time_budget, evaluator = encoding, time_budget, encoding.evaluator
        self.columns = [evaluator.objectives.index(name) for name in objectives]
        self.best = Incumbent(evaluator, Goal({objectives[0]: 1.0}), time_budget)
        self.plans: Ints = np.zeros((0, len(evaluator.choices)), np.int32)
        self.objective_values = np.zeros((0, len(objectives)))
        self.worst = np.zeros(len(objectives))
        self.snapshots: list[Snapshot] = []
        self.repair = NoRepair()
        self.batch = 8 if time_budget.seconds < np.inf else _LARGEST_BATCH

    def run(self, algorithm: Any) -> None:
        if self.n_var == 0 or (self.encoding.evaluator.choices == 1).all():
            self._score(self.encoding.evaluator.idle()[None])
        else:
            algorithm.evaluator = _BatchEvaluator()
            if isinstance(getattr(algorithm, "repair", None), NoRepair | None):  # or ours would have an unfair lead
                self.repair = EncodedRepair(self.encoding, self.time_budget.seed)
            self.n_ieq_constr = int(not isinstance(algorithm, MOEAD))
            with suppress(_BudgetSpentError):
                algorithm.setup(self, termination=_Budget(self.time_budget), seed=self.time_budget.seed, verbose=False)
                algorithm.termination = _Budget(self.time_budget)
                while algorithm.has_next():
                    algorithm.next()
        self._snapshot()

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        """In batches small enough for a time limit to be kept. The first is always scored."""
        time_budget, parts, done = self.time_budget, [], 0
        while done < len(genes):
            left = (time_budget.max_evaluations or np.inf) - time_budget.record.evaluations
            if left <= 0 or (time_budget.over and self.best.plan is not None):
                raise _BudgetSpentError
            count, began = int(min(self.batch, left)), time_budget.elapsed
            repaired = self.repair._do(self, np.asarray(genes[done : done + count], dtype=float))
            parts.append(self._score(self.encoding.decode(repaired)))
            done += count
            each = (time_budget.elapsed - began) / len(parts[-1][1])
            if time_budget.seconds < np.inf:
                self.batch = int(np.clip(_SECONDS_PER_BATCH / (each + 1e-9), 1, _LARGEST_BATCH))
        out["F"], out["G"] = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not self.n_ieq_constr:  # for an algorithm that takes no constraints, a breach costs more than any plan
            self.worst = np.maximum(self.worst, np.abs(out["F"]).max(axis=0))
            out["F"] += np.where(out["G"] > 0, 2 + out["G"], 0)[:, None] * self.worst
            out["G"] *= 0

    def _score(self, plans: Ints) -> tuple[Floats, Floats]:
        objective_values, violation = self.encoding.evaluator.score(plans)
        objective_values = objective_values[:, self.columns]
        self.time_budget.count(len(plans))
        self.best.consider(plans, objective_values[:, 0], violation)
        if self.n_obj > 1 and (violation == 0).any():
            self._archive(plans[violation == 0], objective_values[violation == 0])
        return objective_values, violation

    def _archive(self, plans: Ints, objective_values: Floats) -> None:
        every, known = np.concatenate((self.objective_values, objective_values)), len(self.objective_values)
        _, first = np.unique(every, axis=0, return_index=True)
        kept = np.sort(first[moocore.is_nondominated(every[first])])
        if kept[-1] >= known:
            self.plans = np.concatenate((self.plans[kept[kept < known]], plans[kept[kept >= known] - known]))
            self.objective_values = every[kept]
        if not self.snapshots or self.time_budget.record.evaluations > 1.25 * self.snapshots[-1].evaluations:
            self._snapshot()
            self.time_budget.say(f"{len(kept)} points after {self.time_budget.record.evaluations:,} evaluations")

    def _snapshot(self) -> None:
        self.snapshots.append(
            Snapshot(self.time_budget.elapsed, self.time_budget.record.evaluations, self.objective_values)
        )
