"""Scores batches of restoration plans. A plan is each waiting load's delay, in steps."""

import numpy as np

from evaluators.core.jit import in_threads, kernel
from evaluators.core.scoring import TOLERANCE, Evaluator, Scores, Violation
from evaluators.network.one_fault import Outage, switching, waiting_zones
from evaluators.network.segments import cut_into_segments
from evaluators.restoration.cold_load import Event, build_event, fill_demand, new_work, worst_excess
from evaluators.restoration.pickup_orders import decode_orders
from evaluators.restoration.power_flow import COLLAPSE, power_flow
from instances.arrays import Floats, Ints
from instances.case import Case
from instances.restoration.problem import Circuit, RestorationProblem, build_restoration, failed_branch


@kernel
def _early_minutes(circuit: Circuit, event: Event, delays: Ints) -> Ints:
    """By how much each load comes back before one on its way to the source."""
    latest = np.zeros(len(circuit.parent) + 1, np.int64)
    early = np.zeros(len(delays), np.int64)
    for i in range(len(delays)):
        above = latest[event.node_above[i]]
        early[i] = max(0, above - delays[i])
        latest[event.node[i]] = max(latest[event.node[i]], above, delays[i])
    return early


@kernel
def _violations(circuit: Circuit, event: Event, delays: Ints, violation: Floats) -> None:
    work = new_work(circuit)
    for row in range(len(delays)):
        early = _early_minutes(circuit, event, delays[row]).sum()
        violation[row] = worst_excess(circuit, event, delays[row], TOLERANCE, work) + (
            COLLAPSE + early if early else 0.0
        )


@kernel
def _demand_course(event: Event, delays: Ints, load_kw: Floats) -> None:
    for minute in range(len(load_kw)):
        fill_demand(event, delays, minute, False, load_kw[minute])


class RestorationEvaluator(Evaluator):
    objectives = ("delay_minutes", "customer_minutes", "energy_kwh")

    def __init__(self, feeder: RestorationProblem, event: Event) -> None:
        self.feeder, self.circuit, self.event = feeder, feeder.circuit, event
        loads, out = feeder.network.loads, event.waiting
        self.choices = np.full(len(out), event.max_delay_minutes // event.step_minutes + 1)
        self.limits = []
        demand_kw = loads.average_kw[out] * feeder.settings.load_factor
        self.per_minute = np.array([np.ones(len(out)), loads.customers[out], demand_kw / 60])
        self.flow_microseconds = len(self.circuit.parent) / 30 * (1 if len(event.other_kw) == 1 else 30)

    def minutes(self, plans: Ints) -> Ints:
        return np.asarray(plans * self.event.step_minutes, dtype=np.int32)

    def measure(self, plans: Ints) -> Scores:
        delays, violation = self.minutes(plans), np.zeros(len(plans))
        each = self.flow_microseconds * len(self.choices)
        in_threads(lambda part: _violations(self.circuit, self.event, delays[part], violation[part]), len(plans), each)
        return Scores(delays @ self.per_minute.T, violation)

    def from_orders(self, keys: Floats, allowed: float = TOLERANCE) -> Ints:
        """The earliest plan for each row of priorities, lowest first, with limits exceeded by at most `allowed`."""
        keys = np.ascontiguousarray(np.atleast_2d(keys), dtype=float)
        delays, each = np.zeros(keys.shape, np.int32), 5 * self.flow_microseconds * len(self.choices)
        in_threads(
            lambda part: decode_orders(self.circuit, self.event, keys[part], allowed, delays[part]), len(keys), each
        )
        return delays // self.event.step_minutes

    def at_intervals(self, minutes: int) -> Ints:
        """Delays of 0, i, 2i, ... minutes: nearest the source first, by branches, then in file order."""
        depth = np.zeros(len(self.circuit.parent), np.int64)
        for node, above in enumerate(self.circuit.parent):
            depth[node] = depth[above] + (above != node)
        delays = np.zeros(len(self.choices), np.int32)
        delays[np.lexsort((self.event.waiting, depth[self.event.node]))] = minutes * np.arange(len(delays))
        return delays

    def course(self, delays: Ints, minutes: int) -> tuple[Floats, Floats, Floats]:
        """Voltages and kVA by minute and node, and the excess by minute."""
        load_kw = np.zeros((minutes, len(self.circuit.load_node)))
        _demand_course(self.event, np.asarray(delays, dtype=np.int32), load_kw)
        return power_flow(self.circuit, load_kw)

    def other_violations(self, plan: Ints) -> list[Violation]:
        feeder, delays = self.feeder, self.minutes(plan)
        early = _early_minutes(self.circuit, self.event, delays)
        found = [
            Violation(
                "order of pickup",
                float(delays[i]),
                float(delays[i] + early[i]),
                feeder.network.loads.ids[self.event.waiting[i]],
            )
            for i in np.flatnonzero(early)
        ]
        steady = len(self.event.other_kw) == 1
        voltage, kva, excess = self.course(delays, int(delays.max(initial=0)) + 1 if steady else feeder.horizon_minutes)
        if excess.max() == COLLAPSE:
            found.append(
                Violation("restoration.min_voltage", 0.0, self.circuit.min_voltage, "the power flow does not converge")
            )
        lowest, highest = voltage[excess < COLLAPSE].min(axis=0, initial=1.0), kva.max(axis=0)
        for node in np.flatnonzero(highest > self.circuit.limit_kva * (1 + TOLERANCE)):
            found.append(
                Violation(
                    "restoration.overload", highest[node], self.circuit.limit_kva[node], feeder.branch_names[node]
                )
            )
        for node in np.flatnonzero((1 - lowest) / (1 - self.circuit.min_voltage) > 1 + TOLERANCE):
            found.append(
                Violation("restoration.min_voltage", lowest[node], self.circuit.min_voltage, feeder.node_names[node])
            )
        return found


def restoration_evaluator(case: Case) -> RestorationEvaluator:
    """For the case's own event."""
    feeder = build_restoration(case)
    branch, hours, minute = failed_branch(case, feeder)
    network = feeder.network
    segments = cut_into_segments(network, np.zeros(0, np.int64))
    fault = Outage(int(segments.of_point[network.body[branch]]), 0, False, hours)
    waiting = waiting_zones(switching(network, segments), fault)[segments.of_point[network.loads.point]]
    return RestorationEvaluator(feeder, build_event(feeder, waiting, hours, minute, feeder.settings.demand_seed))
