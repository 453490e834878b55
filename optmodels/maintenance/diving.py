"""Good schedules under tight limits, by fixing a few assets at a time and pricing the others again.

A plan that is drawn all at once nearly always breaks a tight limit, since each asset is drawn alone. In a dive, the
assets that are still free make room for those that are fixed, and use up what those leave. Several partial plans are
kept at each step, since many come to a dead end. A dive offers plans, and proves nothing.
"""

from collections.abc import Iterator

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.repair import ScheduleRepair
from instances.arrays import Flags, Ints
from optmodels.maintenance.lagrangian import Lagrangian
from optmodels.maintenance.schedule_graph import Graphs, arc_counts, path_of
from optmodels.maintenance.schedule_polish import batch_size

_MAX_STORED_ARCS = 10_000_000  # in all the partial plans that are kept
_MOST_STEPS = 30
_SMOOTHING = 0.02
_ITERATIONS = 12
_DRAWS = 16
_CHILDREN = 3


def dive(root: Lagrangian, repair: ScheduleRepair, incumbent: Incumbent, width: int, time_budget: TimeBudget) -> None:
    """Keeps the `width` partial plans of the lowest bound at each step.

    The assets that interrupt the most demand are fixed first, since their tasks are the hardest to fit in.
    """
    random = np.random.default_rng([time_budget.seed, width])
    widest = max(1, _MAX_STORED_ARCS // int(arc_counts(root.graphs).sum()))

    def children(node: Lagrangian, assets: Ints) -> Iterator[Lagrangian]:
        """Each fixes the assets to another of their drawn schedules."""
        time_budget.check()
        plans = node.draw(batch_size(root.pricing.evaluator, _DRAWS), _SMOOTHING, random)
        incumbent.offer(repair(plans))
        schedules = plans.reshape(len(plans), len(node.graphs.graph), -1)[:, assets]
        _, distinct = np.unique(schedules, axis=0, return_index=True)
        cutoff = min(incumbent.upper, root.pricing.ceiling)
        time_budget.check()
        worth_keeping = node.arcs_that_may_beat(cutoff)
        for options in schedules[np.sort(distinct)[:_CHILDREN]]:
            time_budget.check()
            child = node.on_arcs(worth_keeping & _arcs_that_agree(node.graphs, assets, options))
            if child is not None:
                child.improve_multipliers(_SMOOTHING, _ITERATIONS, time_budget, enough=cutoff)
                if child.bound < cutoff:
                    yield child

    order = np.argsort(-repair.demand_at_risk * random.lognormal(0, 0.3, len(repair.demand_at_risk)))
    kept = [root]
    for assets in np.array_split(order, min(len(order), _MOST_STEPS)):
        candidates = [child for node in kept for child in children(node, assets)]
        kept = sorted(candidates, key=lambda child: child.bound)[: min(width, widest)]
        for node in kept:
            time_budget.check()
            node.improve_secants(_SMOOTHING)
    for node in kept:
        incumbent.offer(node.draw(1, _SMOOTHING, random))


def _arcs_that_agree(graphs: Graphs, assets: Ints, options: Ints) -> Flags:
    """All arcs, except those off the paths of these assets' `options`, which are by asset and month."""
    kept = [np.ones(count, bool) for count in arc_counts(graphs)]
    for asset, own in zip(assets, options, strict=True):
        kept[asset][:] = False
        kept[asset][path_of(graphs, asset, own)] = True
    return np.concatenate(kept)
