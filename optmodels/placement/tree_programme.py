"""Switch placement by dynamic programming over the tree, from the leaves to the source.

Each segment starts with one label. Its children are then taken in one by one: a child's labels are equipped with
each device that may stand at its head, joined with the parent's, and pruned. The cheapest label at the source is
the best plan, and its cost is a lower bound on every plan. docs/tree-programme.md explains why.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.network.time_layers import Layers
from instances.arrays import Flags, Floats, Ints
from optmodels.placement.boundary_prices import ceilings, highest_prices
from optmodels.placement.dominance import Pruning, pruned
from optmodels.placement.linear_outages import NO_SITE
from optmodels.placement.subtrees import Subtrees
from optmodels.placement.tree_labels import Options, bare_label, equipped, joined, named

_MAX_PAIRS = 1_000_000


class PricedObjective(NamedTuple):
    """The objective, with the shared limits added to it at their prices."""

    load_at_risk: Floats  # by layer and segment
    option_cost: Floats  # by segment and option
    option_capex: Floats


class _Step(NamedTuple):
    """How a label came about. `parent` and `child` are the steps of the two labels that were joined."""

    parent: int
    child: int
    segment: int
    option: int


@kernel
def best_plans(
    tree: Subtrees, layers: Layers, objective: PricedObjective, pruning: Pruning, sites: int, stop: Flags
) -> tuple[Ints, Floats]:
    """The plans that are left at the source, and for each a lower bound on the cost of those that it stands for.

    There are none if the labels were too many, or if `stop[0]` is raised meanwhile.
    """
    shape = tree.shape
    prices = highest_prices(tree, layers, objective.load_at_risk)
    no_ceiling = np.full(prices.boundary.shape[1], np.inf)
    tables = _bare_tables(tree, objective)
    steps = [_Step(0, 0, 0, 0)]  # that of every bare label
    for segment in range(len(tree.parent) - 1, 0, -1):
        above = tree.parent[segment]
        parent = named(tables[above], shape)
        child = named(tables[segment], shape)
        price = prices.boundary[above].copy()
        options = _options(tree, objective, segment)

        offered = equipped(child, options, layers, tree.first_saved[segment], tree.loop[above], shape)
        offered_rows: Ints = np.arange(len(offered.table))
        if len(parent.table) > 1:  # Pruning before the join pays only if each label would be paired with several.
            most = min(pruning.most_labels, _MAX_PAIRS // len(parent.table))
            offered, offered_rows = pruned(offered, price, no_ceiling, pruning, most, shape)

        ceiling = no_ceiling
        is_last_child = segment == above + 1
        if is_last_child and tree.site[above] != NO_SITE:
            ceiling = ceilings(tree, layers, above, _options(tree, objective, above), prices)
        labels, pairs = pruned(joined(parent, offered, shape), price, ceiling, pruning, pruning.most_labels, shape)
        if stop[0] or len(pairs) == 0:
            return np.zeros((0, sites), np.int32), np.zeros(0)

        for row in range(len(pairs)):
            parent_row, offered_row = divmod(pairs[row], len(offered_rows))
            child_row, option = divmod(offered_rows[offered_row], len(options.kind))
            labels.trail[row] = len(steps)
            steps.append(_Step(int(parent.trail[parent_row]), int(child.trail[child_row]), segment, option))
        tables[above] = labels.table
        tables[segment] = prices.table  # any table will do, to free the child's

    at_source = named(tables[0], shape)
    return _traced(steps, at_source.trail, tree.site, sites), at_source.cost.copy()


@kernel
def _bare_tables(tree: Subtrees, objective: PricedObjective) -> list[Floats]:
    """A kernel of its own, since a comprehension makes numba drop the caller's writes to a label's fields."""
    return [
        bare_label(tree.fault_weight[:, segment], objective.load_at_risk[:, segment], tree.shape).table
        for segment in range(len(tree.parent))
    ]


@kernel
def _options(tree: Subtrees, objective: PricedObjective, segment: int) -> Options:
    count = tree.option_count[segment]
    return Options(
        kind=tree.option_kinds[segment, :count],
        cost=objective.option_cost[segment, :count],
        capex=objective.option_capex[segment, :count],
    )


@kernel
def _traced(steps: list[_Step], last_steps: Floats, site: Ints, sites: int) -> Ints:
    """Follows each label's steps back to the leaves, and collects its purchases."""
    plans = np.zeros((len(last_steps), sites), np.int32)
    for row in range(len(plans)):
        waiting = [int(last_steps[row])]
        while waiting:
            step = steps[waiting.pop()]
            if step.segment > 0:
                waiting.append(step.parent)
                waiting.append(step.child)
            if step.option > 0:
                plans[row, site[step.segment]] = step.option
    return plans
