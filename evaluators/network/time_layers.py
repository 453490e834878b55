"""An outage's length as a sum over layers of time.

Between two neighbouring switching times nothing in the network moves, so the question "is this load still
out?" has one answer for the whole interval. Every index is a sum of such answers, each with a weight that
depends on the fault alone. The kernel answers them for all faults and loads in two passes over the tree.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaluators.network.segments import NO_TIE, Segments
from instances.arrays import HOURS_PER_YEAR, Flags, Floats, Ints
from instances.network.economics import OutageCosts
from instances.network.model import KINDS, Network


class Quantity(IntEnum):
    """What a load suffers in a year. One more follows for each damage curve: its loss per kW."""

    SUSTAINED = 0
    HOURS = 1
    SUSTAINED_HOURS = 2
    INTERRUPTIONS = 3
    BEYOND_REMOTE = 4  # interruptions that remote switching does not end
    ELEMENTS = 5  # that can interrupt the load
    ELEMENTS_UNRESERVED = 6  # that keep it out until they are repaired
    ELEMENTS_NOT_FROM_SOURCE = 7
    RATE_UNRESERVED = 8
    RATE_NOT_FROM_SOURCE = 9


BASIC = (Quantity.SUSTAINED, Quantity.HOURS, Quantity.SUSTAINED_HOURS)


class Layers(NamedTuple):
    """The last axis of every array is the layer."""

    isolates: Flags  # by kind: it has opened, so a tie or an island may serve what lies below it
    bounds: Flags  # by kind: a fault below it no longer touches what lies above
    reach: Ints  # by segment: see Segments.reach
    short_weight: Floats  # by kind: its own fault, on its source side
    open_weight: Floats  # by kind: its own fault, cutting its load side
    hazard: Flags  # the weights are -ln(availability), for the Markov product


@dataclass(frozen=True)
class LayeredFaults:
    layers: Layers
    branch_weight: Floats  # by branch and layer
    yields: Floats  # by layer and quantity; the last row is for the hours of the Markov product


class _Term(NamedTuple):
    after_hours: float
    weight: Floats
    quantities: tuple[int, ...]
    backfeed: bool = True
    hazard: bool = False


class _Layer(NamedTuple):
    isolates: Flags
    bounds: Flags
    reach: Ints
    weight: Floats
    hazard: bool
    yields: Floats


def layered_faults(
    network: Network,
    segments: Segments,
    outage_costs: OutageCosts,
    kinds: Collection[int],
    wanted: Collection[int],
    markov: bool = False,
    islands: bool = False,
) -> LayeredFaults:
    """`kinds` are those that a plan may add, and `wanted` the quantities to provide beside the damage."""
    types = network.types
    present = np.isin(np.arange(len(KINDS)), [*np.unique(network.device), *kinds]) & np.isfinite(types.operating_hours)
    rate = np.concatenate((network.failure_rate, types.failure_rate * present, [0.0]))
    repair = np.concatenate((network.repair_hours, types.repair_hours, [0.0]))
    device_hours = np.append(np.where(present, types.operating_hours, np.inf), np.inf)
    times = np.concatenate(([0.0, network.momentary_hours], device_hours, network.ties.operating_hours))
    edges = [*np.unique(times[times < repair.max()]).tolist(), np.inf]
    width = len(Quantity) + len(outage_costs.curve_per_kw)
    reach_by = cache(segments.reach)
    merged: dict[bytes, list[_Layer]] = {}
    for term in _terms(network, outage_costs, rate, repair, edges, markov):
        quantities = [q for q in term.quantities if q in wanted or q >= len(Quantity)]
        if not quantities or not term.weight.any():
            continue
        hours = term.after_hours * (1 + 1e-12)
        reach = reach_by(hours) if term.backfeed else np.full(len(segments), NO_TIE, np.int32)
        opened = device_hours <= hours
        isolates = opened & term.backfeed & (islands or bool((reach < NO_TIE).any()))
        bounds = opened | np.append(types.clears, True)
        scale = 1.0 if term.hazard else term.weight[np.argmax(np.abs(term.weight))]
        alike = merged.setdefault(isolates.tobytes() + bounds.tobytes() + reach.tobytes(), [])
        weight = term.weight / scale
        # Terms that see the same network and have proportional weights need only one pass.
        twins = [] if term.hazard else [t for t in alike if not t.hazard and np.allclose(t.weight, weight, 1e-13, 0)]
        if not twins:
            twins = [_Layer(isolates, bounds, reach, weight, term.hazard, np.zeros(width))]
            alike += twins
        twins[0].yields[quantities] += 0.0 if term.hazard else scale
    return _stacked(network, len(segments), [layer for alike in merged.values() for layer in alike], width)


def _terms(
    network: Network, outage_costs: OutageCosts, rate: Floats, repair: Floats, edges: list[float], markov: bool
) -> Iterator[_Term]:
    momentary, can_fail = network.momentary_hours, (rate > 0) * 1.0
    remote = float(network.types.operating_hours[KINDS.index("remote")])
    sustained = repair > momentary * (1 + 1e-12)
    both_hours = (Quantity.HOURS, Quantity.SUSTAINED_HOURS)
    yield _Term(-1.0, rate, (Quantity.INTERRUPTIONS,))
    yield _Term(-1.0, can_fail, (Quantity.ELEMENTS,))
    yield _Term(momentary, rate * sustained, (Quantity.SUSTAINED,))
    yield _Term(momentary, rate * sustained * momentary, (Quantity.SUSTAINED_HOURS,))
    yield _Term(remote, rate * (repair > remote), (Quantity.BEYOND_REMOTE,))
    for curve, per_kw in enumerate(outage_costs.curve_per_kw):
        yield _Term(-1.0, rate * per_kw[0], (len(Quantity) + curve,))
    for start, end in pairwise([-1.0, *edges]):
        # A load still out in the layer in which the repair ends has waited for that repair.
        ends_here = (start < repair) & (repair <= end)
        yield _Term(start, can_fail * ends_here, (Quantity.ELEMENTS_UNRESERVED,))
        yield _Term(start, can_fail * ends_here, (Quantity.ELEMENTS_NOT_FROM_SOURCE,), backfeed=False)
        yield _Term(start, rate * ends_here, (Quantity.RATE_UNRESERVED,))
        yield _Term(start, rate * ends_here, (Quantity.RATE_NOT_FROM_SOURCE,), backfeed=False)
        if start < 0:
            continue
        until = np.clip(repair, start, end)
        yield _Term(start, rate * (until - start), both_hours if start >= momentary else (Quantity.HOURS,))
        for curve in range(len(outage_costs.curve_per_kw)):
            rise = outage_costs.damage_per_kw(curve, until) - outage_costs.damage_per_kw(curve, np.array([start]))
            yield _Term(start, rate * rise, (len(Quantity) + curve,))
        if markov:
            waiting_hours = rate * repair * (ends_here & sustained)
            yield _Term(start, -waiting_hours, both_hours)
            yield _Term(start, np.log1p(waiting_hours / HOURS_PER_YEAR), both_hours, hazard=True)


def _stacked(network: Network, segments: int, found: list[_Layer], width: int) -> LayeredFaults:
    branches, kinds = len(network.body), len(KINDS) + 1

    def stack(field: str, rows: int, dtype: type) -> np.ndarray:
        return np.ascontiguousarray(np.array([getattr(layer, field) for layer in found], dtype).reshape(-1, rows).T)

    weight = stack("weight", branches + kinds, float)
    fails_open = np.append(network.types.fails_open, False)[:, None]
    layers = Layers(
        stack("isolates", kinds, bool),
        stack("bounds", kinds, bool),
        stack("reach", segments, np.int32),
        weight[branches:] * ~fails_open,
        weight[branches:] * fails_open,
        np.array([layer.hazard for layer in found], bool),
    )
    product = np.isin(np.arange(width), (Quantity.HOURS, Quantity.SUSTAINED_HOURS)) * 1.0
    return LayeredFaults(layers, weight[:branches], np.array([*(layer.yields for layer in found), product]))
