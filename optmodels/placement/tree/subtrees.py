"""A feeder as the tree programme reads it: segments, their options, and the loops that ties close around them."""

from typing import NamedTuple

import numpy as np

from evaluators.network.segments import NO_TIE
from evaluators.network.temporary_faults import TemporaryFaults
from evaluators.placement.series import SeriesLimit, count_on_the_way
from instances.arrays import Flags, Floats, Ints
from optmodels.placement.linear_outages import LinearOutages
from optmodels.placement.tree.labels import NO_LOOP, LabelShape

MAX_NESTED_LOOPS = 6  # Deeper loops count as closing higher up, so their ties seem to work for more faults.


class Series(NamedTuple):
    """The limits on devices in series that the labels keep. The first axis is the limit."""

    counted: Flags  # by kind
    most: Ints  # by segment
    fewest_above: Ints  # by segment: the counted devices at its head and above it, whatever the plan
    most_above: Ints


class Subtrees(NamedTuple):
    """By segment."""

    parent: Ints
    site: Ints  # the decision on the device at its head, or NO_SITE
    option_count: Ints
    option_kinds: Ints  # and by option
    fault_weight: Floats  # by layer first
    loop: Ints  # the number of the loop whose top it is, counted from the outermost around it; or NO_LOOP
    flatters_ties: bool  # whether any loop lies too deep to be tracked
    first_saved: Ints  # and by layer: the first entry of a label's `load_at_risk` that its best tie clears
    temporary: TemporaryFaults
    series: Series
    shape: LabelShape


def subtrees(outages: LinearOutages, series_limits: list[SeriesLimit]) -> Subtrees:
    layout = outages.layout
    parent = layout.segments.parent
    loop_top = layout.faults.layers.loop_top
    tops = set(np.unique(loop_top).tolist()) - {0, NO_TIE}
    loop, loops_around = _number_loops(parent, tops)
    option_kinds = outages.option_kinds()
    shape = LabelShape(
        layers=len(layout.fault_weight),
        loops=int(loops_around.max()),
        temporary=_temporary_entries(layout.temporary, option_kinds),
        series=len(series_limits),
    )
    has_tie = loop_top != NO_TIE
    option_count = np.ones(len(parent), np.int64)
    option_count[layout.tree.end_segment] += np.count_nonzero(layout.tree.option_kind, axis=1)[layout.tree.end_site]
    return Subtrees(
        parent=parent,
        site=outages.site_of_segment(),
        option_count=option_count,
        option_kinds=option_kinds,
        fault_weight=layout.fault_weight,
        loop=loop,
        flatters_ties=any(loop[top] == NO_LOOP for top in tops),
        first_saved=np.where(has_tie, loops_around[np.where(has_tie, loop_top, 0)], shape.loops + 1),
        temporary=layout.temporary,
        series=_series(series_limits, parent, option_kinds, len(layout.temporary.clears)),
        shape=shape,
    )


def _temporary_entries(temporary: TemporaryFaults, option_kinds: Ints) -> int:
    if len(temporary.layer_hours) == 0:
        return 0
    may_save_a_fuse = temporary.can_be_saved[option_kinds].any() and temporary.is_recloser[option_kinds].any()
    return 3 if may_save_a_fuse else 1


def _series(limits: list[SeriesLimit], parent: Ints, option_kinds: Ints, kinds: int) -> Series:
    counted = np.array([limit.counted for limit in limits], bool).reshape(-1, kinds)
    by_option = counted[:, option_kinds]
    return Series(
        counted=counted,
        most=np.array([limit.most for limit in limits], np.int32).reshape(-1, len(parent)),
        fewest_above=count_on_the_way(parent, np.ascontiguousarray(by_option.all(axis=2))),
        most_above=count_on_the_way(parent, np.ascontiguousarray(by_option.any(axis=2))),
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
