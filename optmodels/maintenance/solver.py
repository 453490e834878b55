"""Exact maintenance: a bound from prices on the limits, a search for good plans, and then a proof.

    schedule_graph, secants                 an asset's schedules as paths, and unreliability as a sum over assets
    pricing, schedule_paths, lagrangian     the prices, each asset's cheapest path at them, and the bound
    schedule_polish, diving                 good plans, which prove nothing
    branching, model                        the proof: branch and bound, and MILPs on the arcs of low reduced cost

The last two take turns, since each is strong where the other is weak. Branching tunes the secants anew in every
node, while HiGHS is better at packing tasks into tight limits.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import OutOfTimeError, TimeBudget, relative_gap
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair
from optmodels.core.cut_loop import least_excess, prove
from optmodels.core.reduced_costs import Core
from optmodels.core.solver import ExactSolver
from optmodels.maintenance.branching import BranchAndBound
from optmodels.maintenance.diving import dive
from optmodels.maintenance.lagrangian import Duals, Lagrangian
from optmodels.maintenance.model import MaintenanceModel
from optmodels.maintenance.pricing import Pricing
from optmodels.maintenance.schedule_graph import Graphs, arc_counts, path_of, schedule_graphs
from optmodels.maintenance.schedule_polish import batch_size, graft, polish, price_out_breaches

_FIRST_SPARE_ARCS = 1000  # beyond one path for each asset
_MAX_SPARE_ARCS = 150_000
_TERMS_PER_SECOND = 40_000  # No model is begun that would take all its time to build, at this cautious pace.
_DRAWS = 32
_WIDE_GAP = 0.02
_DIVE_WIDTHS = (3, 6, 12)
_FIRST_NODES_TIMES_ASSETS = 40_000  # for the first turn at branching


class ExactMaintenance(ExactSolver):
    evaluator: MaintenanceEvaluator

    def __init__(self, evaluator: MaintenanceEvaluator) -> None:
        super().__init__(evaluator)
        self._graphs: Graphs | None = None
        self._sweep_seconds = 0.0
        self._last_duals: dict[tuple[object, ...], Duals] = {}  # by kind of goal, for the next point of a front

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
        repair = ScheduleRepair(self.evaluator, incumbent.goal.all_caps(self.evaluator).get("cost"))
        renew_all_at_once = self.evaluator.idle()
        self.evaluator.schedule(renew_all_at_once)[:, 0] = self.evaluator.level_counts - 1
        incumbent.offer(repair(np.array([self.evaluator.idle(), renew_all_at_once])))
        if incumbent.settled:  # as it is at a value of 0, which would give the prices no scale
            return
        self.graphs(time_budget)  # These may take all the time that there is, and not only a share.
        lagrangian = self._price_the_limits(incumbent, repair, time_budget.share(0.75))
        time_budget = self._less_a_margin(time_budget)
        tree = BranchAndBound(lagrangian, incumbent, repair)
        first_nodes = _FIRST_NODES_TIMES_ASSETS / len(assets.type)
        turns: tuple[Callable[[], None], ...] = (
            lambda: price_out_breaches(lagrangian, repair, incumbent, time_budget),
            lambda: polish(self.evaluator, incumbent, time_budget.share(0.1)),
            lambda: _search_under_tight_limits(lagrangian, repair, incumbent, time_budget.share(0.45)),
            lambda: self._search_first_core(lagrangian, incumbent, time_budget.share(0.3)),
            lambda: tree.run(time_budget.share(0.35), first_nodes),
            lambda: self._solve_cores(lagrangian, incumbent, time_budget.share(0.55)),
            lambda: tree.run(time_budget),
        )
        for turn in turns:
            if not incumbent.settled and not time_budget.over:
                with suppress(OutOfTimeError):
                    turn()

    def come_closest(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        time_budget = self._less_a_margin(time_budget)
        time_budget.check()
        # With no objective and no price above 1, the Lagrangian measures the relative excess over the limits.
        pricing = Pricing(self.evaluator, Goal({}, incumbent.goal.caps))
        lagrangian = Lagrangian(pricing, self.graphs(time_budget), size=1.0, max_price=1.0)
        random = np.random.default_rng(time_budget.seed)
        for smoothing in lagrangian.cool(time_budget.share(0.5)):
            incumbent.offer(lagrangian.draw(batch_size(self.evaluator, _DRAWS), smoothing, random))
        time_budget.check()
        core = lagrangian.reduced_costs().core(incumbent, 2 * _FIRST_SPARE_ARCS)
        time_budget = time_budget.share(0.9)
        least_excess(self._model_on(core, lagrangian, incumbent, time_budget), incumbent, time_budget)

    def _less_a_margin(self, time_budget: TimeBudget) -> TimeBudget:
        """The clock is looked at only between passes over the arcs, which are long in a large case."""
        return replace(time_budget, seconds=time_budget.seconds - 2 * self._sweep_seconds)

    def _price_the_limits(self, incumbent: Incumbent, repair: ScheduleRepair, time_budget: TimeBudget) -> Lagrangian:
        """Raises the incumbent's bound, and offers it schedules drawn from the mix on the way."""
        goal = incumbent.goal
        pricing = Pricing(self.evaluator, goal)
        size = incumbent.value if incumbent.feasible else max(incumbent.value, pricing.ceiling / 10)
        kind = (*goal.weights.items(), *goal.all_caps(self.evaluator))
        start = self._last_duals.get(kind)
        graphs = self.graphs(time_budget)
        time_budget.check()
        lagrangian = Lagrangian(pricing, graphs, size, 1e4 * pricing.ceiling, start)
        random = np.random.default_rng(time_budget.seed)
        for smoothing in lagrangian.cool(time_budget, warm=start is not None):
            incumbent.raise_bound(math.inf if lagrangian.bound > pricing.ceiling else lagrangian.bound)
            if not incumbent.settled:
                incumbent.offer(repair(lagrangian.draw(batch_size(self.evaluator, _DRAWS), smoothing, random)))
            if incumbent.settled:
                break
        self._sweep_seconds = lagrangian.sweep_seconds
        if lagrangian.bound < pricing.ceiling:
            self._last_duals[kind] = lagrangian.duals
        return lagrangian

    def _search_first_core(self, lagrangian: Lagrangian, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """A brief search for a better plan, which need not be the core's very best."""
        core = lagrangian.reduced_costs().core(incumbent, _FIRST_SPARE_ARCS)
        model = self._model_on(core, lagrangian, incumbent, time_budget)
        model.highs_options = {"mip_max_nodes": 200}
        gap = min(relative_gap(incumbent.upper, incumbent.bound), 0.02) / 4
        prove(model, incumbent, time_budget.share(gap=max(time_budget.gap / 2, gap)))

    def _solve_cores(self, lagrangian: Lagrangian, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        reduced_costs = lagrangian.reduced_costs()
        for core in reduced_costs.widening_cores(incumbent, time_budget, 4 * _FIRST_SPARE_ARCS, _MAX_SPARE_ARCS):
            # A core cannot raise the bound beyond that of the arcs left out, so a wider one then takes over.
            enough = core.outside_bound if incumbent.feasible else math.inf
            if incumbent.bound >= enough:
                continue
            model = self._model_on(core, lagrangian, incumbent, time_budget)
            # A loose gap at first brings the cuts that the model lacks sooner.
            gap = min(relative_gap(incumbent.upper, incumbent.bound), 0.1)
            while incumbent.bound < enough and not (incumbent.settled or time_budget.over):
                gap = max(gap / 3, time_budget.gap) if gap > 1e-4 else time_budget.gap
                prove(model, incumbent, time_budget.share(gap=gap), enough)
                if gap == time_budget.gap:
                    break
            if core.outside_bound >= incumbent.upper:
                return  # No better plan lies outside this core.

    def _model_on(
        self, core: Core, lagrangian: Lagrangian, incumbent: Incumbent, time_budget: TimeBudget
    ) -> MaintenanceModel:
        """The model has the incumbent's arcs as well as the core's, so that HiGHS can start from it."""
        zone = self.evaluator.assets.zone
        rows_of_each_arc = 5 + self.evaluator.zones.stop[zone] - zone  # It is in a cut for each zone below its asset.
        if rows_of_each_arc @ [len(arcs) for arcs in core.kept] > _TERMS_PER_SECOND * time_budget.remaining:
            raise OutOfTimeError
        graphs = self.graphs(time_budget)
        schedule = self.evaluator.schedule(np.asarray(incumbent.plan))
        kept = [np.zeros(count, bool) for count in arc_counts(graphs)]
        for asset, arcs in enumerate(core.kept):
            kept[asset][arcs] = True
            kept[asset][path_of(graphs, asset, schedule[asset])] = True
        smaller = lagrangian.on_arcs(np.concatenate(kept))
        assert smaller is not None  # A core holds each asset's cheapest path.
        model = MaintenanceModel(self.evaluator, smaller.graphs, time_budget, smaller.duals.secants)
        model.outside_bound = core.outside_bound
        model.cut_time = time_budget
        return model


def _search_under_tight_limits(
    lagrangian: Lagrangian, repair: ScheduleRepair, incumbent: Incumbent, time_budget: TimeBudget
) -> None:
    """A gap that is still wide suggests a poor plan, since the repair and the polish know only budget and crew."""

    def gap_is_wide() -> bool:
        return not incumbent.settled and relative_gap(incumbent.upper, incumbent.bound) > _WIDE_GAP

    if gap_is_wide():
        graft(lagrangian, incumbent, time_budget.share(0.5))
    for width in _DIVE_WIDTHS:
        if gap_is_wide():
            dive(lagrangian, repair, incumbent, width, time_budget)
