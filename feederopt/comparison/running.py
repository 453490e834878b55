"""`compare`: runs several solvers on one problem, each over several seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from evaluators.core.interrupts import keeping_results, stop_asked
from feederopt.api.fronts import objective_names
from feederopt.api.loading import load
from feederopt.api.running import progress_within, require_count, run_options
from feederopt.api.solvers import check_solver
from feederopt.comparison.entrants import Entrant, entrants, labelled
from feederopt.comparison.runs import MAX_SEEDS, Finished, Problem
from feederopt.studies import study_type
from instances.reading.case import CaseLike
from instances.results import Comparison

YARDSTICK_SECONDS = 60.0


def compare(
    study: str,
    case: CaseLike,
    solvers: Sequence[Any] | Mapping[str, Any] | str | None = None,
    objectives: Sequence[str] | str | None = None,
    *,
    seeds: int = 10,
    seed: int = 0,
    evaluations: int | None = None,
    time_limit: float | None = None,
    points: int | None = None,
    yardstick: bool = True,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
) -> Comparison:
    """Runs each solver on `seeds` seeds from `seed` up; on fronts, if several objectives are named.

    A solver is a name or a pymoo algorithm; a mapping gives them labels. `parameters` are by label, and lists of
    values are tried in every combination. The exact solver runs once. If it is not among the solvers, it still
    supplies the yardstick, unless that is switched off.
    """
    study_type(study)
    require_count("the number of seeds", seeds, 1, MAX_SEEDS)
    require_count("the seed", seed, 0, 2**63 - seeds + 1)
    problem = Problem(study, load(case), objective_names(objectives), evaluations, time_limit, points)
    usual = ("exact", "nsga2", "mola", "mola-paper") if problem.is_front else ("exact", "ga", "lsa", "pso", "de")
    listed = objective_names(solvers) if isinstance(solvers, str) else solvers or usual
    field = entrants(labelled(listed), parameters or {})
    for entrant in field:
        check_solver(entrant.solver, len(problem.objectives), entrant.parameters)
    problem.check()
    with keeping_results():
        comparison = _compared(problem, field, range(seed, seed + seeds), yardstick)
        given = {f"{label}.{name}": value for label, own in (parameters or {}).items() for name, value in own.items()}
        options = run_options(time_limit, evaluations, given, seeds=seeds, seed=seed, points=points)
        return replace(comparison, options=options, interrupted=comparison.interrupted or stop_asked())


def _compared(problem: Problem, field: list[Entrant], seeds: range, yardstick: bool) -> Comparison:
    runs: list[Finished] = []
    todo = [(*entrant, seed) for seed in seeds for entrant in field if seed == seeds[0] or entrant.solver != "exact"]
    for number, (name, solver, parameters, own_seed) in enumerate(todo, start=1):
        with progress_within(f"run {number} of {len(todo)}, {name}"):
            run = problem.run(solver, own_seed, parameters)
        if run.interrupted:
            break
        runs.append((name, run))
    if not runs:
        raise KeyboardInterrupt
    wanted = yardstick and all(entrant.solver != "exact" for entrant in field) and not run.interrupted
    limited = replace(problem, time_limit=problem.time_limit or YARDSTICK_SECONDS)
    yardsticks = [limited.run("exact", seeds[0])] if wanted else []
    labels = [entrant.label for entrant in field]
    runs.sort(key=lambda finished: labels.index(finished[0]))
    return replace(problem.compared(runs, yardsticks), interrupted=any(each.interrupted for each in (run, *yardsticks)))
