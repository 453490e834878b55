"""Runs any pymoo algorithm on a study. What counts is what the evaluator saw, not what the algorithm reports."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.config import Config
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.pareto import archive_rows
from evaluators.core.scoring import Scores
from evaluators.core.time_budget import TimeBudget
from heuristics.adopting import has_no_repair
from heuristics.encodings.base import Encoding
from heuristics.operators import EncodedRepair
from heuristics.progress import BudgetTermination
from heuristics.pymoo_internals import BatchEvaluator
from instances.arrays import Floats, Ints

Config.warnings["not_compiled"] = False
_SECONDS_PER_BATCH = 0.25
_FIRST_BATCH = 8
_LARGEST_BATCH = 100_000
_SNAPSHOT_GROWTH = 1.25  # in evaluations, from one snapshot to the next


class Snapshot(NamedTuple):
    """The front at one moment of a run."""

    seconds: float
    evaluations: int
    objective_values: Floats


class BudgetSpentError(Exception):
    """Ends a run."""


class Baseline(ABC):
    """A solver that drives the search itself, where a pymoo algorithm is driven by it."""

    @abstractmethod
    def run(self, search: "Search") -> None: ...


class Search(Problem):
    """The study as a pymoo problem, which keeps the best plan and every plan that no other dominates."""

    def __init__(
        self, encoding: Encoding, objectives: Sequence[str], time_budget: TimeBudget, start: Ints | None = None
    ) -> None:
        upper = encoding.upper
        super().__init__(len(upper), len(objectives), n_ieq_constr=1, xl=np.zeros_like(upper), xu=upper)
        evaluator = encoding.evaluator
        self.encoding = encoding
        self.objectives = tuple(objectives)
        self.time_budget = time_budget
        self.start = start
        self.notes: list[str] = []
        self.columns = [evaluator.objectives.index(name) for name in objectives]
        self.best = Incumbent(evaluator, Goal({objectives[0]: 1.0}), time_budget)
        # The archive of feasible plans that no other dominates, and their values.
        self.plans: Ints = np.zeros((0, len(evaluator.choices)), np.int32)
        self.objective_values = np.zeros((0, len(objectives)))
        self.snapshots: list[Snapshot] = []
        self.largest_values = np.zeros(len(objectives))  # in magnitude, so far
        self.repair: EncodedRepair | None = None
        self.batch_size = _FIRST_BATCH if time_budget.seconds < np.inf else _LARGEST_BATCH

    def run(self, algorithm: Any) -> None:
        evaluator = self.encoding.evaluator
        if self.n_var == 0 or (evaluator.choices == 1).all():  # there is nothing to decide
            self.score(evaluator.idle()[None])
        else:
            if self.start is not None:
                self.score(self.start[None])  # as it is, since its genes may not hold it exactly
            with suppress(BudgetSpentError):
                if isinstance(algorithm, Baseline):
                    algorithm.run(self)
                else:
                    self._drive(algorithm)
        self._snapshot()

    def _drive(self, algorithm: Any) -> None:
        self.set_up(algorithm)
        if self.start is not None:
            self.generation_with(algorithm, [self.start])
        while algorithm.has_next():
            algorithm.next()

    def generation_with(self, algorithm: Any, plans: Sequence[Ints]) -> None:
        """One step of a pymoo algorithm, in which these plans take the places of its last trials."""
        trials = algorithm.infill()
        if trials is None:
            algorithm.advance()
            return
        for place, plan in zip(reversed(range(len(trials))), plans, strict=False):
            trials[place] = Individual(X=self.encoding.encode(plan))
        algorithm.evaluator.eval(self, trials, algorithm=algorithm)
        algorithm.advance(infills=trials)

    @property
    def evaluations_left(self) -> float:
        return (self.time_budget.max_evaluations or np.inf) - self.time_budget.record.evaluations

    def set_up(self, algorithm: Any) -> None:
        time_budget = self.time_budget
        algorithm.evaluator = BatchEvaluator()
        # A user's algorithm that has no repair gets the encoding's, or our own would have an unfair lead.
        if has_no_repair(algorithm):
            self.repair = EncodedRepair(self.encoding, time_budget.seed)
        self.n_ieq_constr = 0 if isinstance(algorithm, MOEAD) else 1  # MOEA/D refuses constraints
        algorithm.setup(self, termination=BudgetTermination(time_budget), seed=time_budget.seed, verbose=False)
        algorithm.termination = BudgetTermination(time_budget)  # `setup` may have kept the algorithm's own

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        """pymoo's F is the objective values, and its G the violation."""
        batches = []
        done = 0
        while done < len(genes):
            count = self._next_batch_size()
            batches.append(self._score_batch(np.asarray(genes[done : done + count], dtype=float)))
            done += count
        out["F"] = np.concatenate([objective_values for objective_values, _ in batches])
        out["G"] = np.concatenate([violation for _, violation in batches])
        if not self.n_ieq_constr:  # for an algorithm that takes no constraints, a breach costs more than any plan
            self.largest_values = np.maximum(self.largest_values, np.abs(out["F"]).max(axis=0))
            out["F"] += np.where(out["G"] > 0, 2 + out["G"], 0)[:, None] * self.largest_values
            out["G"] *= 0

    def _next_batch_size(self) -> int:
        """Ends the run if its budget is spent. The first batch is always scored, so that there is a plan."""
        if self.evaluations_left <= 0 or (self.time_budget.over and self.best.plan is not None):
            raise BudgetSpentError
        return int(min(self.batch_size, self.evaluations_left))

    def _score_batch(self, genes: Floats) -> tuple[Floats, Floats]:
        """Also sizes the next batch, to be short enough for a time limit to be kept."""
        began = self.time_budget.elapsed
        if self.repair is not None:
            genes = self.repair.repaired(genes)
        objective_values, violation = self.score(self.encoding.decode(genes))
        if self.time_budget.seconds < np.inf:
            seconds_each = (self.time_budget.elapsed - began) / len(genes)
            self.batch_size = int(np.clip(_SECONDS_PER_BATCH / (seconds_each + 1e-9), 1, _LARGEST_BATCH))
        return objective_values[:, self.columns], violation

    def score(self, plans: Ints) -> Scores:
        """Scores whole plans, counts them, and keeps the good ones. The scores have all the evaluator's objectives."""
        scores = self.encoding.evaluator.score(plans)
        objective_values, violation = scores.objective_values[:, self.columns], scores.violation
        self.time_budget.count(len(plans))
        self.best.consider(plans, objective_values[:, 0], violation)
        feasible = violation == 0
        if self.n_obj > 1 and feasible.any():
            self._archive(plans[feasible], objective_values[feasible])
        return scores

    def _archive(self, plans: Ints, objective_values: Floats) -> None:
        """Members stand first, so a newcomer of equal value is turned away."""
        members = len(self.plans)
        candidates = np.concatenate((self.objective_values, objective_values))
        kept = np.sort(archive_rows(candidates))
        newcomers = kept[kept >= members] - members
        if len(newcomers):
            self.plans = np.concatenate((self.plans[kept[kept < members]], plans[newcomers]))
            self.objective_values = candidates[kept]
        evaluations = self.time_budget.record.evaluations
        if not self.snapshots or evaluations > _SNAPSHOT_GROWTH * self.snapshots[-1].evaluations:
            self._snapshot()
            self.time_budget.say(f"{len(kept)} points after {evaluations:,} evaluations")

    def _snapshot(self) -> None:
        self.snapshots.append(
            Snapshot(self.time_budget.elapsed, self.time_budget.record.evaluations, self.objective_values)
        )
