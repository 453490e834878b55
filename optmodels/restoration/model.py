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
    """`grid` lists the delays on offer, in steps, from 0 up. Each starts an interval that lasts until the next.

    `choose[load, delay]` is 1 if the load comes back in that delay's interval; the first interval has no variable.
    A load pays for the first minute of its interval, and has its demand checked at the last, as if it had come back
    at the first. Both flatter it, so a coarse grid still gives a bound.
    """

    is_exact = False
    evaluator: RestorationEvaluator

    def __init__(self, evaluator: RestorationEvaluator, grid: Ints, time_budget: TimeBudget) -> None:
        super().__init__(evaluator, [grid.tolist()] * len(evaluator.choices))
        self.event = evaluator.event
        self.grid = grid
        self.first_minute = grid * self.event.step_minutes
        self.last_minute = np.append(self.first_minute[1:] - self.event.step_minutes, self.event.max_delay_minutes)
        self._add_sets()
        self._add_demand_variables()
        self._add_demand_constraints(time_budget)
        self._add_order_constraints()
        self.model.ac_cut = pyo.ConstraintList()  # filled by `refine`

    def _add_sets(self) -> None:
        event = self.event
        self.model.loads = pyo.Set(initialize=range(len(event.waiting)), doc="The loads that waited for the repair")
        self.model.intervals = pyo.Set(initialize=range(len(self.grid)), doc="The intervals of the time grid")
        pairs = [
            (load, upstream)
            for load, node_above in enumerate(event.node_above)
            for upstream in np.flatnonzero(event.node == node_above).tolist()
        ]
        self.model.waits_for = pyo.Set(dimen=2, initialize=pairs, doc="A load, and the next on its way to the source")

    def _add_demand_variables(self) -> None:
        model = self.model
        model.kw = pyo.Var(model.loads, model.intervals, domain=pyo.NonNegativeReals, doc="Demand as an interval ends")

    def _add_demand_constraints(self, time_budget: TimeBudget) -> None:
        """A load's demand at the end of an interval follows from the interval in which it came back."""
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
            if len(self.grid) == 1:
                return pyo.Constraint.Skip
            return self._delay_steps(load) >= self._delay_steps(upstream)

        self.model.order = pyo.Constraint(self.model.waits_for, rule=comes_no_earlier)

    def other_limits(self) -> list[tuple[Expression, float]]:
        """At the end of each interval, the loads together use at most the whole of each network limit."""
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
        return dot(np.outer(per_minute, self.first_minute[1:]).ravel(), self.choices)

    def refine(self, plan: Ints) -> bool:
        """Adds an AC cut at the first minute in which the plan fails the AC power flow.

        The loads that are on by then cannot all be on then, unless one came back earlier than in this plan: a later
        pickup would only leave it more cold load.
        """
        delays = self.evaluator.minutes(plan)
        excess = self.evaluator.course(delays, self.evaluator.problem.horizon_minutes).excess
        minute = int(np.argmax(excess > TOLERANCE))
        loads_on = np.flatnonzero(delays <= minute).tolist()
        if excess[minute] <= TOLERANCE or not loads_on or len(self.grid) == 1:
            return False
        last_step = minute // self.event.step_minutes
        on_and_no_earlier = sum(self.any_of(load, range(plan[load], last_step + 1)) for load in loads_on)
        if isinstance(on_and_no_earlier, int):  # no variable is left to constrain
            return False
        self.model.ac_cut.add(on_and_no_earlier <= len(loads_on) - 1)
        return True

    def mean_delays(self) -> Floats:
        """Each load's delay in minutes, in a solution that may be fractional."""
        shares = np.array([variable.value or 0.0 for variable in self.choices])
        return np.asarray(shares.reshape(len(self.event.waiting), -1) @ self.first_minute[1:])

    def _later_pickups(self, load: int) -> list[Expression]:
        """The load's `choose` variables, one for each interval after the first."""
        per_load = len(self.grid) - 1
        return self.choices[load * per_load : (load + 1) * per_load]

    def _delay_steps(self, load: int) -> Expression:
        return dot(self.grid[1:], self._later_pickups(load))

    def _normal_kw(self, interval: int) -> tuple[Floats, Floats]:
        """The other and the thermostatic demand of all the network's loads, as the interval ends."""
        row = 0 if self.event.steady else self.last_minute[interval]
        return self.event.other_kw[row], self.event.thermostatic_kw[row]

    def _kw_by_pickup(self, interval: int) -> Floats:
        """The demand as the interval ends, by waiting load and by the interval in which it comes back."""
        event = self.event
        other_kw, thermostatic_kw = self._normal_kw(interval)
        pickup_minute = self.first_minute[: interval + 1]
        minutes_on = self.last_minute[interval] - pickup_minute
        cold_factor = 1 + (event.k_factor[pickup_minute] - 1) * event.cold_share[minutes_on]
        kw = np.zeros((len(event.waiting), len(self.grid)))
        kw[:, : interval + 1] = other_kw[event.waiting, None] + thermostatic_kw[event.waiting, None] * cold_factor
        return kw
