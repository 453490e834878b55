"""Scores batches of restoration plans. A `plan` gives each waiting load's delay in steps, and `delays` in minutes."""

import numpy as np

from evaluators.core.jit import in_threads, kernel
from evaluators.core.scoring import TOLERANCE, Evaluator, Scores, Violation
from evaluators.network.one_fault import NO_DEVICE, Outage, build_switching, waiting_segments
from evaluators.network.segments import cut_into_segments
from evaluators.restoration.cold_load import Event, build_event, fill_demand
from evaluators.restoration.limits import new_workspace, worst_excess
from evaluators.restoration.pickup_orders import decode_orders
from evaluators.restoration.power_flow import COLLAPSE, PowerFlows, power_flow
from instances.arrays import Flags, Floats, Ints
from instances.case import Case
from instances.restoration.problem import Circuit, RestorationProblem, build_restoration, case_repair

# Rough costs, which decide how work is spread over threads and how large a quick search may be.
_NODES_PER_MICROSECOND = 30
_FLOWS_PER_CHECK_OF_VARYING_DEMAND = 30
_CHECKS_PER_EARLIEST_PICKUP = 5


class RestorationEvaluator(Evaluator):
    objectives = ("delay_minutes", "customer_minutes", "energy_kwh")

    def __init__(self, problem: RestorationProblem, event: Event) -> None:
        self.problem = problem
        self.circuit = problem.circuit
        self.event = event
        self.choices = np.full(len(event.waiting), event.max_delay_minutes // event.step_minutes + 1)
        self.limits = []
        customers = problem.network.loads.customers[event.waiting]
        demand_kw = problem.network.loads.average_kw[event.waiting] * problem.settings.load_factor
        # What a minute of delay adds, by objective and waiting load.
        self.per_minute = np.array([np.ones(len(event.waiting)), customers, demand_kw / 60])
        flows_per_load = 1 if event.steady else _FLOWS_PER_CHECK_OF_VARYING_DEMAND
        flow_microseconds = len(self.circuit.parent) / _NODES_PER_MICROSECOND
        self.plan_microseconds = flow_microseconds * flows_per_load * len(event.waiting)

    def minutes(self, plans: Ints) -> Ints:
        return np.asarray(plans * self.event.step_minutes, dtype=np.int32)

    def measure(self, plans: Ints) -> Scores:
        delays = self.minutes(plans)
        violation = np.zeros(len(plans))

        def work(part: slice) -> None:
            _fill_violations(self.circuit, self.event, delays[part], violation[part])

        in_threads(work, len(plans), self.plan_microseconds)
        return Scores(delays @ self.per_minute.T, violation)

    def breaks_limit(self, delays: Ints) -> bool:
        """Whether a rating or the voltage limit is broken at any minute."""
        return worst_excess(self.circuit, self.event, delays, TOLERANCE, new_workspace(self.circuit)) > 0

    def from_orders(self, priorities: Floats, allowed: float = TOLERANCE, stop: Flags | None = None) -> Ints:
        """The earliest plan for each row of priorities, lowest first, with limits exceeded by at most `allowed`.

        Another thread can cut the work short by setting `stop[0]`. The loads that are left get the longest delay.
        """
        rankings = np.ascontiguousarray(np.argsort(np.atleast_2d(priorities), axis=1, kind="stable"))
        delays = np.zeros(rankings.shape, np.int32)
        stop_flag = np.zeros(1, bool) if stop is None else stop

        def work(part: slice) -> None:
            decode_orders(self.circuit, self.event, rankings[part], allowed, stop_flag, delays[part])

        in_threads(work, len(rankings), _CHECKS_PER_EARLIEST_PICKUP * self.plan_microseconds)
        return delays // self.event.step_minutes

    def at_intervals(self, minutes: int) -> Ints:
        """Delays of 0, i, 2i, ... minutes: nearest the source first, by branches, then in file order."""
        branches_to_source = np.zeros(len(self.circuit.parent), np.int64)
        for node, parent in enumerate(self.circuit.parent):
            if parent != node:
                branches_to_source[node] = branches_to_source[parent] + 1
        order = np.lexsort((self.event.waiting, branches_to_source[self.event.node]))
        delays = np.zeros(len(order), np.int32)
        delays[order] = minutes * np.arange(len(order))
        return delays

    def course(self, delays: Ints, minutes: int) -> PowerFlows:
        """The power flow in each of the first minutes after the repair."""
        load_kw = np.zeros((minutes, len(self.circuit.load_node)))
        _fill_demand_by_minute(self.event, np.asarray(delays, dtype=np.int32), load_kw)
        return power_flow(self.circuit, load_kw)

    def other_violations(self, plan: Ints) -> list[Violation]:
        delays = self.minutes(plan)
        return self._pickups_out_of_order(delays) + self._broken_limits(delays)

    def _pickups_out_of_order(self, delays: Ints) -> list[Violation]:
        too_early = _minutes_too_early(self.circuit, self.event, delays)
        load_ids = self.problem.network.loads.ids
        return [
            Violation("order of pickup", float(delays[i]), float(delays[i] + too_early[i]), load_ids[load])
            for i, load in enumerate(self.event.waiting)
            if too_early[i] > 0
        ]

    def _broken_limits(self, delays: Ints) -> list[Violation]:
        if not self.breaks_limit(delays):
            return []
        limit_kva = self.circuit.limit_kva
        min_voltage = self.circuit.min_voltage
        last_pickup = int(delays.max(initial=0))
        flows = self.course(delays, last_pickup + 1 if self.event.steady else self.problem.horizon_minutes)
        violations = []
        if flows.excess.max() == COLLAPSE:
            violations.append(
                Violation("restoration.min_voltage", 0.0, min_voltage, "the power flow does not converge")
            )
        highest_kva = flows.kva.max(axis=0)
        for node in np.flatnonzero(highest_kva > limit_kva * (1 + TOLERANCE)):
            branch = self.problem.branch_names[node]
            violations.append(Violation("restoration.overload", highest_kva[node], limit_kva[node], branch))
        lowest_voltage = flows.voltage_pu[flows.excess < COLLAPSE].min(axis=0, initial=1.0)
        for node in np.flatnonzero((1 - lowest_voltage) / (1 - min_voltage) > 1 + TOLERANCE):
            name = self.problem.node_names[node]
            violations.append(Violation("restoration.min_voltage", lowest_voltage[node], min_voltage, name))
        return violations


def restoration_evaluator(case: Case) -> RestorationEvaluator:
    """The evaluator for the repair that the case's settings describe."""
    problem = build_restoration(case)
    repair = case_repair(case, problem)
    network = problem.network
    segments = cut_into_segments(network, np.zeros(0, np.int64))
    fault = Outage(
        segment=int(segments.of_point[network.body[repair.branch]]),
        failed_device=NO_DEVICE,
        fails_open=False,
        repair_hours=repair.outage_hours,
    )
    is_waiting = waiting_segments(build_switching(network, segments), fault)[segments.of_point[network.loads.point]]
    event = build_event(problem, is_waiting, repair.outage_hours, repair.weather_minute, problem.settings.demand_seed)
    return RestorationEvaluator(problem, event)


@kernel
def _fill_violations(circuit: Circuit, event: Event, delays: Ints, violation: Floats) -> None:
    """A plan that picks loads up out of order counts as worse than any that only breaks a limit."""
    workspace = new_workspace(circuit)
    for row in range(len(delays)):
        violation[row] = worst_excess(circuit, event, delays[row], TOLERANCE, workspace)
        too_early = _minutes_too_early(circuit, event, delays[row]).sum()
        if too_early > 0:
            violation[row] += COLLAPSE + too_early


@kernel
def _minutes_too_early(circuit: Circuit, event: Event, delays: Ints) -> Ints:
    """By how much each load comes back before one on its way to the source."""
    latest_down_to = np.zeros(len(circuit.parent) + 1, np.int64)  # by node, with a last entry of 0 for NO_NODE
    too_early = np.zeros(len(delays), np.int64)
    for i in range(len(delays)):
        latest_above = latest_down_to[event.node_above[i]]
        too_early[i] = max(0, latest_above - delays[i])
        latest_down_to[event.node[i]] = max(latest_down_to[event.node[i]], latest_above, delays[i])
    return too_early


@kernel
def _fill_demand_by_minute(event: Event, delays: Ints, load_kw: Floats) -> None:
    for minute in range(len(load_kw)):
        fill_demand(event, delays, minute, load_kw[minute])
