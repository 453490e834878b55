"""A placement problem cut into parts that no fault crosses. Only budgets and caps couple them."""

from dataclasses import dataclass, replace

import numpy as np

from instances.arrays import Ints
from instances.network.model import KINDS, OUTSIDE, Loads, Network, Ties
from instances.placement.problem import PlacementProblem


@dataclass(frozen=True)
class Part:
    problem: PlacementProblem
    decisions: Ints  # where its plan lies in the whole plan


def feeder_heads(network: Network) -> Ints:
    """The first point of each feeder, for reports.

    Feeders start at a source, or at a busbar behind it: a node that is reached with no load on the way, and
    from which two or more breakers lead on.
    """
    breaker = network.device == KINDS.index("breaker")
    is_busbar = np.bincount(network.parent[breaker], minlength=len(breaker)) > 1
    has_load = np.bincount(network.loads.point, minlength=len(breaker)) > 0
    heads, waiting = ([], [c for source in np.flatnonzero(network.parent < 0) for c in network.children(int(source))])
    while waiting:
        head = waiting.pop()
        node = head + 1
        while not is_busbar[node] and not has_load[node] and len(network.children(node)) == 1:
            node += 2
        if is_busbar[node]:
            waiting += network.children(node)
        else:
            heads.append(head)
    return np.sort(np.array(heads, dtype=np.int64))


def independent_parts(problem: PlacementProblem) -> list[Part]:
    """A source's feeders stand apart if each is sure to keep its faults to itself.

    A tie between two parts is then always alive at its other end, like an outside supply. Where faults
    can reach the source, through an unprotected branch or a failing breaker, its feeders stay together.
    """
    network, types = problem.network, problem.network.types
    ends = np.array([site[0] for site in problem.sites], dtype=np.int64)
    contains_faults = (types.clears & ((types.failure_rate == 0) | types.fails_open))[network.device]
    contains_faults[ends] = False
    sources = np.flatnonzero(network.parent < 0)
    tops = np.flatnonzero(np.isin(network.parent, sources))
    coupled = np.unique(network.parent[tops[~contains_faults[tops]]])
    starts = np.sort(np.concatenate((coupled, tops[~np.isin(network.parent[tops], coupled)])))
    nodes = np.array([network.node_point[site.node] for site in problem.generators], dtype=np.int64)
    members = [_by_part(points, starts, network.stop) for points in (network.body, network.loads.point, ends, nodes)]
    return [_part(problem, int(start), *(member[index] for member in members)) for index, start in enumerate(starts)]


def _by_part(points: Ints, starts: Ints, stop: Ints) -> list[Ints]:
    order = np.argsort(points, kind="stable")
    first, last = np.searchsorted(points[order], starts), np.searchsorted(points[order], stop[starts])
    return [np.sort(order[a:b]) for a, b in zip(first, last, strict=True)]


def _part(problem: PlacementProblem, start: int, branches: Ints, loads: Ints, sites: Ints, generators: Ints) -> Part:
    whole = problem.network
    stop = int(whole.stop[start])
    shift = start - (whole.parent[start] >= 0)  # a feeder gets a source of its own, at point 0
    parent, device = whole.parent[shift:stop] - shift, whole.device[shift:stop].copy()
    parent[0], parent[1], device[0] = -1, 0, 0
    offered = [problem.generators[site] for site in generators]
    given = whole.loads
    network = replace(
        whole,
        parent=parent,
        stop=np.append(stop, whole.stop[shift + 1 : stop]) - shift,
        device=device,
        node_point={site.node: whole.node_point[site.node] - shift for site in offered},
        branch_ids=[whole.branch_ids[branch] for branch in branches],
        body=whole.body[branches] - shift,
        failure_rate=whole.failure_rate[branches],
        repair_hours=whole.repair_hours[branches],
        loads=Loads(
            [given.ids[load] for load in loads],
            given.point[loads] - shift,
            *(column[loads] for column in (given.customers, given.average_kw, given.peak_kw, given.ens_kw)),
        ),
        ties=_ties_within(whole.ties, start, stop, shift),
    )
    outage_costs = replace(
        problem.outage_costs,
        customer_per_kwh=problem.outage_costs.customer_per_kwh[loads],
        curve=problem.outage_costs.curve[loads],
    )
    ends: list[tuple[int, ...]] = [(problem.sites[site][0] - shift,) for site in sites]
    part = replace(
        problem, network=network, sites=ends, generators=offered, outage_costs=outage_costs, substations=None
    )
    return Part(part, np.concatenate((sites, generators + len(problem.sites))))


def _ties_within(ties: Ties, start: int, stop: int, shift: int) -> Ties:
    one, other = (
        np.where((start <= end) & (end < stop), end - shift, OUTSIDE) for end in (ties.point, ties.other_point)
    )
    kept = np.flatnonzero(np.maximum(one, other) != OUTSIDE)
    ends = np.maximum(one, other)[kept], np.minimum(one, other)[kept]
    return Ties([ties.ids[tie] for tie in kept], *ends, ties.operating_hours[kept], ties.capacity_kw[kept])
