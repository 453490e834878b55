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

from evaluators.effort import Effort
from evaluators.scoring import Goal, Incumbent
from heuristics.encoding import Encoding
from heuristics.operators import EncodedRepair
from instances.arrays import Floats, Ints

Config.warnings["not_compiled"] = False
_SECONDS_PER_BATCH = 0.25
_LARGEST_BATCH = 100_000


class Snapshot(NamedTuple):
    seconds: float
    evaluations: int
    losses: Floats


class _BudgetSpentError(Exception):
    pass


def _spent(effort: Effort) -> float:
    """By evaluations if they are limited, so that such a run does not depend on the clock."""
    if effort.max_evaluations:
        return effort.record.evaluations / effort.max_evaluations
    return effort.elapsed / effort.seconds if effort.seconds else 1.0


class _Budget(MaximumGenerationTermination):
    """Some algorithms pace themselves by the number of generations, so that is estimated as the run goes."""

    def __init__(self, effort: Effort) -> None:
        super().__init__(1000)
        self.effort = effort

    def _update(self, algorithm: Any) -> float:
        spent = min(1.0, _spent(self.effort))
        self.n_max_gen = algorithm.n_gen / max(spent, 1e-6)
        return 1.0 if self.effort.over else spent


class _BatchEvaluator(Evaluator):
    """Hands each individual its results in one pass. pymoo's own way takes longer than most of our kernels."""

    def _eval(self, problem: Any, population: Any, *_: Any, **__: Any) -> None:
        out: dict[str, Floats] = {}
        problem._evaluate(np.array([individual.X for individual in population]), out)
        for individual, losses, violation in zip(population, out["F"], out["G"][:, None], strict=True):
            individual.F, individual.G, individual.CV = losses, violation, violation
            individual.evaluated.update(("F", "G", "H"))


class Search(Problem):
    """The study as a pymoo problem, which keeps the best plan and every plan that no other dominates."""

    def __init__(self, encoding: Encoding, objectives: Sequence[str], effort: Effort) -> None:
        super().__init__(len(encoding.upper), len(objectives), n_ieq_constr=1, xl=0 * encoding.upper, xu=encoding.upper)
        self.encoding, self.effort, evaluator = encoding, effort, encoding.evaluator
        self.columns = [evaluator.objectives.index(name) for name in objectives]
        self.best = Incumbent(evaluator, Goal({objectives[0]: 1.0}), effort)
        self.plans: Ints = np.zeros((0, len(evaluator.choices)), np.int32)
        self.losses = np.zeros((0, len(objectives)))
        self.worst = np.zeros(len(objectives))
        self.snapshots: list[Snapshot] = []
        self.repair = NoRepair()
        self.batch = 8 if effort.seconds < np.inf else _LARGEST_BATCH

    def run(self, algorithm: Any) -> None:
        if self.n_var == 0 or (self.encoding.evaluator.choices == 1).all():
            self._score(self.encoding.evaluator.idle()[None])
        else:
            algorithm.evaluator = _BatchEvaluator()
            if isinstance(getattr(algorithm, "repair", None), NoRepair | None):  # or ours would have an unfair lead
                self.repair = EncodedRepair(self.encoding, self.effort.seed)
            self.n_ieq_constr = int(not isinstance(algorithm, MOEAD))
            with suppress(_BudgetSpentError):
                algorithm.setup(self, termination=_Budget(self.effort), seed=self.effort.seed, verbose=False)
                algorithm.termination = _Budget(self.effort)
                while algorithm.has_next():
                    algorithm.next()
        self._snapshot()

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        """In batches small enough for a time limit to be kept. The first is always scored."""
        effort, parts, done = self.effort, [], 0
        while done < len(genes):
            left = (effort.max_evaluations or np.inf) - effort.record.evaluations
            if left <= 0 or (effort.over and self.best.plan is not None):
                raise _BudgetSpentError
            count, began = int(min(self.batch, left)), effort.elapsed
            repaired = self.repair._do(self, np.asarray(genes[done : done + count], dtype=float))
            parts.append(self._score(self.encoding.decode(repaired)))
            done += count
            each = (effort.elapsed - began) / len(parts[-1][1])
            if effort.seconds < np.inf:
                self.batch = int(np.clip(_SECONDS_PER_BATCH / (each + 1e-9), 1, _LARGEST_BATCH))
        out["F"], out["G"] = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not self.n_ieq_constr:  # for an algorithm that takes no constraints, a breach costs more than any plan
            self.worst = np.maximum(self.worst, np.abs(out["F"]).max(axis=0))
            out["F"] += np.where(out["G"] > 0, 2 + out["G"], 0)[:, None] * self.worst
            out["G"] *= 0

    def _score(self, plans: Ints) -> tuple[Floats, Floats]:
        losses, violation = self.encoding.evaluator.score(plans)
        losses = losses[:, self.columns]
        self.effort.count(len(plans))
        self.best.consider(plans, losses[:, 0], violation)
        if self.n_obj > 1 and (violation == 0).any():
            self._archive(plans[violation == 0], losses[violation == 0])
        return losses, violation

    def _archive(self, plans: Ints, losses: Floats) -> None:
        every, known = np.concatenate((self.losses, losses)), len(self.losses)
        _, first = np.unique(every, axis=0, return_index=True)
        kept = np.sort(first[moocore.is_nondominated(every[first])])
        if kept[-1] >= known:
            self.plans = np.concatenate((self.plans[kept[kept < known]], plans[kept[kept >= known] - known]))
            self.losses = every[kept]
        if not self.snapshots or self.effort.record.evaluations > 1.25 * self.snapshots[-1].evaluations:
            self._snapshot()
            self.effort.say(f"{len(kept)} points after {self.effort.record.evaluations:,} evaluations")

    def _snapshot(self) -> None:
        self.snapshots.append(Snapshot(self.effort.elapsed, self.effort.record.evaluations, self.losses))
