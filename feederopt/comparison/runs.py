"""One run of a comparison or a campaign, and what a group of them comes to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from feederopt.api.fronts import check_front_objectives, front
from feederopt.api.loading import load
from feederopt.api.running import DEFAULT_EVALUATIONS, require_count
from feederopt.api.solvers import NO_EFFECT
from feederopt.api.solving import solve
from feederopt.comparison.best_known import stored_values
from feederopt.comparison.front_measures import compare_runs_of_fronts
from feederopt.comparison.plan_measures import compare_solutions
from feederopt.studies import study_type
from instances.case import Case
from instances.errors import InputError, require_known
from instances.results import Comparison, Front, Solution

MAX_SEEDS = 10_000
Finished = tuple[str, Solution | Front]


@dataclass(frozen=True)
class Problem:
    """A study on a case, with the budget that every solver gets. No objectives means the case's own."""

    study: str
    case: Case
    objectives: tuple[str, ...] = ()
    evaluations: int | None = None
    time_limit: float | None = None
    points: int | None = None

    @property
    def is_front(self) -> bool:
        return len(self.objectives) > 1

    @property
    def budget(self) -> str:
        """Of each heuristic run, in words."""
        limits = [f"{self._most_evaluations:,} evaluations"] if self._most_evaluations else []
        return " or ".join(limits + ([f"{self.time_limit:g} s"] if self.time_limit else []))

    @property
    def _most_evaluations(self) -> int | None:
        return self.evaluations or (None if self.time_limit else DEFAULT_EVALUATIONS)

    def check(self) -> None:
        """Refuses, before any run, objectives and budgets that every run would refuse."""
        require_count("the time limit", self.time_limit, 0, math.inf)
        require_count("the number of evaluations", self.evaluations, 1)
        if not self.is_front:
            self._case_for_one_objective()
            return
        require_count("the number of points", self.points, 1, 1e6)
        check_front_objectives(self.objectives)
        try:
            known = study_type(self.study)(self.case).evaluator.objectives
        except InputError:
            return  # A case that does not suit the study fails its own runs, and a campaign goes on with the rest.
        for name in self.objectives:
            require_known("objective", name, known)

    def _case_for_one_objective(self) -> Case:
        return load(self.case, {f"{self.study}.objective": name for name in self.objectives})

    def run(self, solver: Any, seed: int, parameters: Mapping[str, Any] | None = None) -> Solution | Front:
        budget: dict[str, Any] = {
            "evaluations": self.evaluations,
            "time_limit": self.time_limit,
            "seed": seed,
            "parameters": parameters,
        }
        if self.is_front:
            return front(self.study, self.case, self.objectives, solver, points=self.points, **budget)
        return solve(self.study, self._case_for_one_objective(), solver, **budget)

    def compared(
        self,
        runs: Sequence[Finished],
        yardsticks: Sequence[Solution | Front] = (),
    ) -> Comparison:
        notes = [f"Each heuristic run had {self.budget}. Only time limits the exact solver. Compiling is left out."]
        notes += dict.fromkeys(note for _, run in runs for note in run.notes if NO_EFFECT in note)
        axis = "evaluations" if self._most_evaluations else "seconds"
        if self.is_front:
            fronts = cast(list[tuple[str, Front]], runs)
            most = self.points or study_type(self.study).front_points
            if any(len(run.points) >= most and not run.complete for _, run in fronts):
                notes.append(
                    f"Each front is thinned to {most:,} points, and the reference set is not. "
                    "So even the exact front can score under 1; raise --points to keep more."
                )
            return compare_runs_of_fronts(fronts, cast(list[Front], yardsticks), axis, notes)
        solutions = cast(list[tuple[str, Solution]], runs)
        sign = -1 if solutions[0][1].objective_name in study_type(self.study).maximised else 1
        pairs = [(run.objective if run.feasible else None, run.bound) for run in cast(list[Solution], yardsticks)]
        stored = stored_values(self.study, self._case_for_one_objective())
        notes += ["The benchmark set's stored best value and bound for this case count too."] if stored else []
        return compare_solutions(solutions, sign, [*stored, *pairs], axis, notes)
