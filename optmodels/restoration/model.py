"""Restoration as a time-indexed MILP on the lossless linear power flow, which is a relaxation of the AC one."""

import numpy as np
import pyomo.core as pyo

from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Floats, Ints
from optmodels.core.formulation import Expression, Formulation, dot

_MAX_ROWS_PER_MINUTE = 12


class RestorationModel(Formulation):
    """`grid` lists the delays on offer, in steps. On a coarse grid each stands for all up to the next.

    A load then pays for the first delay of its interval, and has its demand checked at the last, as if it had
    come back at the first. Both flatter it, so the model still gives a bound.
    """

    is_exact = False

    def __init__(self, evaluator: RestorationEvaluator, grid: Ints, time_budget: TimeBudget) -> None:
        super().__init__(evaluator, [grid.tolist()] * len(evaluator.choices))
        self.restoration, self.event, self.grid = evaluator, evaluator.event, grid
        self.first = grid * self.event.step_minutes
        self.last = np.append(self.first[1:] - self.event.step_minutes, self.event.max_delay_minutes)
        self._add_demand(time_budget)
        self._add_order_of_pickup()
        self.model.ac_cut = pyo.ConstraintList()

    def _add_demand(self, time_budget: TimeBudget) -> None:
        event, model = self.event, self.model
        model.kw = pyo.Var(range(len(event.waiting)), range(len(self.grid)), domain=pyo.NonNegativeReals)
        model.demand = pyo.ConstraintList()
        for j, minute in enumerate(self.last):
            time_budget.check()
            row, since = min(minute, len(event.other_kw) - 1), self.first[: j + 1]
            cold = 1 + (event.k_factor[since] - 1) * event.left[minute - since]
            for i, load in enumerate(event.waiting):
                kw = np.zeros(len(self.grid))
                kw[: j + 1] = event.other_kw[row, load] + event.thermostatic_kw[row, load] * cold
                model.demand.add(model.kw[i, j] == dot(kw[1:] - kw[0], self._delays(i), kw[0]))

    def _delays(self, load: int) -> list[Expression]:
        offered = len(self.grid) - 1
        return self.choices[load * offered : (load + 1) * offered]

    def mean_delays(self) -> Floats:
        """Of a solution that may be fractional."""
        shares = np.array([variable.value or 0.0 for variable in self.choices])
        return np.asarray(shares.reshape(len(self.event.waiting), -1) @ self.first[1:])

    def _add_order_of_pickup(self) -> None:
        self.model.order = pyo.ConstraintList()
        for i, above in enumerate(self.event.node_above if len(self.grid) > 1 else ()):
            for earlier in np.flatnonzero(self.event.node == above):
                self.model.order.add(
                    dot(self.grid[1:], self._delays(i)) >= dot(self.grid[1:], self._delays(int(earlier)))
                )

    def build_objective(self, objective: str) -> Expression:
        per_minute = self.restoration.per_minute[self.evaluator.objectives.index(objective)]
        return dot(np.outer(per_minute, self.first[1:]).ravel(), self.choices)

    def other_limits(self) -> list[tuple[Expression, float]]:
        event, use = self.event, self._use_of_limits()
        stayed_on = np.setdiff1d(np.arange(use.shape[1]), event.waiting)
        limits = []
        for j, minute in enumerate(self.last):
            row = min(minute, len(event.other_kw) - 1)
            base = use[:, stayed_on] @ (event.other_kw[row] + event.thermostatic_kw[row])[stayed_on]
            kw = [self.model.kw[i, j] for i in range(len(event.waiting))]
            limits += [(dot(shares[event.waiting], kw, used), 1.0) for shares, used in zip(use, base, strict=True)]
        return limits

    def _use_of_limits(self) -> Floats:
        """For the limits most at risk, the share of each that a kW of each load takes up.

        A flow's kVA is at least its projection on any direction, and losses only add to it. They also only
        deepen the drop in the squared voltage, which without them is 2 (r P + x Q).
        """
        circuit, event = self.restoration.circuit, self.event
        peak_kw = (event.other_kw + event.thermostatic_kw * event.k_factor[event.max_delay_minutes]).max(axis=0)
        power = 1 + 1j * circuit.kvar_per_kw
        feeds = np.zeros((len(circuit.parent), len(power)), bool)
        feeds[circuit.load_node, np.arange(len(power))] = True
        for node in range(len(feeds) - 1, 0, -1):
            feeds[circuit.parent[node]] |= feeds[node]
        direction = np.exp(1j * np.angle(feeds @ (power * peak_kw)))
        loading = feeds * (power / direction[:, None]).real / circuit.limit_kva[:, None]
        drop = (
            feeds * 2 * (circuit.r[:, None] + circuit.x[:, None] * circuit.kvar_per_kw) / (1 - circuit.min_voltage**2)
        )
        for node in np.flatnonzero(circuit.parent != np.arange(len(feeds))).tolist():
            drop[node] += drop[circuit.parent[node]]
        use = np.concatenate((loading, drop))
        risk = use @ peak_kw
        worst = np.argsort(-risk)[:_MAX_ROWS_PER_MINUTE]
        return np.asarray(use[worst[risk[worst] > 1]])

    def refine(self, plan: Ints) -> bool:
        """At the first minute that fails the AC check, these loads cannot all be on, none of them any earlier."""
        delays, step = self.restoration.minutes(plan), self.event.step_minutes
        excess = self.restoration.course(delays, self.restoration.feeder.horizon_minutes)[2]
        minute = int(np.argmax(excess > TOLERANCE))
        on = np.flatnonzero(delays <= minute)
        if excess[minute] <= TOLERANCE or not len(on) or len(self.grid) == 1:
            return False
        chosen = sum(self.any_of(int(i), range(plan[i], minute // step + 1)) for i in on)
        if isinstance(chosen, int):
            return False
        self.model.ac_cut.add(chosen <= len(on) - 1)
        return True
