"""The `solver` argument of `solve` and `front`: "exact", a heuristic's name, or a pymoo algorithm or its place."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from evaluators.core.compiling import off_the_clock
from evaluators.core.time_budget import TimeBudget
from feederopt.api.own_algorithms import is_reference, own_algorithm
from feederopt.studies.base import Study
from instances.arrays import Ints
from instances.errors import InputError, require_known

if TYPE_CHECKING:
    from heuristics.search import Search


NO_EFFECT = "no effect"  # in each note on a parameter that was given in vain


def built_in_solvers() -> tuple[str, ...]:
    with off_the_clock():
        from heuristics.solvers import MAKERS
    return ("exact", *MAKERS)


def solver_name(solver: Any) -> str:
    return solver if isinstance(solver, str) else type(solver).__name__


def stated_parameters(solver: Any, parameters: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
    """Those that were given, or those that an instance of our own algorithms states."""
    return parameters or getattr(solver, "stated_parameters", None)


def check_solver(solver: Any, objectives: int, parameters: Mapping[str, Any] | None) -> None:
    """Refuses a solver that does not exist, cannot handle that many objectives, or lacks those parameters."""
    if is_reference(solver):
        with off_the_clock():
            _check_pymoo_algorithm(own_algorithm(solver, parameters or {}), objectives)
    elif isinstance(solver, str) and solver != "exact":
        _check_heuristic(solver, objectives, parameters)
    elif parameters:
        raise InputError(f"{solver_name(solver)} takes no parameters")
    elif solver != "exact":
        _check_pymoo_algorithm(solver, objectives)


def _check_pymoo_algorithm(solver: Any, objectives: int) -> None:
    if isinstance(solver, type) or not hasattr(solver, "setup"):
        raise InputError(f"a solver is a name or an instance of a pymoo algorithm, not {solver!r}")
    if objectives > 1 and type(solver).__module__.startswith("pymoo.algorithms.soo"):
        raise InputError(f"{solver_name(solver)} has one objective, so it cannot find a front")


def _check_heuristic(solver: str, objectives: int, parameters: Mapping[str, Any] | None) -> None:
    with off_the_clock():
        from heuristics import solvers as algorithms
    require_known("solver", solver, built_in_solvers())
    if objectives > 1 and solver not in algorithms.FOR_FRONTS:
        raise InputError(f"{solver} has one objective; a front needs one of exact, {', '.join(algorithms.FOR_FRONTS)}")
    if parameters and not algorithms.defaults(solver):
        raise InputError(f"{solver} takes no parameters")
    algorithms.checked_parameters(solver, parameters or {})


def run_heuristic(
    study: Study,
    solver: Any,
    objectives: Sequence[str],
    time_budget: TimeBudget,
    parameters: Mapping[str, Any] | None,
    start: Ints | None,
) -> "Search":
    with off_the_clock():
        from heuristics.adopting import adopted
        from heuristics.search import Search
        from heuristics.solvers import idle_parameters, make_algorithm
    encoding = study.encoding()
    search = Search(encoding, objectives, time_budget, start)
    if is_reference(solver):
        algorithm = adopted(own_algorithm(solver, parameters or {}), encoding, time_budget.seed)
    elif isinstance(solver, str):
        algorithm = make_algorithm(solver, encoding, time_budget.seed, parameters or {})
        for name, reason in idle_parameters(solver, encoding, len(objectives), parameters or {}).items():
            search.notes.append(f"The parameter {name} of {solver} has {NO_EFFECT} {reason}.")
    else:
        algorithm = adopted(solver, encoding, time_budget.seed)
    search.run(algorithm)
    return search
