"""Branch and bound over the orders in which loads can be picked up.

For a given order the earliest feasible pickups are best, so a complete search over orders is exact. A partial order
is bounded by giving every load that is still out the pickup that it would get if it came next. The bound is valid
because any load that comes before it only adds demand. A guide adds the bounds by prices to that.
Here `i` is a load's place in `event.waiting`.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.jit import kernel, lean
from evaluators.core.scoring import TOLERANCE
from evaluators.restoration.cold_load import NOT_YET, Event
from evaluators.restoration.evaluator import RestorationEvaluator
from evaluators.restoration.limits import Workspace, new_workspace
from evaluators.restoration.pickup_orders import earliest_pickup, loads_out_by_node
from instances.arrays import Flags, Ints
from instances.restoration.problem import Circuit
from optmodels.restoration.bounds.completion import Guide, Scratch, close_pickups, new_scratch, no_guide
from optmodels.restoration.criteria import OBJECTIVE, Criteria, criteria_to_beat

_NO_LOAD = -1
_ANY_NUMBER_OF_NODES = 2**62
_MOST_LOADS = 3000  # a partial order's tables grow with their square, so with more loads only the first node is tried


class SearchResult(NamedTuple):
    found: bool
    delays: Ints  # the best found
    finished: bool  # no better order is left
    nodes: int


class _PartialOrder(NamedTuple):
    """The loads picked up so far. `depth` counts them."""

    picked: Ints  # by depth
    delays: Ints  # NOT_YET for a load that is still out
    out_at_node: Ints
    soonest: Ints  # by depth and load: its delay, or a lower bound on it
    closed: Flags  # by depth and load: it has been tried as the next, or need not be


def branch_and_bound(
    evaluator: RestorationEvaluator,
    incumbent: Incumbent,
    stop: Flags,
    max_nodes: int = _ANY_NUMBER_OF_NODES,
    allowed: float = TOLERANCE,
    guide: Guide | None = None,
) -> None:
    """Offers the best order that it finds. If it finishes under the true limits, that is a proof."""
    criteria = criteria_to_beat(evaluator, incumbent)
    guide = guide or no_guide()
    if len(evaluator.choices) > _MOST_LOADS:
        max_nodes = 1
    result = _search_orders(
        evaluator.circuit, evaluator.event, criteria, guide, new_scratch(guide), allowed, max_nodes, stop
    )
    incumbent.time_budget.count(result.nodes)
    if result.found:
        incumbent.offer(result.delays // evaluator.event.step_minutes)
    evaluator_agrees = incumbent.feasible or not result.found
    if result.finished and allowed == TOLERANCE and evaluator_agrees:
        incumbent.raise_bound(math.inf)  # the incumbent lowers this to its own value, if it is feasible


@kernel
def _search_orders(
    circuit: Circuit,
    event: Event,
    criteria: Criteria,
    guide: Guide,
    scratch: Scratch,
    allowed: float,
    max_nodes: int,
    stop: Flags,
) -> SearchResult:
    """Searches depth first, until it has finished, has used `max_nodes`, or another thread sets `stop[0]`."""
    loads = len(event.waiting)
    depths = min(loads, max_nodes) + 1
    workspace = new_workspace(circuit)
    criteria = Criteria(criteria.per_minute, criteria.ceiling.copy())
    order = _PartialOrder(
        picked=np.zeros(depths, np.int64),
        delays=np.full(loads, NOT_YET, np.int32),
        out_at_node=loads_out_by_node(circuit, event),
        soonest=np.zeros((depths, loads), np.int64),
        closed=np.zeros((depths, loads), np.bool_),
    )
    best = np.full(loads, NOT_YET, np.int32)
    found = False
    depth = 0
    nodes = 0
    first_visit = True
    while depth >= 0:
        if stop[0] or nodes >= max_nodes:
            return SearchResult(found, best, False, nodes)
        if first_visit:
            nodes += 1
            _bound_remaining_loads(circuit, event, order, depth, criteria, allowed, workspace, stop)
            if len(guide.relaxation.first):
                ceiling = criteria.ceiling[OBJECTIVE]
                close_pickups(guide, order.delays, order.soonest[depth], ceiling, scratch, order.closed[depth])
        next_load = _NO_LOAD
        if _within_ceilings(criteria, order.soonest[depth]):
            if depth == loads:
                found = True
                best[:] = order.delays
                # From now on only a strictly better order counts, even if this one's value is 0.
                value = (criteria.per_minute[OBJECTIVE] * best).sum()
                criteria.ceiling[OBJECTIVE] = value * (1 - 1e-12) - 1e-300
            next_load = _soonest_open_load(order, depth)
        first_visit = next_load != _NO_LOAD
        if first_visit:
            _pick_up(event, order, depth, next_load)
            depth += 1
        else:
            depth -= 1
            if depth >= 0:
                _take_back(event, order, depth)
    return SearchResult(found, best, True, nodes)


@lean
def _bound_remaining_loads(
    circuit: Circuit,
    event: Event,
    order: _PartialOrder,
    depth: int,
    criteria: Criteria,
    allowed: float,
    workspace: Workspace,
    stop: Flags,
) -> None:
    """Fills in `soonest` and `closed` at this depth. It spends no more power flows once the bound is too high."""
    delays = order.delays
    soonest = order.soonest[depth]
    previous_load = order.picked[depth - 1] if depth > 0 else _NO_LOAD
    now = delays[previous_load] if depth > 0 else 0
    for i in range(len(delays)):
        if delays[i] != NOT_YET:
            soonest[i] = delays[i]
        else:
            soonest[i] = max(now, order.soonest[depth - 1, i]) if depth > 0 else 0
    for i in range(len(delays)):
        still_out = delays[i] == NOT_YET
        if still_out and not stop[0] and _within_ceilings(criteria, soonest):
            soonest[i] = earliest_pickup(circuit, event, delays, i, soonest[i], allowed, workspace)
        waits_for_another = order.out_at_node[event.node_above[i]] > 0
        # Loads that come back in the same minute need trying in one order only.
        tried_the_other_way = soonest[i] == now and i < previous_load
        order.closed[depth, i] = not still_out or waits_for_another or tried_the_other_way


@lean
def _within_ceilings(criteria: Criteria, delays: Ints) -> bool:
    for criterion in range(len(criteria.ceiling)):
        total = 0.0
        for i in range(len(delays)):
            if delays[i] == NOT_YET:
                return False
            total += criteria.per_minute[criterion, i] * delays[i]
        if total > criteria.ceiling[criterion]:
            return False
    return True


@lean
def _soonest_open_load(order: _PartialOrder, depth: int) -> int:
    chosen = _NO_LOAD
    for i in range(len(order.delays)):
        if not order.closed[depth, i] and (
            chosen == _NO_LOAD or order.soonest[depth, i] < order.soonest[depth, chosen]
        ):
            chosen = i
    return chosen


@lean
def _pick_up(event: Event, order: _PartialOrder, depth: int, i: int) -> None:
    order.closed[depth, i] = True
    order.picked[depth] = i
    order.delays[i] = order.soonest[depth, i]
    order.out_at_node[event.node[i]] -= 1


@lean
def _take_back(event: Event, order: _PartialOrder, depth: int) -> None:
    i = order.picked[depth]
    order.delays[i] = NOT_YET
    order.out_at_node[event.node[i]] += 1
