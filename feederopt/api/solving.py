"""`solve` and `front`, for any study and any solver."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.pareto import nondominated, thinned
from evaluators.core.time_budget import Progress, Record, TimeBudget, relative_gap
from feederopt.api.loading import load
from feederopt.api.running import make_time_budget, require_count
from feederopt.studies import study_type
from feederopt.studies.base import Study
from instances.case import Case
from instances.errors import InputError, require_known
from instances.reading.case import CaseLike
from instances.results import Front, Point, Solution, Status
from instances.writing import fingerprint

if TYPE_CHECKING:
    from heuristics.search import Search

_TRACED_POINTS = 100


def solver_name(solver: Any) -> str:
    return solver if isinstance(solver, str) else type(solver).__name__


def check_solver(solver: Any, objectives: int, parameters: Mapping[str, Any] | None) -> None:
    if solver == "exact" or not isinstance(solver, str):
        if parameters:
            raise InputError(f"{solver_name(solver)} takes no parameters")
        if solver != "exact" and (isinstance(solver, type) or not hasattr(solver, "setup")):
            raise InputError(f"a solver is a name or an instance of a pymoo algorithm, not {solver!r}")
        if objectives > 1 and type(solver).__module__.startswith("pymoo.algorithms.soo"):
            raise InputError(f"{solver_name(solver)} has one objective, so it cannot find a front")
        return
    with off_the_clock():
        from heuristics import solvers as algorithms
    require_known("solver", solver, ("exact", *algorithms.MAKERS))
    if objectives > 1 and solver not in algorithms.FOR_FRONTS:
        raise InputError(f"{solver} has one objective; a front needs exact, {' or '.join(algorithms.FOR_FRONTS)}")
    algorithms.checked_parameters(solver, parameters or {})


def _searched(
    study: Study, solver: Any, objectives: Sequence[str], time_budget: TimeBudget, parameters: Mapping[str, Any] | None
) -> "Search":
    with off_the_clock():
        from heuristics.search import Search
        from heuristics.solvers import make_algorithm
    encoding = study.encoding()
    search = Search(encoding, objectives, time_budget)
    search.run(
        make_algorithm(solver, encoding, time_budget.seed, parameters or {})
        if isinstance(solver, str)
        else copy.deepcopy(solver)
    )
    return search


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
) -> Solution:
    """The best plan that the solver finds. `solver` is a name, or a pymoo algorithm of your own."""
    kind = study_type(study)
    check_solver(solver, 1, parameters)
    record, case = Record(), load(case)
    time_budget = make_time_budget(case, record, time_limit, seed, evaluations, solver == "exact")
    subject = kind(case) if model is None else _origin_of(model, study, case, solver)[0]
    subject.check_objectives((subject.objective,))
    goal = Goal({subject.objective: 1.0})
    with time_budget.catching_interrupts():
        if model is not None:
            from optmodels.core.cut_loop import solve_extended

            best = solve_extended(model._origin[1], goal, time_budget)
        elif solver == "exact":
            best = subject.exact_solver().solve(goal, time_budget, closest=True)
        else:
            best = _searched(subject, solver, [subject.objective], time_budget, parameters).best
    return _solution(subject, solver_name(solver), best, time_budget)


def _origin_of(model: Any, study: str, case: Case, solver: Any) -> tuple[Study, Any]:
    origin: tuple[Study, Any] | None = getattr(model, "_origin", None)
    if origin is None or origin[0].name != study or solver != "exact":
        raise InputError(f"model= takes a model made by feederopt.model({study!r}, case), and the exact solver")
    if len({fingerprint(each, ignoring=("solver.",)) for each in (case, origin[0].case)}) > 1:
        raise InputError("the model was made from another case, or with other settings; make it anew from this one")
    return origin


def _solution(study: Study, solver: str, best: Incumbent, time_budget: TimeBudget) -> Solution:
    seconds, sign = time_budget.elapsed, study.evaluator.sign(study.objective)
    plan = study.evaluator.idle() if best.plan is None else best.plan
    described = study.described(plan)
    described["feasible"] &= best.feasible
    bounded = described["feasible"] and math.isfinite(best.bound)
    status: Status = "infeasible" if best.bound == math.inf else "not_found"
    if described["feasible"]:
        status = "optimal" if best.settled else "feasible"
    history = pd.DataFrame(time_budget.record.history, columns=Progress._fields).replace([np.inf, -np.inf], np.nan)
    history[["best", "bound"]] = history[["best", "bound"]].astype(float) * sign + 0.0
    last_of_a_run = history["best"].ne(history["best"].shift()) | (history.index % (1 + len(history) // 100) == 0)
    advice = study.advice(plan) if described["feasible"] and not time_budget.record.interrupted else []
    return Solution(
        **described,
        notes=(*study.on_offer(), *advice),
        solver=solver,
        status=status,
        objective_name=study.objective,
        objective=described["objectives"][study.objective],
        bound=sign * best.bound + 0.0 if bounded else None,
        gap=gap if bounded and math.isfinite(gap := relative_gap(best.value, best.bound)) else None,
        seconds=seconds,
        evaluations=time_budget.record.evaluations,
        seed=time_budget.seed,
        interrupted=time_budget.record.interrupted,
        history=history[last_of_a_run | (history.index == len(history) - 1)].reset_index(drop=True),
    )


def objective_names(objectives: Sequence[str] | str | None) -> tuple[str, ...]:
    names = objectives.split(",") if isinstance(objectives, str) else objectives or ()
    return tuple(name.strip() for name in names)


def front(
    study: str,
    case: CaseLike,
    objectives: Sequence[str] | str | None = None,
    solver: Any = "exact",
    *,
    points: int | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
) -> Front:
    """The trade-off between two or three objectives, in at most `points` plans."""
    kind = study_type(study)
    names = objective_names(objectives) or kind.front_objectives
    if len(names) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(f"a front needs two or three different objectives, not {', '.join(names)}")
    require_count("the number of points", points, 1, 1e6)
    check_solver(solver, len(names), parameters)
    record, case = Record(), load(case)
    time_budget, subject = make_time_budget(case, record, time_limit, seed, evaluations, solver == "exact"), kind(case)
    evaluator = subject.evaluator
    for name in names:
        require_known("objective", name, evaluator.objectives)
    columns, signs = (
        [evaluator.objectives.index(name) for name in names],
        np.array([evaluator.sign(name) for name in names]),
    )
    most_points = points or kind.front_points
    trace: list[tuple[float, ...]] = []
    with time_budget.catching_interrupts():
        if solver == "exact":
            with off_the_clock():
                from optmodels.core.epsilon_constraint import EpsilonConstraint
            order = sorted(names, key=lambda name: (*kind.easiest_to_cap, *names).index(name))
            plans, gaps, complete, infeasible = EpsilonConstraint(
                subject.exact_solver(), order, most_points, time_budget
            ).run()
        else:
            search = _searched(subject, solver, names, time_budget, parameters)
            distinct = nondominated(search.objective_values)
            plans = search.plans[distinct[thinned(search.objective_values[distinct], most_points)]]
            gaps, complete, infeasible = [math.inf] * len(plans), False, False
            trace = [
                (s.seconds, s.evaluations, *row)
                for s in search.snapshots
                for row in (
                    s.objective_values[thinned(s.objective_values, min(most_points, _TRACED_POINTS))] * signs
                ).tolist()
            ]
    seconds = time_budget.elapsed
    values = (
        evaluator.score(plans).objective_values[:, columns] * signs + 0.0 if len(plans) else np.zeros((0, len(names)))
    )
    found = [
        Point(
            values=tuple(values[i].tolist()),
            plan=subject.plan_table(plans[i]),
            gap=gaps[i] if math.isfinite(gaps[i]) else None,
        )
        for i in np.lexsort((values * signs).T[::-1])
    ]
    status: Status = ("optimal" if complete else "feasible") if found else ("infeasible" if infeasible else "not_found")
    return Front(
        case_name=case.name,
        study=study,
        solver=solver_name(solver),
        status=status,
        objectives=names,
        maximised=tuple(name for name in names if name in evaluator.maximised),
        points=tuple(found),
        complete=complete,
        notes=tuple(subject.on_offer()),
        note=_front_note(len(found), complete, points),
        seconds=seconds,
        evaluations=record.evaluations,
        seed=seed,
        trace=tuple(trace),
        interrupted=record.interrupted,
        _case=case,
    )


def _front_note(found: int, complete: bool, asked: int | None) -> str:
    if found == 0:
        return "No feasible plan was found. `solve` shows the closest plan and the limits that it breaks."
    if found > 1 or asked == 1:
        return ""
    return "The front has one point: " + (
        "a single plan is best in every objective." if complete else "no trade-off was found."
    )
