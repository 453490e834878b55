"""Orders of pickup that prove nothing: rules of thumb, and a walk from order to order."""

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.scoring import TOLERANCE
from evaluators.restoration.cold_load import NO_NODE, Event
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Flags, Floats, Ints

_MOST_ORDERS_PER_ROUND = 32
_MICROSECONDS_PER_ROUND = 50_000
_MOST_WORSENING = 0.003  # the walk stays within this share of the best objective


def simple_orders(event: Event, weight: Floats) -> Floats:
    """The priorities of four rules of thumb. A load's weight is what a minute of its delay costs."""
    weight = weight + 1e-12
    thermostatic_kw = event.thermostatic_kw.mean(axis=0)[event.waiting]
    least_kw_per_weight = thermostatic_kw / weight
    the_same_with_all_below = _with_loads_below(event, thermostatic_kw) / _with_loads_below(event, weight)
    largest_first = -thermostatic_kw
    along_the_feeder = np.arange(len(weight))
    return np.array([least_kw_per_weight, the_same_with_all_below, largest_first, along_the_feeder])


def _with_loads_below(event: Event, amounts: Floats) -> Floats:
    """Adds to each load's amount those of the loads that wait for it."""
    totals = amounts.copy()
    below_node = np.zeros(event.node.max() + 1)
    for load in reversed(range(len(totals))):
        totals[load] += below_node[event.node[load]]
        if event.node_above[load] != NO_NODE:
            below_node[event.node_above[load]] += totals[load]
    return totals


def offer_orders(
    evaluator: RestorationEvaluator, incumbent: Incumbent, priorities: Floats, stop: Flags, allowed: float = TOLERANCE
) -> None:
    """Offers the earliest plan for each row of priorities, until another thread sets `stop[0]`.

    A plan that was cut short gives many loads the longest delay. It is worth scoring only for want of any other.
    """
    count = _orders_per_round(evaluator)
    for start in range(0, len(priorities), count):
        if stop[0]:
            return
        plans = evaluator.from_orders(priorities[start : start + count], allowed, stop)
        if not stop[0] or not incumbent.feasible:
            incumbent.offer(plans)


def _orders_per_round(evaluator: RestorationEvaluator) -> int:
    return int(np.clip(_MICROSECONDS_PER_ROUND / evaluator.plan_microseconds, 1, _MOST_ORDERS_PER_ROUND))


def walk(evaluator: RestorationEvaluator, incumbent: Incumbent, random: np.random.Generator, stop: Flags) -> None:
    """Moves on to the best neighbouring plan even if that is a little worse, until another thread sets `stop[0]`."""
    count = _orders_per_round(evaluator)
    plan = np.asarray(incumbent.plan)
    while not stop[0] and not incumbent.settled:
        plans = evaluator.from_orders(_neighbouring_orders(plan, count, random), stop=stop)
        plans = plans[(plans != plan).any(axis=1)]
        if stop[0] or not len(plans):
            continue
        values, violation = incumbent.judge(plans)
        incumbent.consider(plans, values, violation)
        best = np.lexsort((values, violation))[0]
        if violation[best] <= incumbent.violation and values[best] <= incumbent.value * (1 + _MOST_WORSENING):
            plan = plans[best]


def _neighbouring_orders(plan: Ints, count: int, random: np.random.Generator) -> Floats:
    """Each moves one load next to another, of which one is delayed. In half of them the other takes its old place."""
    ties_broken = plan + random.random(len(plan)) / 2
    place = np.argsort(np.argsort(ties_broken))
    priorities = np.tile(place, (count, 1)).astype(float)
    delayed = np.flatnonzero(plan) if plan.any() else np.arange(len(plan))
    moved, other = random.permuted([random.choice(delayed, count), random.integers(len(plan), size=count)], axis=0)
    neighbours = np.arange(count)
    priorities[neighbours, moved] = place[other] + random.choice([-0.5, 0.5], count)
    swaps = neighbours[random.random(count) < 0.5]
    priorities[swaps, other[swaps]] = place[moved[swaps]]
    return priorities
