"""The demand of each load in the minutes after a repair.

A load that is picked up `delay` minutes after the repair draws, at a later minute,

    other_kw + thermostatic_kw * (1 + (k_factor[delay] - 1) * cold_share[minute - delay])
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from instances.arrays import Flags, Floats, Ints
from instances.restoration.problem import RestorationProblem

BLOCK_MINUTES = 15  # varying demand is first checked a block at a time, at its highest in the block
NOT_YET = 1 << 30  # the delay of a load that has no place in the plan so far
NO_NODE = -1  # as an index it is the last entry, which arrays by node set aside for it

# Alnujaimi's fit of the outage's length to the pickup factor: hours = 0.107 exp(1.101 K).
_K_FIT_HOURS = 0.107
_K_FIT_EXPONENT = 1.101


class Event(NamedTuple):
    """One repair, and the loads that have waited for it. A plan's delays are in the order of `waiting`."""

    steady: bool  # whether normal demand is the same in every minute; it then has one row
    other_kw: Floats  # normal demand, by minute after the repair and by load
    thermostatic_kw: Floats
    other_block_kw: Floats  # the highest in each block of minutes
    thermostatic_block_kw: Floats
    k_factor: Floats  # by delay
    cold_share: Floats  # how much of the cold load is left, by minutes since pickup
    waiting: Ints  # the loads that are out, depth first
    node: Ints  # for each of them
    node_above: Ints  # for each, the nearest node on its way to the source that has a load out, or NO_NODE
    step_minutes: int
    max_delay_minutes: int


def build_event(
    problem: RestorationProblem, is_waiting: Flags, outage_hours: float, weather_minute: float, seed: int
) -> Event:
    """`weather_minute` says when the repair ends. It and `seed` matter only with a load model."""
    settings = problem.settings
    circuit = problem.circuit
    other_kw, thermostatic_kw = _normal_demand(problem, weather_minute, seed) * settings.load_factor
    block_starts = np.arange(0, len(other_kw), BLOCK_MINUTES)
    k_factor, cold_share = _cold_load_curves(
        outage_hours,
        settings.max_k or np.inf,
        settings.plateau_minutes,
        settings.decay_per_hour,
        problem.horizon_minutes,
    )
    waiting = np.flatnonzero(is_waiting)[np.argsort(circuit.load_node[is_waiting], kind="stable")]
    node = circuit.load_node[waiting]
    return Event(
        steady=len(other_kw) == 1,
        other_kw=other_kw,
        thermostatic_kw=thermostatic_kw,
        other_block_kw=np.maximum.reduceat(other_kw, block_starts),
        thermostatic_block_kw=np.maximum.reduceat(thermostatic_kw, block_starts),
        k_factor=k_factor,
        cold_share=cold_share,
        waiting=waiting,
        node=node,
        node_above=_nodes_above(circuit.parent, node),
        step_minutes=settings.step_minutes,
        max_delay_minutes=settings.max_delay_minutes // settings.step_minutes * settings.step_minutes,
    )


def _normal_demand(problem: RestorationProblem, weather_minute: float, seed: int) -> Floats:
    """The other demand and then the thermostatic demand, each by minute and load."""
    if model := problem.load_model:
        chance_on = model.use(weather_minute, problem.horizon_minutes)
        return _draw_demand(model.units, model.unit_kw, chance_on, model.thermostatic, seed % 2**32)
    share = problem.thermostatic_share
    return np.asarray(np.array([[1 - share], [share]]) * problem.network.loads.average_kw)


@kernel
def _draw_demand(units: Ints, unit_kw: Floats, chance_on: Floats, thermostatic: Flags, seed: int) -> Floats:
    """The number of each appliance's units that are switched on is binomial."""
    np.random.seed(seed)
    demand = np.zeros((2, len(chance_on), len(units)))
    for minute in range(len(chance_on)):
        for load in range(len(units)):
            for appliance in range(len(thermostatic)):
                running = np.random.binomial(units[load, appliance], chance_on[minute, appliance])
                part = 1 if thermostatic[appliance] else 0
                demand[part, minute, load] += running * unit_kw[load, appliance]
    return demand


@kernel
def pickup_factor(outage_hours: float) -> float:
    """K: thermostatic demand just after an outage of this length, over its normal value."""
    return max(1.0, math.log(max(outage_hours, _K_FIT_HOURS) / _K_FIT_HOURS) / _K_FIT_EXPONENT)


@kernel
def _cold_load_curves(
    outage_hours: float, max_k: float, plateau_minutes: float, decay_per_hour: float, minutes: int
) -> tuple[Floats, Floats]:
    k_factor = np.zeros(minutes)
    cold_share = np.zeros(minutes)
    for minute in range(minutes):
        k_factor[minute] = min(max_k, pickup_factor(outage_hours + minute / 60))
        cold_share[minute] = math.exp(-decay_per_hour * max(0.0, minute - plateau_minutes) / 60)
    return k_factor, cold_share


@kernel
def _nodes_above(parent: Ints, waiting_nodes: Ints) -> Ints:
    has_load_out = np.zeros(len(parent), np.bool_)
    has_load_out[waiting_nodes] = True
    above = np.full(len(parent), NO_NODE)
    for node in range(len(parent)):
        if parent[node] != node:
            above[node] = np.int64(parent[node]) if has_load_out[parent[node]] else above[parent[node]]
    return above[waiting_nodes]


@lean
def fill_demand(event: Event, delays: Ints, minute: int, load_kw: Floats) -> None:
    """Fills in every load's demand at a minute."""
    row = min(minute, len(event.other_kw) - 1)
    for load in range(len(load_kw)):
        load_kw[load] = event.other_kw[row, load] + event.thermostatic_kw[row, load]
    for i, load in enumerate(event.waiting):
        if delays[i] > minute:
            load_kw[load] = 0.0
        else:
            load_kw[load] += _cold_kw(event, event.thermostatic_kw[row, load], delays[i], minute)


@lean
def fill_block_ceiling(event: Event, delays: Ints, minute: int, load_kw: Floats) -> None:
    """Fills in a demand that no load exceeds from this minute to the end of its block."""
    block = minute // BLOCK_MINUTES
    for load in range(len(load_kw)):
        load_kw[load] = event.other_block_kw[block, load] + event.thermostatic_block_kw[block, load]
    for i, load in enumerate(event.waiting):
        if delays[i] >= (block + 1) * BLOCK_MINUTES:
            load_kw[load] = 0.0
        else:
            load_kw[load] += _cold_kw(event, event.thermostatic_block_kw[block, load], delays[i], minute)


@lean
def _cold_kw(event: Event, thermostatic_kw: float, delay: int, minute: int) -> float:
    """What a load draws above its normal demand at a minute, or at its pickup if that is later."""
    return float(thermostatic_kw * (event.k_factor[delay] - 1) * event.cold_share[max(0, minute - delay)])
