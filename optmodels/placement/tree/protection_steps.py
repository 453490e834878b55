"""What the device at a subtree's head does to the labels' temporary faults, and to their devices in series."""

import numpy as np

from evaluators.core.jit import lean
from evaluators.network.temporary_faults import TemporaryFaults
from optmodels.placement.tree.labels import COST_IF_FUSES_BLOW, FUSED_RATE, UNCLEARED_RATE, Labels, Options
from optmodels.placement.tree.subtrees import Series


@lean
def clear_temporary_faults(labels: Labels, options: Options, faults: TemporaryFaults) -> None:
    """`labels` are as `equipped` gives them: each original under every option in turn."""
    with_fuse_saving = labels.temporary.shape[1] > FUSED_RATE
    for row in range(len(labels.table)):
        kind = options.kind[row % len(options.kind)]
        if not faults.clears[kind]:
            continue
        rate = labels.temporary[row, UNCLEARED_RATE]
        price = options.opening_price[kind]
        labels.temporary[row, UNCLEARED_RATE] = 0.0
        if not with_fuse_saving:
            labels.cost[row] += rate * price
        elif faults.can_be_saved[kind]:
            labels.temporary[row, FUSED_RATE] += rate
            labels.temporary[row, COST_IF_FUSES_BLOW] += rate * price
        else:
            if faults.is_recloser[kind]:
                labels.cost[row] += (rate + labels.temporary[row, FUSED_RATE]) * price
            else:
                labels.cost[row] += rate * price + labels.temporary[row, COST_IF_FUSES_BLOW]
            labels.temporary[row, FUSED_RATE] = 0.0
            labels.temporary[row, COST_IF_FUSES_BLOW] = 0.0


@lean
def count_in_series(labels: Labels, options: Options, series: Series, above: int) -> None:
    """A label with no room for the devices that must stand above it gets an infinite cost.

    Room beyond what the devices above can ever use is of no worth, and is cut off so that such labels compare equal.
    """
    for row in range(len(labels.table)):
        kind = options.kind[row % len(options.kind)]
        for limit in range(len(series.counted)):
            crowding = labels.crowding[row, limit] + (1 if series.counted[limit, kind] else 0)
            if crowding + series.fewest_above[limit, above] > 0:
                labels.cost[row] = np.inf
            labels.crowding[row, limit] = max(crowding, -series.most_above[limit, above])
