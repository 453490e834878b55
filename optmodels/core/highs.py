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

# These options turn HiGHS's heuristics off. With a good plan to start from, the time is better spent on the bound.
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
    found: bool = False  # whether the model's variables hold a feasible solution
    finished: bool = False  # whether HiGHS closed the gap or proved the model infeasible
    bound: float = -math.inf  # plus infinity for an infeasible model
    duals: dict[Any, float] = field(default_factory=dict)  # by constraint, if they were asked for


@dataclass(frozen=True)
class Watch:
    """Follows a MILP as it runs.

    `on_solution` gets the values of `variables` in each better solution. `on_bound` returns True to stop the solve.
    """

    variables: Sequence[Any]
    on_solution: Callable[[Floats], None]
    on_bound: Callable[[float], bool]


class _SingleUseHighs(Highs):  # type: ignore[misc]
    """Serves one solve, since a reused solver keeps old options and counts old solves against the time limit.

    Pyomo offers no callbacks for HiGHS and no way to cancel it. So this class, and no other, reads two of Pyomo's
    private members: the highspy object, and the map from variables to its columns.
    """

    time_budget: TimeBudget  # set after construction, since Pyomo calls `__init__` again with its own arguments

    def add_constraints(self, constraints: list[Any]) -> None:
        """Handing over a large model takes long, so the clock is checked on the way."""
        for start in range(0, len(constraints), _ROWS_AT_A_TIME):
            self.time_budget.check()
            super().add_constraints(constraints[start : start + _ROWS_AT_A_TIME])

    def follow(self, watch: Watch) -> None:
        # A variable that is in no row has no column. It reads the 0 that is appended to each solution.
        column_of = self._pyomo_var_to_solver_var_map
        columns = np.array([column_of.get(id(variable), -1) for variable in watch.variables], dtype=int)

        def on_solution(event: Any) -> None:
            watch.on_solution(np.append(event.data_out.mip_solution, 0.0)[columns])

        def on_bound(event: Any) -> None:
            if watch.on_bound(event.data_out.mip_dual_bound):
                event.interrupt()

        self._solver_model.cbMipImprovingSolution.subscribe(on_solution)
        self._solver_model.cbMipInterrupt.subscribe(on_bound)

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
    """Minimises to `time_budget.gap`. At the time limit or on Ctrl-C, keeps the best solution and the bound.

    With `warm`, HiGHS starts from the values that the integer variables hold. `options` are HiGHS's own.
    """
    with _ONE_AT_A_TIME:
        solver = _SingleUseHighs()
        solver.time_budget = time_budget
        try:
            solver.set_instance(model)
            time_budget.check()
        except OutOfTimeError:
            return Outcome()
        if watch:
            solver.follow(watch)
        return _outcome(_run(solver, model, warm, options), duals)


def _run(solver: _SingleUseHighs, model: Any, warm: bool, options: dict[str, Any]) -> Any:
    time_budget = solver.time_budget
    tolerance = 1e-9 if time_budget.gap < 1e-6 else 1e-7
    time_budget.record.on_interrupt = solver.cancel
    try:
        return solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            auto_updates=dict.fromkeys(solver.config.auto_updates, False),  # The model has only just been read.
            warmstart_discrete_vars=warm,
            time_limit=min(time_budget.remaining, 1e9),
            rel_gap=time_budget.gap,
            abs_gap=1e-9,
            solver_options={"mip_feasibility_tolerance": tolerance, "random_seed": time_budget.seed % 2**31, **options},
        )
    finally:
        time_budget.record.on_interrupt = None


def _outcome(results: Any, with_duals: bool) -> Outcome:
    """Loads any solution into the model's variables."""
    ending = results.termination_condition
    if ending in _INFEASIBLE:
        return Outcome(finished=True, bound=math.inf)
    found = results.incumbent_objective is not None
    if found:
        results.solution_loader.load_vars()
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    bound = results.objective_bound
    if bound is None or not math.isfinite(bound) or ending == TerminationCondition.error:
        bound = -math.inf
    duals = results.solution_loader.get_duals() if with_duals and finished else {}
    return Outcome(found, finished, bound, duals)
