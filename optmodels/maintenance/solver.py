"""Exact maintenance: price the limits, then solve the MILP on the arcs of low reduced cost.

A small case goes to HiGHS whole.
"""

import math

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair
from optmodels.core import highs
from optmodels.core.cut_loop import least_excess, prove
from optmodels.core.reduced_costs import Core
from optmodels.core.solver import ExactSolver
from optmodels.maintenance.lagrangian import Lagrangian
from optmodels.maintenance.model import MaintenanceModel
from optmodels.maintenance.schedule_graph import Graphs, path_of, schedule_graphs
from optmodels.maintenance.schedule_polish import polish

_SMALL_ARCS = 1200
_FIRST_SPARE_ARCS = 1000  # beyond one path for each asset
_MAX_SPARE_ARCS = 150_000


class ExactMaintenance(ExactSolver):
    evaluator: MaintenanceEvaluator
    _graphs: Graphs | None = None

    def graphs(self, time_budget: TimeBudget) -> Graphs:
        self._graphs = self._graphs or schedule_graphs(self.evaluator, time_budget)
        return self._graphs

    def formulate(self, time_budget: TimeBudget) -> MaintenanceModel:
        return MaintenanceModel(self.evaluator, self.graphs(time_budget), time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        assets = self.evaluator.assets
        renewal_impossible = ((assets.renew_by_month > 0) & (assets.max_tasks == 0)).any()
        incumbent.raise_bound(math.inf if renewal_impossible else 0.0)  # No objective is ever negative.
        if incumbent.settled:
            return
        if self._is_small(time_budget):
            super().search(incumbent, time_budget)
            return
        lagrangian = self._price_the_limits(incumbent, time_budget.share(0.5))
        polish(self.evaluator, incumbent, time_budget.share(0.2))
        self._solve_cores(lagrangian, incumbent, time_budget)

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if self._is_small(time_budget):
            super().come_closest(incumbent, time_budget)
            return
        # With no objective and no price above 1, the Lagrangian measures the relative excess over the limits.
        limits_only = Goal({}, incumbent.goal.caps)
        lagrangian = Lagrangian(self.evaluator, self.graphs(time_budget), limits_only, size=1.0, max_price=1.0)
        lagrangian.maximise(time_budget.share(0.5), on_bound=lambda _bound: None, on_schedule=incumbent.offer)
        core = lagrangian.reduced_costs().core(incumbent, 2 * _FIRST_SPARE_ARCS)
        least_excess(self._model_on(core, lagrangian, incumbent, time_budget), incumbent, time_budget)

    def _is_small(self, time_budget: TimeBudget) -> bool:
        graphs = self.graphs(time_budget)
        arcs_by_asset = np.diff(graphs.arc_start)[graphs.graph]
        return bool(arcs_by_asset.sum() <= _SMALL_ARCS)

    def _price_the_limits(self, incumbent: Incumbent, time_budget: TimeBudget) -> Lagrangian:
        """Raises the incumbent's bound, and offers it the schedules that turn up on the way."""
        evaluator = self.evaluator
        repair = ScheduleRepair(evaluator, incumbent.goal.all_caps(evaluator).get("cost"))
        renew_all_at_once = evaluator.idle()
        evaluator.schedule(renew_all_at_once)[:, 0] = evaluator.level_counts - 1
        starts = repair(np.array([evaluator.idle(), renew_all_at_once]))
        incumbent.offer(starts)
        start_values, _ = incumbent.judge(starts)
        ceiling = self._worst_possible_value(incumbent.goal)

        def on_bound(bound: float) -> None:
            infeasible = bound > ceiling * (1 + 1e-6) + 1e-9
            incumbent.raise_bound(math.inf if infeasible else bound)

        size = float(start_values.mean()) or ceiling or 1.0
        lagrangian = Lagrangian(evaluator, self.graphs(time_budget), incumbent.goal, size)
        lagrangian.maximise(time_budget, on_bound, on_schedule=lambda plan: incumbent.offer(repair(plan)))
        return lagrangian

    def _worst_possible_value(self, goal: Goal) -> float:
        """No schedule within the caps on tasks is worse, so a bound above this proves that none is feasible."""
        evaluator = self.evaluator
        assets = evaluator.assets
        dearest_task = evaluator.tasks.cost.max(axis=1)[assets.type]
        worst = {
            "cost": dearest_task @ assets.max_tasks,
            "unreliability": 1.0,
            "fec": evaluator.layout.months + assets.max_tasks.sum(),
        }
        return float(goal.vector(evaluator) @ [worst[name] for name in evaluator.objectives])

    def _solve_cores(self, lagrangian: Lagrangian, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        reduced_costs = lagrangian.reduced_costs()
        for core in reduced_costs.widening_cores(incumbent, time_budget, _FIRST_SPARE_ARCS, _MAX_SPARE_ARCS):
            model = self._model_on(core, lagrangian, incumbent, time_budget)
            is_first = core.spare == _FIRST_SPARE_ARCS
            if incumbent.feasible and not is_first:
                model.highs_options = highs.PROOF_ONLY
            if core.outside_bound >= incumbent.upper:
                # No better plan lies outside this core, so solving it finishes the proof.
                prove(model, incumbent, time_budget)
                return
            if is_first:
                # The first core is only searched briefly, for a better plan.
                prove(model, incumbent, time_budget.share(0.2, gap=max(time_budget.gap, 0.002)))
                polish(self.evaluator, incumbent, time_budget.share(0.05))
            else:
                # A core cannot raise the bound beyond that of the arcs left out, so a wider one then takes over.
                prove(model, incumbent, time_budget, enough=core.outside_bound if incumbent.feasible else math.inf)

    def _model_on(
        self, core: Core, lagrangian: Lagrangian, incumbent: Incumbent, time_budget: TimeBudget
    ) -> MaintenanceModel:
        """The model has the incumbent's arcs as well as the core's, so that HiGHS can start from it."""
        graphs = self.graphs(time_budget)
        schedule = self.evaluator.schedule(np.asarray(incumbent.plan))
        arcs = [np.union1d(kept, path_of(graphs, asset, schedule[asset])) for asset, kept in enumerate(core.kept)]
        model = MaintenanceModel(self.evaluator, graphs, time_budget, arcs, lagrangian.best.shares)
        model.outside_bound = core.outside_bound
        return model
