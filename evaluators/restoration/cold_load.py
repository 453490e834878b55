"""Demand after an outage, and whether the network can carry a plan's demand at every minute."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.restoration.power_flow import sweep_to_excess
from instances.arrays import Flags, Floats, Ints
from instances.restoration.problem import Circuit, RestorationProblem

BLOCK_MINUTES = 15
NOT_YET = 1 << 30  # the delay of a load that has no place in the plan so far


class Event(NamedTuple):
    """Demand is by minute after the repair and by load; one row stands for steady demand."""

    other_kw: Floats
    thermostatic_kw: Floats
    other_block_kw: Floats  # the most in each block of minutes
    thermostatic_block_kw: Floats
    k_factor: Floats  # by delay
    left: Floats  # of the cold load, by minutes since pickup
    waiting: Ints  # the loads that are out, depth first
    node: Ints  # for each of them
    node_above: Ints  # the nearest node on its way to the source that has a load out, or -1
    step_minutes: int
    max_delay_minutes: int


class Work(NamedTuple):
    load_kw: Floats
    state: Floats


@kernel
def new_work(circuit: Circuit) -> Work:
    return Work(np.zeros(len(circuit.load_node)), np.zeros((len(circuit.parent), 4)))


@kernel
def pickup_factor(outage_hours: float) -> float:
    return max(1.0, math.log(max(outage_hours, 0.107) / 0.107) / 1.101)


@kernel
def _cold_load_curves(
    outage_hours: float, max_k: float, plateau: float, decay_per_hour: float, minutes: int
) -> tuple[Floats, Floats]:
    k_factor, left = np.zeros(minutes), np.zeros(minutes)
    for minute in range(minutes):
        k_factor[minute] = min(max_k, pickup_factor(outage_hours + minute / 60))
        left[minute] = math.exp(-decay_per_hour * max(0.0, minute - plateau) / 60)
    return k_factor, left


@kernel
def draw_demand(units: Ints, unit_kw: Floats, use: Floats, thermostatic: Flags, seed: int) -> Floats:
    """Other and thermostatic demand by minute and load. The number of units switched on is binomial."""
    np.random.seed(seed)
    demand = np.zeros((2, len(use), len(units)))
    for minute in range(len(use)):
        for load in range(len(units)):
            for appliance in range(len(thermostatic)):
                running = np.random.binomial(units[load, appliance], use[minute, appliance])
                demand[int(thermostatic[appliance]), minute, load] += running * unit_kw[load, appliance]
    return demand


def build_event(
    feeder: RestorationProblem, waiting: Flags, outage_hours: float, weather_minute: float, seed: int
) -> Event:
    settings, circuit, model = feeder.settings, feeder.circuit, feeder.load_model
    if model:
        use = model.use(weather_minute, feeder.horizon_minutes)
        demand = draw_demand(model.units, model.unit_kw, use, model.thermostatic, seed % 2**32)
    else:
        share = feeder.thermostatic_share
        demand = np.array([[1 - share], [share]]) * feeder.network.loads.average_kw
    demand *= settings.load_factor
    block = np.maximum.reduceat(demand, np.arange(0, demand.shape[1], BLOCK_MINUTES), axis=1)
    out = np.flatnonzero(waiting)[np.argsort(circuit.load_node[waiting], kind="stable")]
    node = circuit.load_node[out]
    cold = settings.max_k or np.inf, settings.plateau_minutes, settings.decay_per_hour
    return Event(
        demand[0],
        demand[1],
        block[0],
        block[1],
        *_cold_load_curves(outage_hours, *cold, feeder.horizon_minutes),
        out,
        node,
        _nodes_above(circuit.parent, node),
        settings.step_minutes,
        settings.max_delay_minutes // settings.step_minutes * settings.step_minutes,
    )


@kernel
def _nodes_above(parent: Ints, nodes: Ints) -> Ints:
    has_load, above = np.zeros(len(parent), np.bool_), np.full(len(parent), -1)
    has_load[nodes] = True
    for node in range(len(parent)):
        if parent[node] != node:
            above[node] = np.int64(parent[node]) if has_load[parent[node]] else above[parent[node]]
    return above[nodes]


@lean
def fill_demand(event: Event, delays: Ints, minute: int, block: bool, load_kw: Floats) -> None:
    """The demand at a minute; or, with `block`, a ceiling on it from then to the end of its block."""
    row = min(minute // BLOCK_MINUTES if block else minute, len(event.other_kw) - 1)
    other, thermostatic = (
        (event.other_block_kw, event.thermostatic_block_kw) if block else (event.other_kw, event.thermostatic_kw)
    )
    until = (row + 1) * BLOCK_MINUTES if block else minute + 1
    for load in range(len(load_kw)):
        load_kw[load] = other[row, load] + thermostatic[row, load]
    for i, load in enumerate(event.waiting):
        if delays[i] >= until:
            load_kw[load] = 0.0
        else:
            load_kw[load] += (
                thermostatic[row, load] * (event.k_factor[delays[i]] - 1) * event.left[max(0, minute - delays[i])]
            )


@lean
def first_breach(circuit: Circuit, event: Event, delays: Ints, start: int, allowed: float, work: Work) -> int:
    """The first minute from `start` at which varying demand exceeds the limits by more than `allowed`, or -1."""
    minute = start
    while minute < len(event.other_kw):
        end = min((minute // BLOCK_MINUTES + 1) * BLOCK_MINUTES, len(event.other_kw))
        fill_demand(event, delays, minute, True, work.load_kw)
        if sweep_to_excess(circuit, work.load_kw, work.state, allowed) > allowed:
            for suspect in range(minute, end):
                fill_demand(event, delays, suspect, False, work.load_kw)
                if sweep_to_excess(circuit, work.load_kw, work.state, allowed) > allowed:
                    return suspect
        minute = end
    return -1


@lean
def worst_excess(circuit: Circuit, event: Event, delays: Ints, allowed: float, work: Work) -> float:
    """The worst excess at any minute, or 0 if it never passes `allowed`.

    Steady demand only falls between pickups, so only they are checked.
    """
    worst, minute, steady = allowed, -1, len(event.other_kw) == 1
    while True:
        if steady:
            later = NOT_YET if minute >= 0 else 0
            for delay in delays:
                later = min(later, delay) if delay > minute else later
            minute = later if later < NOT_YET else -1
        else:
            minute = first_breach(circuit, event, delays, minute + 1, worst, work)
        if minute < 0:
            return worst if worst > allowed else 0.0
        fill_demand(event, delays, minute, False, work.load_kw)
        if sweep_to_excess(circuit, work.load_kw, work.state, worst) > worst:
            worst = sweep_to_excess(circuit, work.load_kw, work.state, math.inf)
