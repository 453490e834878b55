"""Restoration as a time-indexed MILP on the lossless linear power flow, which is a relaxation of the AC one.

docs/restoration.md states the model under the same names.
"""

import numpy as np
import pyomo.core as pyo

from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Floats, Ints
from optmodels.core.formulation import Expression, Formulation, dot
from optmodels.restoration.linear_flow import use_of_limits


class RestorationModel(Formulation):
    """`choose[load, step]` is 1 if the load comes back after that many steps; coming back at once has no variable."""

    is_exact = False
    evaluator: RestorationEvaluator

    def __init__(self, evaluator: RestorationEvaluator, time_budget: TimeBudget) -> None:
        super().__init__(evaluator)
        self.event = evaluator.event
        self.steps = np.arange(evaluator.choices.max(initial=1))
        self.minute = self.steps * self.event.step_minutes
        self._add_sets()
        self._add_demand_variables()
        self._add_demand_constraints(time_budget)
        self._add_order_constraints()
        self.model.ac_cut = pyo.ConstraintList()  # filled by `refine`

    def _add_sets(self) -> None:
        event = self.event
        self.model.loads = pyo.Set(initialize=range(len(event.waiting)), doc="The loads that waited for the repair")
        self.model.intervals = pyo.Set(initialize=range(len(self.steps)), doc="The steps of the delays")
        pairs = [
            (load, upstream)
            for load, node_above in enumerate(event.node_above)
            for upstream in np.flatnonzero(event.node == node_above).tolist()
        ]
        self.model.waits_for = pyo.Set(dimen=2, initialize=pairs, doc="A load, and the next on its way to the source")

    def _add_demand_variables(self) -> None:
        model = self.model
        model.kw = pyo.Var(
            model.loads, model.intervals, domain=pyo.NonNegativeReals, doc="Demand as an interval begins"
        )

    def _add_demand_constraints(self, time_budget: TimeBudget) -> None:
        """A load's demand at the start of an interval follows from the interval in which it came back."""
        model = self.model
        model.demand = pyo.Constraint(model.intervals, model.loads)
        for interval in model.intervals:
            time_budget.check()
            kw_by_pickup = self._kw_by_pickup(interval)
            for load in model.loads:
                at_once = kw_by_pickup[load, 0]
                kw = dot(kw_by_pickup[load, 1:] - at_once, self._later_pickups(load), at_once)
                model.demand[interval, load] = model.kw[load, interval] == kw

    def _add_order_constraints(self) -> None:
        """No load comes back before one on its way to the source."""

        def comes_no_earlier(_model: pyo.Model, load: int, upstream: int) -> Expression:
            if len(self.steps) == 1:
                return pyo.Constraint.Skip
            return self._delay_steps(load) >= self._delay_steps(upstream)

        self.model.order = pyo.Constraint(self.model.waits_for, rule=comes_no_earlier)

    def other_limits(self) -> list[tuple[Expression, float]]:
        """At the start of each interval, the loads together use at most the whole of each network limit."""
        event = self.event
        highest_k = event.k_factor[event.max_delay_minutes]
        peak_kw = (event.other_kw + event.thermostatic_kw * highest_k).max(axis=0)
        use_per_kw = use_of_limits(self.evaluator.circuit, peak_kw)
        stayed_on = np.setdiff1d(np.arange(len(peak_kw)), event.waiting)
        limits = []
        for interval in self.model.intervals:
            other_kw, thermostatic_kw = self._normal_kw(interval)
            already_used = use_per_kw[:, stayed_on] @ (other_kw + thermostatic_kw)[stayed_on]
            kw = [self.model.kw[load, interval] for load in self.model.loads]
            for limit, used in enumerate(already_used):
                limits.append((dot(use_per_kw[limit, event.waiting], kw, used), 1.0))
        return limits

    def build_objective(self, objective: str) -> Expression:
        per_minute = self.evaluator.per_minute[self.evaluator.objectives.index(objective)]
        return dot(np.outer(per_minute, self.minute[1:]).ravel(), self.choices)

    def refine(self, plan: Ints) -> bool:
        """Adds an AC cut at the first minute in which the plan fails the AC power flow.

        The loads that are on by then cannot all be on then, unless one came back earlier than in this plan: a later
        pickup would only leave it more cold load.
        """
        delays = self.evaluator.minutes(plan)
        excess = self.evaluator.course(delays, self.evaluator.problem.horizon_minutes).excess
        minute = int(np.argmax(excess > TOLERANCE))
        loads_on = np.flatnonzero(delays <= minute).tolist()
        if excess[minute] <= TOLERANCE or not loads_on or len(self.steps) == 1:
            return False
        last_step = minute // self.event.step_minutes
        on_and_no_earlier = sum(self.any_of(load, range(plan[load], last_step + 1)) for load in loads_on)
        if isinstance(on_and_no_earlier, int):  # no variable is left to constrain
            return False
        self.model.ac_cut.add(on_and_no_earlier <= len(loads_on) - 1)
        return True

    def _later_pickups(self, load: int) -> list[Expression]:
        """The load's `choose` variables, one for each interval after the first."""
        per_load = len(self.steps) - 1
        return self.choices[load * per_load : (load + 1) * per_load]

    def _delay_steps(self, load: int) -> Expression:
        return dot(self.steps[1:], self._later_pickups(load))

    def _normal_kw(self, interval: int) -> tuple[Floats, Floats]:
        """The other and the thermostatic demand of all the network's loads, as the interval begins."""
        row = 0 if self.event.steady else self.minute[interval]
        return self.event.other_kw[row], self.event.thermostatic_kw[row]

    def _kw_by_pickup(self, interval: int) -> Floats:
        """The demand as the interval begins, by waiting load and by the interval in which it comes back."""
        event = self.event
        other_kw, thermostatic_kw = self._normal_kw(interval)
        pickup_minute = self.minute[: interval + 1]
        minutes_on = self.minute[interval] - pickup_minute
        cold_factor = 1 + (event.k_factor[pickup_minute] - 1) * event.cold_share[minutes_on]
        kw = np.zeros((len(event.waiting), len(self.steps)))
        kw[:, : interval + 1] = other_kw[event.waiting, None] + thermostatic_kw[event.waiting, None] * cold_factor
        return kw
