"""`solve` and `model`: the best plan for one objective, in any study and by any solver."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import Progress, Record, TimeBudget, relative_gap
from feederopt.api.loading import load
from feederopt.api.running import make_time_budget, run_options
from feederopt.api.solvers import check_solver, run_heuristic, solver_name, stated_parameters
from feederopt.api.starts import StartLike, read_start, start_name, start_notes
from feederopt.studies import study_type
from feederopt.studies.base import Study
from instances.case import Case
from instances.errors import InputError
from instances.reading.case import CaseLike
from instances.results import Solution, Status
from instances.writing import is_same_problem

_HISTORY_ROWS = 100  # about so many are kept of those in which only the bound has moved


def model(study: str, case: CaseLike) -> Any:
    """The unsolved Pyomo model. Add constraints on `model.choose`, and pass it to `solve` as `model=`.

    `model.decisions` is a table that says what each `choose[decision, option]` stands for.
    """
    subject = study_type(study)(load(case))
    formulation = subject.exact_solver().formulate(TimeBudget())
    formulation.set_goal(Goal({subject.objective: 1.0}))
    formulation.model.decisions = subject.decisions(formulation.pairs)
    formulation.model._origin = subject, formulation
    return formulation.model


def solve(
    study: str,
    case: CaseLike,
    solver: Any = "exact",
    *,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
    model: Any = None,
    start: StartLike | None = None,
) -> Solution:
    """The best plan that the solver finds. `solver` is a name, or a pymoo algorithm of your own.

    The solver sets out from the plan `start`, if one is given. The answer is no worse than a feasible start.
    """
    kind = study_type(study)
    check_solver(solver, 1, parameters)
    if model is not None and start is not None:
        raise InputError("model= takes no start, since the evaluator cannot check a plan against your own constraints")
    record = Record()  # its clock starts here, so reading the case counts towards the time limit
    case = load(case)
    time_budget = make_time_budget(case, record, time_limit, seed, evaluations, solver == "exact")
    subject = kind(case) if model is None else _origin_of(model, study, case, solver)[0]
    subject.check_objectives((subject.objective,))
    goal = Goal({subject.objective: 1.0})
    first = read_start(subject, start)
    notes = start_notes(subject, first, [subject.objective])
    with time_budget.catching_interrupts():
        if model is not None:
            from optmodels.core.cut_loop import solve_extended

            best = solve_extended(model._origin[1], goal, time_budget)
        elif solver == "exact":
            best = subject.exact_solver().solve(goal, time_budget, None if first is None else first[None], closest=True)
        else:
            search = run_heuristic(subject, solver, [subject.objective], time_budget, parameters, first)
            best = search.best
            notes += search.notes
    options = run_options(time_limit, evaluations, stated_parameters(solver, parameters), start=start_name(start))
    return _solution(subject, solver_name(solver), best, time_budget, options, notes)


def _origin_of(model: Any, study: str, case: Case, solver: Any) -> tuple[Study, Any]:
    """The study and the formulation that `model()` made this model from."""
    origin: tuple[Study, Any] | None = getattr(model, "_origin", None)
    if origin is None or origin[0].name != study or solver != "exact":
        raise InputError(f"model= takes a model made by feederopt.model({study!r}, case), and the exact solver")
    if not is_same_problem(case, origin[0].case):
        raise InputError("the model was made from another case, or with other settings; make it anew from this one")
    return origin


def _solution(
    study: Study, solver: str, best: Incumbent, time_budget: TimeBudget, options: dict[str, Any], notes: list[str]
) -> Solution:
    seconds = time_budget.elapsed
    sign = study.evaluator.sign(study.objective)
    plan = study.evaluator.idle() if best.plan is None else best.plan
    described = study.described(plan)
    described["feasible"] &= best.feasible
    bound = None
    gap = math.inf
    if described["feasible"] and math.isfinite(best.bound):
        bound = sign * best.bound + 0.0  # adding 0.0 turns -0.0 into 0.0
        gap = relative_gap(best.value, best.bound)
    history = _history(time_budget.record, sign)
    advice = study.advice(plan) if described["feasible"] and not time_budget.record.interrupted else []
    return Solution(
        **described,
        notes=(*study.on_offer(), *notes, *advice),
        options=options,
        solver=solver,
        status=_status(best, described["feasible"]),
        objective_name=study.objective,
        objective=described["objectives"][study.objective],
        bound=bound,
        gap=gap if math.isfinite(gap) else None,
        seconds=seconds,
        evaluations=time_budget.record.evaluations,
        seed=time_budget.seed,
        interrupted=time_budget.record.interrupted,
        history=history,
    )


def _status(best: Incumbent, feasible: bool) -> Status:
    if feasible:
        return "optimal" if best.settled else "feasible"
    return "infeasible" if best.bound == math.inf else "not_found"


def _history(record: Record, sign: int) -> pd.DataFrame:
    """Every better plan, the last row, and a sample of the rest."""
    history = pd.DataFrame(record.history, columns=Progress._fields).replace([np.inf, -np.inf], np.nan)
    history[["best", "bound"]] = history[["best", "bound"]].astype(float) * sign + 0.0
    is_new_best = history["best"].ne(history["best"].shift())
    is_sampled = history.index % (1 + len(history) // _HISTORY_ROWS) == 0
    is_last = history.index == len(history) - 1
    return history[is_new_best | is_sampled | is_last].reset_index(drop=True)
