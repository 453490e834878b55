"""A feeder as the tree programme reads it: segments, their options, and the loops that ties close around them."""

from typing import NamedTuple

import numpy as np

from evaluators.network.segments import NO_TIE
from instances.arrays import Floats, Ints
from optmodels.placement.linear_outages import LinearOutages
from optmodels.placement.tree_labels import NO_LOOP, LabelShape

MAX_NESTED_LOOPS = 6  # Deeper loops count as closing higher up. That flatters their ties, so the bound stays valid.


class Subtrees(NamedTuple):
    """By segment."""

    parent: Ints
    site: Ints  # the decision on the device at its head, or NO_SITE
    option_count: Ints
    option_kinds: Ints  # and by option
    fault_weight: Floats  # by layer first
    loop: Ints  # the number of the loop whose top it is, counted from the outermost around it; or NO_LOOP
    first_saved: Ints  # and by layer: the first entry of a label's `load_at_risk` that its best tie clears
    shape: LabelShape


def subtrees(outages: LinearOutages) -> Subtrees:
    layout = outages.layout
    parent = layout.segments.parent
    loop_top = layout.faults.layers.loop_top
    loop, loops_around = _number_loops(parent, set(np.unique(loop_top).tolist()) - {0, NO_TIE})
    shape = LabelShape(layers=len(layout.fault_weight), loops=int(loops_around.max()))
    has_tie = loop_top != NO_TIE
    option_count = np.ones(len(parent), np.int64)
    option_count[layout.tree.end_segment] += np.count_nonzero(layout.tree.option_kind, axis=1)[layout.tree.end_site]
    return Subtrees(
        parent=parent,
        site=outages.site_of_segment(),
        option_count=option_count,
        option_kinds=outages.option_kinds(),
        fault_weight=layout.fault_weight,
        loop=loop,
        first_saved=np.where(has_tie, loops_around[np.where(has_tie, loop_top, 0)], shape.loops + 1),
        shape=shape,
    )


def _number_loops(parent: Ints, tops: set[int]) -> tuple[Ints, Ints]:
    """By segment: the number of the loop whose top it is, and how many tops lie at or above it."""
    loop = np.full(len(parent), NO_LOOP)
    loops_around = np.zeros(len(parent), np.int64)
    if tops:
        for segment in range(1, len(parent)):
            loops_around[segment] = loops_around[parent[segment]]
            if segment in tops and loops_around[segment] < MAX_NESTED_LOOPS:
                loop[segment] = loops_around[segment]
                loops_around[segment] += 1
    return loop, loops_around
