"""Switch placement by dynamic programming over the tree, from the leaves to the source.

Each segment starts with one label, or with several if a plan can change its faults. Its children are then taken in
one by one: a child's labels are equipped with
each device that may stand at its head, joined with the parent's, and pruned. The cheapest label at the source is
the best plan, and its cost is a lower bound on every plan. docs/tree-programme.md explains why.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.time_layers import Layers
from instances.arrays import Flags, Floats, Ints
from optmodels.placement.linear_outages import NO_SITE
from optmodels.placement.tree.ceilings import ceilings
from optmodels.placement.tree.contest import PriceRange
from optmodels.placement.tree.dominance import Pruning, pruned
from optmodels.placement.tree.labels import Labels, equipped, joined, named, new_labels
from optmodels.placement.tree.price_ranges import ALONE, JOINED, OFFERED, outside_prices, price_limits
from optmodels.placement.tree.protection_steps import clear_temporary_faults, count_in_series
from optmodels.placement.tree.starting_labels import PricedObjective, bare_tables, device_options, source_labels
from optmodels.placement.tree.subtrees import Subtrees

_MOST_PAIRS = 1_000_000  # in one join, unless plans are being listed
_PAIRS_AT_A_TIME = 100_000
_THOROUGH_EVERY = 6  # segments along a line, where labels change little from one to the next
_FEW_PARTNERS = 6  # Pruning a child's labels before the join pays only if each would be paired with more.


class _Step(NamedTuple):
    """How a label came about. `parent` and `child` are the steps of the two labels that were joined."""

    parent: int
    child: int
    choice: int  # a site, or a source counted on from the last site
    option: int


class _Task(NamedTuple):
    """What stays the same throughout one run."""

    layers: Layers
    objective: PricedObjective
    pruning: Pruning
    highest: Labels  # prices
    ranges: Floats  # see outside_prices
    switching_never_hurts: bool
    stop: Flags


@kernel
def best_plans(
    tree: Subtrees, layers: Layers, objective: PricedObjective, pruning: Pruning, sites: int, stop: Flags
) -> tuple[Ints, Floats, Ints]:
    """The plans left at the source. Each has a lower bound on the cost of those it stands for, and its set of ties.

    A plan has an option for each site, and then for each source. A set of ties has no plan if the labels were too
    many, or if `stop[0]` was raised. From one set to the next, only the subtrees whose ties differ are solved again.
    """
    lowest, highest = price_limits(tree, layers, objective.load_at_risk, objective.opening_price)
    ranges = outside_prices(tree, layers, objective.load_at_risk, lowest, highest)
    task = _Task(layers, objective, pruning, highest, ranges, not (objective.load_at_risk < 0).any(), stop)
    steps = [_Step(0, 0, 0, 0)]  # that of every bare label
    alone = bare_tables(tree, objective)
    for source, segment in enumerate(tree.sources.segment):
        alone[segment] = _with_source(tree, task, source, alone[segment], steps, sites)

    after_joining = alone.copy()  # by segment: its parent's table, once the parent has taken it in
    at_source = alone[:0]  # by set of ties
    for tie_set in range(len(tree.first_saved)):
        tables = alone.copy()
        has_changed = np.zeros(len(tree.parent), np.bool_)
        for segment in range(len(tree.parent) - 1, 0, -1):
            above = tree.parent[segment]
            has_changed[above] |= has_changed[segment] or tie_set == 0 or _has_other_ties(tree, tie_set, segment)
            if stop[0]:
                return _traced(steps, at_source, tree, sites)
            if has_changed[above]:
                after_joining[segment] = _with_child(tree, task, tie_set, segment, tables, steps)
            tables[above] = after_joining[segment]
            if len(tree.first_saved) == 1:  # The child's labels are not needed again, so their memory is freed.
                tables[segment] = after_joining[segment] = alone[0]
        at_source.append(tables[0])
    return _traced(steps, at_source, tree, sites)


@lean
def _has_other_ties(tree: Subtrees, tie_set: int, segment: int) -> bool:
    """Whether the step that takes in this segment sees other ties than in the set before."""
    above = tree.parent[segment]
    for seen in (segment, above if segment == above + 1 else segment):
        for layer in range(tree.shape.layers):
            if tree.first_saved[tie_set, seen, layer] != tree.first_saved[tie_set - 1, seen, layer]:
                return True
    return False


@kernel
def _with_source(tree: Subtrees, task: _Task, source: int, table: Floats, steps: list[_Step], sites: int) -> Floats:
    """A segment's labels under each option of one more source of faults."""
    before = named(table, tree.shape)
    offered = source_labels(tree, task.objective, source)
    prices = _prices(task.ranges, ALONE, tree.sources.segment[source])
    labels = joined(before, offered, table[:0], tree.shape)
    thorough = len(labels.table) > 1
    labels, pairs = pruned(labels, prices, task.pruning, task.pruning.most_labels, thorough, tree.shape)
    for row in range(len(pairs)):
        row_before, option = divmod(pairs[row], len(offered.table))
        labels.trail[row] = _noted(steps, _Step(int(before.trail[row_before]), 0, sites + source, option))
    return labels.table


@kernel
def _with_child(
    tree: Subtrees, task: _Task, tie_set: int, segment: int, tables: list[Floats], steps: list[_Step]
) -> Floats:
    """The parent's labels once it has taken in this segment, under each device that may stand at its head."""
    shape = tree.shape
    pruning = task.pruning
    above = tree.parent[segment]
    first_saved = tree.first_saved[tie_set]
    parent = named(tables[above], shape)
    child = named(tables[segment], shape)
    options = device_options(tree, task.objective, segment)

    offered = equipped(child, options, task.layers, first_saved[segment], tree.loop[above], shape)
    if shape.temporary > 0:
        clear_temporary_faults(offered, options, tree.temporary)
    if shape.series > 0:
        count_in_series(offered, options, tree.series, above)
    offered_rows: Ints = np.arange(len(offered.table))
    thorough = len(parent.table) > 1 or segment % _THOROUGH_EVERY == 0
    if len(parent.table) > _FEW_PARTNERS:
        most = pruning.most_labels if pruning.margin > 0 else min(pruning.most_labels, _MOST_PAIRS // len(parent.table))
        offered, offered_rows = pruned(offered, _prices(task.ranges, OFFERED, segment), pruning, most, thorough, shape)

    prices = _joined_prices(tree, task, first_saved, segment)
    labels = new_labels(0, shape)
    block = max(1, (_PAIRS_AT_A_TIME if pruning.margin > 0 else _MOST_PAIRS) // max(1, len(parent.table)))
    for start in range(0, len(offered_rows), block):
        partners = named(offered.table[start : start + block], shape)
        earlier = len(labels.table)
        labels = joined(parent, partners, labels.table, shape)
        labels, rows = pruned(labels, prices, pruning, pruning.most_labels, thorough, shape)
        if len(rows) == 0 or task.stop[0]:
            return labels.table[:0]
        for row in range(len(rows)):
            if rows[row] >= earlier:
                parent_row, partner = divmod(rows[row] - earlier, len(partners.table))
                child_row, option = divmod(offered_rows[start + partner], len(options.kind))
                step = _Step(int(parent.trail[parent_row]), int(child.trail[child_row]), tree.site[segment], option)
                labels.trail[row] = _noted(steps, step)
    return labels.table


@kernel
def _noted(steps: list[_Step], step: _Step) -> int:
    """The step's number. One that adds nothing to the purchases of one of its two labels needs none of its own."""
    if step.option == 0 and min(step.parent, step.child) == 0:
        return max(step.parent, step.child)
    steps.append(step)
    return len(steps) - 1


@kernel
def _joined_prices(tree: Subtrees, task: _Task, first_saved: Ints, segment: int) -> PriceRange:
    """For the parent's labels once it has taken in this segment. Ceilings apply if that completes the parent."""
    above = tree.parent[segment]
    prices = _prices(task.ranges, JOINED, segment)
    # Segments are numbered depth first and taken from the last, so the child just after its parent comes last.
    is_last_child = segment == above + 1
    if is_last_child and tree.site[above] != NO_SITE and task.switching_never_hurts and not tree.has_island[above]:
        options_above = device_options(tree, task.objective, above)
        ceiling, loophole = ceilings(tree, task.layers, above, options_above, first_saved[above], task.highest)
        return PriceRange(prices.lowest, prices.spread, ceiling, loophole)
    return prices


@kernel
def _prices(ranges: Floats, part: int, segment: int) -> PriceRange:
    """With no ceilings."""
    figures = ranges.shape[3]
    return PriceRange(ranges[0, part, segment], ranges[1, part, segment], np.zeros(figures), np.ones(figures))


@kernel
def _traced(steps: list[_Step], at_source: list[Floats], tree: Subtrees, sites: int) -> tuple[Ints, Floats, Ints]:
    """Follows each label's steps back to the leaves, and collects its purchases."""
    count = 0
    for table in at_source:
        count += len(table)
    plans = np.zeros((count, sites + len(tree.sources.segment)), np.int32)
    costs = np.zeros(count)
    tie_sets = np.zeros(count, np.int64)
    plan = 0
    for tie_set, table in enumerate(at_source):
        labels = named(table, tree.shape)
        for row in range(len(table)):
            costs[plan] = labels.cost[row]
            tie_sets[plan] = tie_set
            waiting = [int(labels.trail[row])]
            while waiting:
                number = waiting.pop()
                step = steps[number]
                if number > 0:
                    waiting.append(step.parent)
                    waiting.append(step.child)
                if step.option > 0:
                    plans[plan, step.choice] = step.option
            plan += 1
    return plans, costs, tie_sets
