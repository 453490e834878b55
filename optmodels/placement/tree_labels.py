"""The labels of the tree program: what they hold, how they combine, and when one makes another needless.

A label is one way to equip a subtree. The rest of the network sees only its cost so far and, for each layer:

- the fault weight that rises out of it;
- the stake that a fault from outside still reaches. Entry j leaves out what the ties of loops before j save,
  and the last entry is what no tie saves;
- for each loop, the cost that is pending: it falls due unless a device bounds the fault below that loop's top.

The final cost is linear in these, at prices that the rest of the network sets and that can be capped.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, lean
from evaluators.network.time_layers import Layers
from instances.arrays import Floats, Ints

COST, ALLOWANCE, CAPEX, DEVICES, TRAIL, STATE = range(6)


class Pruning(NamedTuple):
    """With a `margin`, labels that use less of a priced resource are kept unless they are that much worse."""

    tolerance: float
    most_labels: int
    margin: float = 0.0
    capex_price: float = -1.0  # negative where the resource has no cap
    device_price: float = -1.0


@kernel
def columns(layer: int, loops: int) -> tuple[int, int, int]:
    """Where a label holds a layer's rising weight, its stakes and its pending costs."""
    rising = STATE + layer * (2 + 2 * loops)
    return rising, rising + 1, rising + 2 + loops


@lean
def _charge(labels: Floats, row: int, weight: float, victims: Floats, victim: int, stakes: int, loops: int) -> None:
    """Charges a fault weight on the victim's stakes: for certain, or pending where a loop may save them."""
    labels[row, COST] += weight * victims[victim, stakes + loops]
    for loop in range(loops):
        saved_by_loop = victims[victim, stakes + loop] - victims[victim, stakes + loop + 1]
        labels[row, stakes + loops + 1 + loop] += weight * saved_by_loop


@kernel
def equipped(
    labels: Floats, layers: Layers, kinds: Ints, prices: Floats, saved_by: Ints, closing: int, loops: int
) -> Floats:
    """Every label under every kind of device at the subtree's head, as the parent then sees it.

    `prices` holds each option's priced cost and capex, `saved_by` each layer's best loop (-1 for an outside
    supply, `loops` for none), and `closing` the loop whose top the parent is, or -1.
    """
    result = np.zeros((len(labels) * len(kinds), labels.shape[1]))
    for row in range(len(result)):
        option = row % len(kinds)
        for column in range(labels.shape[1]):
            result[row, column] = labels[row // len(kinds), column]
        result[row, COST] += prices[option, 0]
        result[row, CAPEX] += prices[option, 1]
        result[row, DEVICES] += option > 0
        for k in range(len(layers.hazard)):
            rising, stakes, pending = columns(k, loops)
            if layers.bounds[kinds[option], k]:
                result[row, rising] = 0.0
                for loop in range(loops):
                    result[row, pending + loop] = 0.0
            result[row, rising] += layers.short_weight[kinds[option], k]
            _charge(result, row, layers.short_weight[kinds[option], k], result, row, stakes, loops)
            if layers.isolates[kinds[option], k]:
                for loop in range(saved_by[k] + 1, loops + 1):
                    result[row, stakes + loop] = 0.0
            result[row, COST] += layers.open_weight[kinds[option], k] * result[row, stakes + loops]
            if closing >= 0:
                result[row, COST] += result[row, pending + closing]
                result[row, pending + closing] = 0.0
                for loop in range(closing + 1, loops + 1):
                    result[row, stakes + loop] = result[row, stakes + closing]
    return result


@kernel
def joined(left: Floats, right: Floats, layers: int, loops: int) -> Floats:
    result = np.zeros((len(left) * len(right), left.shape[1]))
    for row in range(len(result)):
        one, other = row // len(right), row % len(right)
        for column in range(left.shape[1]):
            result[row, column] = left[one, column] + right[other, column]
        for k in range(layers):
            rising, stakes, _ = columns(k, loops)
            _charge(result, row, left[one, rising], right, other, stakes, loops)
            _charge(result, row, right[other, rising], left, one, stakes, loops)
    return result


@kernel
def pruned(labels: Floats, worst_price: Floats, ceiling: Floats, pruning: Pruning) -> tuple[Floats, Ints]:
    """The labels that are kept, and their rows. None if too many remain.

    A label goes when another is no worse at any prices. A column's price is at most `worst_price`, and what
    the column costs in all is at most `ceiling`, or a device would pay. A label that is worse by at most the
    tolerance goes too, and the survivor's cost is lowered to stand for both, so the result stays a bound.
    """
    order = np.argsort(labels[:, COST].copy(), kind="mergesort")
    tolerance, most, width = pruning.tolerance, pruning.most_labels, labels.shape[1]
    room = min(most, len(labels)) + 1
    kept, allowance, packed, price = np.zeros(room, np.int64), np.zeros(room), np.zeros((room, width)), np.zeros(width)
    count = 0
    for _ in range(4 if pruning.margin > 0 else 1000):
        count = last = 0
        for i in order:
            for column in range(STATE, width):
                most_in_all = ceiling[column] + pruning.margin + labels[i, ALLOWANCE]
                price[column] = min(worst_price[column], most_in_all / max(labels[i, column], 1e-300))
            last, worse = _dominator(packed, count, last, labels, i, price, tolerance, pruning)
            if last >= 0:
                allowance[last] = max(allowance[last], worse)
                continue
            kept[count], allowance[count], last = i, 0.0, count
            for column in range(width):
                packed[count, column] = labels[i, column]
            count += 1
            if count > most:
                break
        if count <= most:
            break
        tolerance = max(3 * tolerance, 1e-4 * (packed[most, COST] - packed[0, COST]), 1e-300)
    count = count if count <= most else 0
    for j in range(count):
        packed[j, COST] -= allowance[j]
        packed[j, ALLOWANCE] += allowance[j]
    return packed[:count], kept[:count]


@lean
def _dominator(
    kept: Floats, count: int, first: int, labels: Floats, i: int, price: Floats, tolerance: float, pruning: Pruning
) -> tuple[int, float]:
    """A kept label that makes label `i` needless, or -1, and by how much it may be worse."""
    capex_price, device_price = max(pruning.capex_price, 0.0), max(pruning.device_price, 0.0)
    for step in range(count):
        j = first + step - (count if first + step >= count else 0)  # neighbours often fall to the same label
        worse = kept[j, COST] - labels[i, COST]
        more_capex, more_devices = kept[j, CAPEX] - labels[i, CAPEX], kept[j, DEVICES] - labels[i, DEVICES]
        saving = capex_price * more_capex + device_price * more_devices
        thrifty = (more_capex <= 0 or pruning.capex_price < 0) and (more_devices <= 0 or pruning.device_price < 0)
        far_better = -pruning.margin - kept[j, ALLOWANCE] if pruning.margin > 0 else -np.inf
        enough = max(tolerance + saving, far_better) if thrifty else far_better
        column = labels.shape[1] - 1
        while worse <= enough and column >= STATE:
            worse += price[column] * max(kept[j, column] - labels[i, column], 0.0)
            column -= 1
        if worse <= enough:
            return j, 0.0 if worse <= far_better else worse - saving
    return -1, 0.0
