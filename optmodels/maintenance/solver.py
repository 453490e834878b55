"""Exact maintenance: price the limits, then solve the MILP on the arcs that the prices leave in play."""

import math

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair
from instances.arrays import Floats
from optmodels.core import highs
from optmodels.core.cut_loop import least_excess, prove
from optmodels.core.solver import ExactSolver
from optmodels.maintenance.lagrangian import Lagrangian
from optmodels.maintenance.model import MaintenanceModel, path_of
from optmodels.maintenance.schedule_graph import Graphs, schedule_graphs
from optmodels.maintenance.schedule_polish import polish

_SMALL_ARCS = 1200
_MAX_ARCS = 150_000
_FIRST_SPARE_ARCS = 1000  # beyond one path for each asset


class ExactMaintenance(ExactSolver):
    evaluator: MaintenanceEvaluator
    _graphs: Graphs | None = None

    def graphs(self, time_budget: TimeBudget) -> Graphs:
        self._graphs = self._graphs or schedule_graphs(self.evaluator, time_budget)
        return self._graphs

    def formulate(self, time_budget: TimeBudget) -> MaintenanceModel:
        return MaintenanceModel(self.evaluator, self.graphs(time_budget), time_budget)

    def _small(self, time_budget: TimeBudget) -> bool:
        graphs = self.graphs(time_budget)
        return bool(np.diff(graphs.arc_start)[graphs.graph].sum() <= _SMALL_ARCS)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        assets = self.evaluator.assets
        incumbent.raise_bound(math.inf if (assets.renew_by_month[assets.max_tasks == 0] > 0).any() else 0.0)
        if incumbent.settled:
            return
        if self._small(time_budget):
            super().search(incumbent, time_budget)
            return
        lagrangian = self._priced(incumbent, time_budget.share(0.5))
        polish(self.evaluator, incumbent, time_budget.share(0.2))
        regrets, spare = lagrangian.regrets(), _FIRST_SPARE_ARCS
        while not incumbent.settled and not time_budget.over and spare < _MAX_ARCS:
            model = self._on_core(lagrangian, regrets, spare, incumbent, time_budget)
            if spare > _FIRST_SPARE_ARCS and incumbent.feasible:
                model.highs_options = highs.PROOF_ONLY
            if model.outside_bound >= incumbent.upper:
                prove(model, incumbent, time_budget)
                return
            # The first core is searched for a better plan. Later ones serve until they cap the bound.
            if spare == _FIRST_SPARE_ARCS:
                prove(model, incumbent, time_budget.share(0.2, gap=max(time_budget.gap, 0.002)))
                polish(self.evaluator, incumbent, time_budget.share(0.05))
            else:
                prove(model, incumbent, time_budget, enough=model.outside_bound if incumbent.feasible else math.inf)
            spare *= 4

    def _priced(self, incumbent: Incumbent, time_budget: TimeBudget) -> Lagrangian:
        evaluator, goal = self.evaluator, incumbent.goal
        repair = ScheduleRepair(evaluator, goal.all_caps(evaluator).get("cost"))
        busy = np.tile(np.arange(evaluator.layout.months) == 0, len(evaluator.assets.type)) * (evaluator.choices - 1)
        starts = repair(np.array([evaluator.idle(), busy]))
        incumbent.offer(starts)
        dearest = (evaluator.tasks.cost.max(axis=1)[evaluator.assets.type] @ evaluator.assets.max_tasks).item()
        ceiling = goal.vector(evaluator) @ [dearest, 1.0, evaluator.layout.months + evaluator.assets.max_tasks.sum()]
        size = float(incumbent.judge(starts)[0].mean()) or ceiling or 1.0
        lagrangian = Lagrangian(evaluator, self.graphs(time_budget), goal, size)
        lagrangian.maximise(
            time_budget,
            lambda bound: incumbent.raise_bound(math.inf if bound > ceiling * (1 + 1e-6) + 1e-9 else bound),
            lambda plan: incumbent.offer(repair(plan)),
        )
        return lagrangian

    def _on_core(
        self, lagrangian: Lagrangian, regrets: list[Floats], spare: int, incumbent: Incumbent, time_budget: TimeBudget
    ) -> MaintenanceModel:
        """The model on the arcs of least regret and on the incumbent's."""
        graphs, every = self.graphs(time_budget), np.concatenate(regrets)
        count = min(len(self.evaluator.choices) + spare, len(every) - 1)
        threshold = min(np.partition(every, count)[count], incumbent.upper - lagrangian.bound)
        threshold = max(threshold, 0.0) + 1e-9 * lagrangian.size
        schedules = np.asarray(incumbent.plan).reshape(len(regrets), -1)
        core = [
            np.union1d(np.flatnonzero(regret <= threshold), path_of(graphs, asset, schedules[asset]))
            for asset, regret in enumerate(regrets)
        ]
        model = MaintenanceModel(self.evaluator, graphs, time_budget, core, lagrangian.best[1])
        model.outside_bound = lagrangian.bound + every[every > threshold].min(initial=math.inf)
        return model

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        if self._small(time_budget):
            super().come_closest(incumbent, time_budget)
            return
        lagrangian = Lagrangian(
            self.evaluator, self.graphs(time_budget), Goal({}, incumbent.goal.caps), 1.0, max_price=1.0
        )
        lagrangian.maximise(time_budget.share(0.5), lambda _bound: None, incumbent.offer)
        least_excess(
            self._on_core(lagrangian, lagrangian.regrets(), 2 * _FIRST_SPARE_ARCS, incumbent, time_budget),
            incumbent,
            time_budget,
        )
