"""Exact maintenance: price the limits, then solve the MILP on the arcs that the prices leave in play."""

import math

import numpy as np

from evaluators.effort import Effort
from evaluators.maintenance import MaintenanceEvaluator
from evaluators.schedule_repair import ScheduleRepair
from evaluators.scoring import Goal, Incumbent
from instances.arrays import Floats
from optmodels import highs
from optmodels.maintenance_model import MaintenanceModel, path_of
from optmodels.proof import ExactSolver, least_excess, prove
from optmodels.schedule_graph import Graphs, schedule_graphs
from optmodels.schedule_polish import polish
from optmodels.schedule_prices import Lagrangian

_SMALL_ARCS = 1200
_MAX_ARCS = 150_000
_FIRST_SPARE_ARCS = 1000  # beyond one path for each asset


class ExactMaintenance(ExactSolver):
    evaluator: MaintenanceEvaluator
    _graphs: Graphs | None = None

    def graphs(self, effort: Effort) -> Graphs:
        self._graphs = self._graphs or schedule_graphs(self.evaluator, effort)
        return self._graphs

    def formulate(self, effort: Effort) -> MaintenanceModel:
        return MaintenanceModel(self.evaluator, self.graphs(effort), effort)

    def _small(self, effort: Effort) -> bool:
        graphs = self.graphs(effort)
        return bool(np.diff(graphs.arc_start)[graphs.graph].sum() <= _SMALL_ARCS)

    def search(self, incumbent: Incumbent, effort: Effort) -> None:
        assets = self.evaluator.assets
        incumbent.raise_bound(math.inf if (assets.renew_by_month[assets.max_tasks == 0] > 0).any() else 0.0)
        if incumbent.settled:
            return
        if self._small(effort):
            super().search(incumbent, effort)
            return
        lagrangian = self._priced(incumbent, effort.share(0.5))
        polish(self.evaluator, incumbent, effort.share(0.2))
        regrets, spare = lagrangian.regrets(), _FIRST_SPARE_ARCS
        while not incumbent.settled and not effort.over and spare < _MAX_ARCS:
            model = self._on_core(lagrangian, regrets, spare, incumbent, effort)
            if spare > _FIRST_SPARE_ARCS and incumbent.feasible:
                model.highs_options = highs.PROOF_ONLY
            if model.outside_bound >= incumbent.upper:
                prove(model, incumbent, effort)
                return
            # The first core is searched for a better plan. Later ones serve until they cap the bound.
            if spare == _FIRST_SPARE_ARCS:
                prove(model, incumbent, effort.share(0.2, gap=max(effort.gap, 0.002)))
                polish(self.evaluator, incumbent, effort.share(0.05))
            else:
                prove(model, incumbent, effort, enough=model.outside_bound if incumbent.feasible else math.inf)
            spare *= 4

    def _priced(self, incumbent: Incumbent, effort: Effort) -> Lagrangian:
        evaluator, goal = self.evaluator, incumbent.goal
        repair = ScheduleRepair(evaluator, goal.all_caps(evaluator).get("cost"))
        busy = np.tile(np.arange(evaluator.layout.months) == 0, len(evaluator.assets.type)) * (evaluator.choices - 1)
        starts = repair(np.array([evaluator.idle(), busy]))
        incumbent.offer(starts)
        dearest = (evaluator.tasks.cost.max(axis=1)[evaluator.assets.type] @ evaluator.assets.max_tasks).item()
        ceiling = goal.vector(evaluator) @ [dearest, 1.0, evaluator.layout.months + evaluator.assets.max_tasks.sum()]
        size = float(incumbent.judge(starts)[0].mean()) or ceiling or 1.0
        lagrangian = Lagrangian(evaluator, self.graphs(effort), goal, size)
        lagrangian.maximise(
            effort,
            lambda bound: incumbent.raise_bound(math.inf if bound > ceiling * (1 + 1e-6) + 1e-9 else bound),
            lambda plan: incumbent.offer(repair(plan)),
        )
        return lagrangian

    def _on_core(
        self, lagrangian: Lagrangian, regrets: list[Floats], spare: int, incumbent: Incumbent, effort: Effort
    ) -> MaintenanceModel:
        """The model on the arcs of least regret and on the incumbent's."""
        graphs, every = self.graphs(effort), np.concatenate(regrets)
        count = min(len(self.evaluator.choices) + spare, len(every) - 1)
        threshold = min(np.partition(every, count)[count], incumbent.upper - lagrangian.bound)
        threshold = max(threshold, 0.0) + 1e-9 * lagrangian.size
        schedules = np.asarray(incumbent.plan).reshape(len(regrets), -1)
        core = [
            np.union1d(np.flatnonzero(regret <= threshold), path_of(graphs, asset, schedules[asset]))
            for asset, regret in enumerate(regrets)
        ]
        model = MaintenanceModel(self.evaluator, graphs, effort, core, lagrangian.best[1])
        model.outside_bound = lagrangian.bound + every[every > threshold].min(initial=math.inf)
        return model

    def come_closest(self, incumbent: Incumbent, effort: Effort) -> None:
        if self._small(effort):
            super().come_closest(incumbent, effort)
            return
        lagrangian = Lagrangian(self.evaluator, self.graphs(effort), Goal({}, incumbent.goal.caps), 1.0, max_price=1.0)
        lagrangian.maximise(effort.share(0.5), lambda _bound: None, incumbent.offer)
        least_excess(
            self._on_core(lagrangian, lagrangian.regrets(), 2 * _FIRST_SPARE_ARCS, incumbent, effort), incumbent, effort
        )
