"""`front`: the trade-off between objectives, in any study and by any solver."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evaluators.core.compiling import off_the_clock
from evaluators.core.incumbent import Goal
from evaluators.core.pareto import nondominated, thinned
from evaluators.core.time_budget import Record, TimeBudget, relative_gap
from feederopt.api.loading import load
from feederopt.api.running import make_time_budget, require_count, run_options
from feederopt.api.solvers import check_solver, run_heuristic, solver_name, stated_parameters
from feederopt.api.starts import StartLike, making_room, no_worse, read_start, start_name, start_notes
from feederopt.studies import study_type
from feederopt.studies.base import Study
from instances.arrays import Floats, Ints
from instances.errors import InputError, require_known
from instances.reading.case import CaseLike
from instances.results import Front, Point, Status

if TYPE_CHECKING:
    from heuristics.search import Search

_TRACED_POINTS = 100
_TIME_SHARE_FOR_THE_START = 0.15


class _Found(NamedTuple):
    """What a solver proposes as the front."""

    plans: Ints
    gaps: Sequence[float]  # by plan; infinite without a bound
    complete: bool = False  # proven to be the whole front
    infeasible: bool = False  # proven to have no point
    trace: tuple[tuple[float, ...], ...] = ()

    @property
    def status(self) -> Status:
        if len(self.plans):
            return "optimal" if self.complete else "feasible"
        return "infeasible" if self.infeasible else "not_found"


def objective_names(objectives: Sequence[str] | str | None) -> tuple[str, ...]:
    names = objectives.split(",") if isinstance(objectives, str) else objectives or ()
    return tuple(name.strip() for name in names)


def check_front_objectives(names: tuple[str, ...]) -> None:
    if len(names) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(f"a front needs two or three different objectives, not {', '.join(names)}")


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
    start: StartLike | None = None,
) -> Front:
    """The trade-off between two or three objectives, in at most `points` plans.

    The solver sets out from the plan `start`, if one is given. If that is feasible, some point is as good in every
    objective.
    """
    kind = study_type(study)
    names = objective_names(objectives) or kind.front_objectives
    check_front_objectives(names)
    require_count("the number of points", points, 1, 1e6)
    check_solver(solver, len(names), parameters)
    record = Record()  # its clock starts here, so reading the case counts towards the time limit
    case = load(case)
    time_budget = make_time_budget(case, record, time_limit, seed, evaluations, solver == "exact")
    subject = kind(case)
    for name in names:
        require_known("objective", name, subject.evaluator.objectives)
    most_points = points or kind.front_points
    first = read_start(subject, start)
    feasible_start = first if first is not None and subject.evaluator.score(first).violation[0] == 0 else None
    notes = [*subject.on_offer(), *start_notes(subject, first, names)]
    with time_budget.catching_interrupts():
        if solver == "exact":
            found = _exact_front(subject, names, most_points, time_budget, feasible_start)
        else:
            search = run_heuristic(subject, solver, names, time_budget, parameters, first)
            found = _heuristic_front(subject, search, most_points, feasible_start)
            notes += search.notes
    seconds = time_budget.elapsed
    scored, order = _scored_points(subject, names, found)
    return Front(
        case_name=case.name,
        study=study,
        solver=solver_name(solver),
        status=found.status,
        objectives=names,
        maximised=tuple(name for name in names if name in subject.evaluator.maximised),
        points=scored,
        complete=found.complete,
        notes=tuple(notes),
        note=_front_note(len(found.plans), found.complete, points),
        seconds=seconds,
        evaluations=record.evaluations,
        seed=seed,
        trace=found.trace,
        interrupted=record.interrupted,
        options=run_options(
            time_limit, evaluations, stated_parameters(solver, parameters), points=points, start=start_name(start)
        ),
        _case=case,
        _views=partial(subject.views, list(found.plans[order])),
    )


def _signs(study: Study, names: tuple[str, ...]) -> Ints:
    return np.array([study.evaluator.sign(name) for name in names])


def _minimised(study: Study, names: Sequence[str], plans: Ints) -> Floats:
    columns = [study.evaluator.objectives.index(name) for name in names]
    return study.evaluator.score(plans).objective_values[:, columns]


def _exact_front(
    study: Study, names: tuple[str, ...], most_points: int, time_budget: TimeBudget, start: Ints | None
) -> _Found:
    """`start` is feasible. The first point is the best in one objective among the plans that match it in the others."""
    with off_the_clock():
        from optmodels.core.epsilon_constraint import EpsilonConstraint
    preference = (*study.easiest_to_cap, *names)
    order = sorted(names, key=preference.index)
    method = EpsilonConstraint(study.exact_solver(), order, most_points, time_budget)
    if start is None:
        return _Found(*method.run())
    method.front.plans = start[None]
    method.front.objective_values = values = _minimised(study, order, start)
    goal = Goal({order[-1]: 1.0}, dict(zip(order[:-1], values[0].tolist(), strict=False)))
    improved = method.front.minimise(goal, time_budget.gap, _TIME_SHARE_FOR_THE_START)
    plan, gap = np.asarray(improved.plan), relative_gap(improved.upper, improved.bound)
    found = _Found(*method.run())
    gaps = [min(own, gap) if (each == plan).all() else own for each, own in zip(found.plans, found.gaps, strict=True)]
    return _keeping(study, names, found._replace(gaps=gaps), most_points, start, plan, gap)


def _heuristic_front(study: Study, search: "Search", most_points: int, start: Ints | None) -> _Found:
    """`start` is feasible."""
    distinct = nondominated(search.objective_values)
    kept = distinct[thinned(search.objective_values[distinct], most_points)]
    signs = _signs(study, search.objectives)
    trace = []
    for seconds, evaluations, objective_values in search.snapshots:
        traced = objective_values[thinned(objective_values, min(most_points, _TRACED_POINTS))]
        trace += [(seconds, evaluations, *values) for values in (traced * signs).tolist()]
    found = _Found(search.plans[kept], gaps=[math.inf] * len(kept), trace=tuple(trace))
    if start is None:
        return found
    as_good = search.plans[no_worse(search.objective_values, _minimised(study, search.objectives, start)[0])]
    return _keeping(study, search.objectives, found, most_points, start, as_good[0], math.inf)


def _keeping(
    study: Study, names: tuple[str, ...], found: _Found, most_points: int, start: Ints, as_good: Ints, gap: float
) -> _Found:
    """Puts in the plan that is as good as the start, if thinning has left the front without any such."""
    *values, of_start, of_newcomer = _minimised(study, names, np.vstack((found.plans, start, as_good)))
    if no_worse(np.array(values), of_start).any():
        return found
    stays = making_room(np.array(values), of_newcomer, most_points)
    gaps = [*compress(found.gaps, stays), gap]
    return found._replace(plans=np.vstack((found.plans[stays], as_good)), gaps=gaps, complete=False)


def _scored_points(study: Study, names: tuple[str, ...], found: _Found) -> tuple[tuple[Point, ...], Ints]:
    """The plans as the evaluator scores them, from the best in the first objective onwards, and that order."""
    if not len(found.plans):
        return (), np.zeros(0, np.int64)
    minimised = _minimised(study, names, found.plans)
    values = minimised * _signs(study, names) + 0.0  # adding 0.0 turns -0.0 into 0.0
    order = np.lexsort(minimised.T[::-1])
    points = tuple(
        Point(
            values=tuple(values[row].tolist()),
            plan=study.plan_table(found.plans[row]),
            gap=found.gaps[row] if math.isfinite(found.gaps[row]) else None,
        )
        for row in order
    )
    return points, order


def _front_note(found: int, complete: bool, asked: int | None) -> str:
    if found == 0:
        return "No feasible plan was found. `solve` shows the closest plan and the limits that it breaks."
    if found > 1 or asked == 1:
        return ""
    return "The front has one point: " + (
        "a single plan is best in every objective." if complete else "no trade-off was found."
    )
