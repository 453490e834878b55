"""The one way in which a model reaches HiGHS."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from instances.arrays import Floats

# For a model that starts from a good plan: all the time goes to the bound.
PROOF_ONLY: dict[str, Any] = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
_ROWS_AT_A_TIME = 2000
_ONE_AT_A_TIME = threading.Lock()  # Pyomo redirects the process's output while it solves
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)

# Pyomo does not know the status "interrupted", and warns of it.
logging.getLogger(Highs.__module__).addFilter(lambda record: "kInterrupt" not in record.getMessage())


@dataclass(frozen=True)
class Outcome:
    """If `found`, the model's variables hold the incumbent. The bound is infinite for an infeasible model."""

    found: bool = False
    finished: bool = False
    bound: float = -math.inf
    duals: dict[Any, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Watch:
    """Follows a MILP as it runs. `on_bound` returns True to stop it."""

    variables: Sequence[Any]
    on_solution: Callable[[Floats], None]
    on_bound: Callable[[float], bool]


class _Session(Highs):  # type: ignore[misc]
    """Serves one solve: a reused solver keeps old options and counts old solves against the time limit."""

    time_budget: TimeBudget

    def add_constraints(self, constraints: list[Any]) -> None:
        for start in range(0, len(constraints), _ROWS_AT_A_TIME):
            self.time_budget.check()
            super().add_constraints(constraints[start : start + _ROWS_AT_A_TIME])

    def follow(self, watch: Watch) -> None:
        columns = np.array([self._pyomo_var_to_solver_var_map.get(id(v), -1) for v in watch.variables], dtype=int)

        def solution(event: Any) -> None:
            watch.on_solution(np.append(event.data_out.mip_solution, 0.0)[columns])

        def bound(event: Any) -> None:
            if watch.on_bound(event.data_out.mip_dual_bound):
                event.interrupt()

        self._solver_model.cbMipImprovingSolution.subscribe(solution)
        self._solver_model.cbMipInterrupt.subscribe(bound)

    def cancel(self) -> None:
        self._solver_model.cancelSolve()


def solve(
    model: Any,
    time_budget: TimeBudget,
    warm: bool = False,
    duals: bool = False,
    watch: Watch | None = None,
    **options: Any,
) -> Outcome:
    """Minimises to `time_budget.gap`. At the time limit or on Ctrl-C, keeps the incumbent and the bound."""
    with _ONE_AT_A_TIME:
        return _solve(model, time_budget, warm, duals, watch, options)


def _solve(
    model: Any, time_budget: TimeBudget, warm: bool, duals: bool, watch: Watch | None, options: dict[str, Any]
) -> Outcome:
    session = _Session()
    session.time_budget = time_budget
    try:
        session.set_instance(model)
        time_budget.check()
    except OutOfTimeError:
        return Outcome()
    if watch:
        session.follow(watch)
    tolerance = 1e-9 if time_budget.gap < 1e-6 else 1e-7
    time_budget.record.on_interrupt = session.cancel
    try:
        results = session.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            auto_updates=dict.fromkeys(session.config.auto_updates, False),
            warmstart_discrete_vars=warm,
            time_limit=min(time_budget.remaining, 1e9),
            rel_gap=time_budget.gap,
            abs_gap=1e-9,
            solver_options={"mip_feasibility_tolerance": tolerance, "random_seed": time_budget.seed % 2**31, **options},
        )
    finally:
        time_budget.record.on_interrupt = None
    if results.termination_condition in _INFEASIBLE:
        return Outcome(finished=True, bound=math.inf)
    found = results.incumbent_objective is not None
    if found:
        results.solution_loader.load_vars()
    finished = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    trusted = results.objective_bound is not None and results.termination_condition != TerminationCondition.error
    bound = results.objective_bound if trusted and math.isfinite(results.objective_bound) else -math.inf
    return Outcome(found, finished, bound, results.solution_loader.get_duals() if duals and finished else {})
