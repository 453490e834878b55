"""Switch placement by dynamic programming over the tree, from the leaves to the source.

A label is one way to equip a subtree. The rest of the network sees only its cost so far and, for each layer,
the fault weight that rises out of it, the stake that a fault from outside would still reach, and the cost
that is pending on a loop. The final cost is linear in these, so a label is dropped when another is no worse
whatever the rest does. A label that is worse by at most `tolerance` is dropped too, and the survivor's cost
is lowered to stand for both. The result is then a true lower bound, and a plan close to it.
"""

from typing import NamedTuple

import numpy as np

from evaluators.jit import inlined, kernel
from evaluators.layers import Layers
from evaluators.sections import NO_TIE
from instances.arrays import Flags, Floats, Ints
from optmodels.linear_outages import LinearOutages

MAX_NESTED_LOOPS = 3  # deeper loops count as closing higher up, which keeps the bound valid
MAX_LABELS = 3000
MAX_PAIRS = 600_000
COST, ALLOWANCE, CAPEX, DEVICES, TRAIL, _STATE = range(6)


class Subtrees(NamedTuple):
    parent: Ints
    site: Ints
    option_kinds: Ints
    fault_weight: Floats  # by layer and section
    loop: Ints  # by section: its number among the nested meeting points, or -1
    reach_loop: Ints  # by section and layer: the loop of its best tie; -1 for outside, NO_TIE for none
    loops: int


class Pruning(NamedTuple):
    """With a `margin`, labels that use less of a priced resource are kept unless they are that much worse."""

    tolerance: float
    margin: float = 0.0
    capex_price: float = -1.0  # negative where the resource has no cap
    device_price: float = -1.0


def subtrees(outages: LinearOutages) -> Subtrees:
    layout = outages.layout
    parent, reach = layout.sections.parent, layout.faults.layers.reach
    loop, nearest = np.full(len(parent), -1), np.full(len(parent), -1)
    meets = set(np.unique(reach).tolist()) - {0, NO_TIE}
    for section in range(1, len(parent)) if meets else ():
        nearest[section] = nearest[parent[section]]
        if section in meets and nearest[section] + 1 < MAX_NESTED_LOOPS:
            loop[section] = nearest[section] = nearest[section] + 1
    reach_loop = np.where(reach == NO_TIE, NO_TIE, nearest[np.where(reach == NO_TIE, 0, reach)])
    kinds, loops = outages.option_kinds(), int(loop.max()) + 1
    return Subtrees(parent, outages.site_of_section(), kinds, layout.fault_weight, loop, reach_loop, loops)


@kernel
def _columns(layer: int, loops: int) -> tuple[int, int, int]:
    """Where a label holds a layer's rising weight, its stakes (by loop, then unsaved) and its pending costs."""
    rising = _STATE + layer * (2 + 2 * loops)
    return rising, rising + 1, rising + 2 + loops


@kernel
def _worst_prices(tree: Subtrees, layers: Layers, stake: Floats) -> tuple[Floats, Floats]:
    """By layer and section: the most stake that a fault there can reach, and the most weight that can reach it."""
    reachable, weight = stake.copy(), tree.fault_weight.copy()
    for k in range(len(stake)):
        stops = np.zeros(len(tree.parent), np.bool_)
        for section in range(len(tree.parent) - 1, 0, -1):
            above, short, cut, stops[section] = tree.parent[section], 0.0, 0.0, True
            for kind in tree.option_kinds[section]:
                stops[section] &= layers.bounds[kind, k]
                short, cut = max(short, layers.short_weight[kind, k]), max(cut, layers.open_weight[kind, k])
            weight[k, section] += cut
            reachable[k, above] += reachable[k, section]
            weight[k, above] += short + (0.0 if stops[section] else weight[k, section])
        weight[k, 0] = 0.0
        for section in range(1, len(tree.parent)):
            above = tree.parent[section]
            weight[k, section] = weight[k, above] + (weight[k, section] if stops[section] else 0.0)
            reachable[k, section] = reachable[k, section] if stops[section] else reachable[k, above]
    return reachable, weight


@kernel
def _with_device(labels: Floats, tree: Subtrees, layers: Layers, section: int, spending: Floats) -> Floats:
    """Every label under every option at the head of the section, as its parent then sees it."""
    options = tree.option_kinds.shape[1] if tree.site[section] >= 0 else 1
    result, loops = np.empty((len(labels) * options, labels.shape[1])), tree.loops
    closing = tree.loop[tree.parent[section]]
    for row in range(len(result)):
        label, option = result[row], row % options
        for column in range(len(label)):
            label[column] = labels[row // options, column]
        if option:
            label[COST] += spending[tree.site[section], option, 0]
            label[CAPEX] += spending[tree.site[section], option, 1]
            label[DEVICES] += 1
        kind = tree.option_kinds[section, option]
        for k in range(len(layers.hazard)):
            rising, stakes, pending = _columns(k, loops)
            if layers.bounds[kind, k]:
                label[rising] = 0.0
                label[pending : pending + loops] = 0.0
            label[rising] += layers.short_weight[kind, k]
            _charge(label, layers.short_weight[kind, k], label, stakes, pending, loops)
            saved_by = tree.reach_loop[section, k]
            for loop in range(saved_by + 1 if layers.isolates[kind, k] else NO_TIE, loops + 1):
                if saved_by >= 0:
                    label[stakes + saved_by] += label[stakes + loop]
                label[stakes + loop] = 0.0
            label[COST] += layers.open_weight[kind, k] * label[stakes + loops]
            if closing >= 0:
                label[COST] += label[pending + closing]
                label[stakes + loops] += label[stakes + closing]
                label[pending + closing] = label[stakes + closing] = 0.0
    return result


@inlined
def _charge(label: Floats, weight: float, victim: Floats, stakes: int, pending: int, loops: int) -> None:
    """Charges a fault weight on the victim's stakes: for certain, or pending where a loop may save them."""
    label[COST] += weight * victim[stakes + loops]
    for loop in range(loops):
        label[pending + loop] += weight * victim[stakes + loop]


@kernel
def _joined(left: Floats, right: Floats, layers: int, loops: int) -> Floats:
    result = np.empty((len(left) * len(right), left.shape[1]))
    for row in range(len(result)):
        label, one, other = result[row], left[row // len(right)], right[row % len(right)]
        for column in range(len(label)):
            label[column] = one[column] + other[column]
        for k in range(layers):
            rising, stakes, pending = _columns(k, loops)
            _charge(label, one[rising], other, stakes, pending, loops)
            _charge(label, other[rising], one, stakes, pending, loops)
    return result


@kernel
def _survivors(labels: Floats, worst_price: Floats, pruning: Pruning, most: int) -> Ints:
    """The rows that are kept. Lowers their costs where they stand for others."""
    order = np.argsort(labels[:, COST].copy(), kind="mergesort")
    tolerance, width = pruning.tolerance, labels.shape[1]
    kept, allowance = np.zeros(most + 1, np.int64), np.zeros(most + 1)
    packed = np.zeros((most + 1, width))
    capex_price, device_price = max(pruning.capex_price, 0.0), max(pruning.device_price, 0.0)
    count = 0
    for _ in range(6 if pruning.margin > 0 else 1000):
        count = last = 0
        for i in order:
            for step in range(count):
                j = (last + step) % count  # neighbours in cost often fall to the same label
                more_capex, more_devices = (
                    packed[j, CAPEX] - labels[i, CAPEX],
                    packed[j, DEVICES] - labels[i, DEVICES],
                )
                worse = packed[j, COST] - labels[i, COST]
                for column in range(_STATE, width):
                    worse += worst_price[column] * max(packed[j, column] - labels[i, column], 0.0)
                if pruning.margin > 0 and worse + packed[j, ALLOWANCE] < -pruning.margin:
                    break
                if (more_capex > 0 and pruning.capex_price >= 0) or (
                    more_devices > 0 and pruning.device_price >= 0
                ):
                    continue
                worse -= capex_price * more_capex + device_price * more_devices
                if worse <= tolerance:
                    allowance[j] = max(allowance[j], worse)
                    break
            else:
                kept[count], allowance[count], j = i, 0.0, 0
                for column in range(width):
                    packed[count, column] = labels[i, column]
                count += 1
                if count > most:
                    break
            last = j
        if count <= most:
            break
        tolerance = max(4 * tolerance, 1e-4 * (labels[kept[most], COST] - labels[order[0], COST]), 1e-300)
    if count > most:
        return kept[:0]
    for j in range(count):
        labels[kept[j], COST] -= allowance[j]
        labels[kept[j], ALLOWANCE] += allowance[j]
    return kept[:count]


@kernel
def _pruned(labels: Floats, worst_price: Floats, pruning: Pruning, most: int) -> tuple[Floats, Ints]:
    kept = _survivors(labels, worst_price, pruning, most)
    result = np.empty((len(kept), labels.shape[1]))
    for row in range(len(kept)):
        for column in range(labels.shape[1]):
            result[row, column] = labels[kept[row], column]
    return result, kept


@kernel
def best_labels(
    tree: Subtrees, layers: Layers, stake: Floats, spending: Floats, pruning: Pruning, stop: Flags
) -> tuple[Floats, Ints]:
    """The labels left at the source, and their plans. None if there were too many, or on `stop`.

    `stake` is by layer and section; `spending` by site and option, holds the priced cost and the capex.
    """
    sections, depth, loops = len(tree.parent), len(layers.hazard), tree.loops
    width = _STATE + depth * (2 + 2 * loops)
    reachable, weight = _worst_prices(tree, layers, stake)
    inside = stake.copy()
    tables = [np.zeros((1, width)) for _ in range(sections)]
    for section in range(sections):
        for k in range(depth):
            rising, stakes, _ = _columns(k, loops)
            tables[section][0, rising], tables[section][0, stakes + loops] = (
                tree.fault_weight[k, section],
                stake[k, section],
            )
            tables[section][0, COST] += tree.fault_weight[k, section] * stake[k, section]
    trail = [(0, 0, 0, 0)]  # the two labels joined, and the option taken at a section between them
    worst_price = np.ones(width)
    for section in range(sections - 1, 0, -1):
        above, left, below = tree.parent[section], tables[tree.parent[section]], tables[section]
        options = tree.option_kinds.shape[1] if tree.site[section] >= 0 else 1
        _set_prices(worst_price, reachable[:, above] - inside[:, section], weight[:, above], loops)
        equipped = _with_device(below, tree, layers, section, spending)
        right, choice = _pruned(equipped, worst_price, pruning, min(MAX_LABELS, MAX_PAIRS // len(left)))
        for k in range(depth):
            inside[k, above] += inside[k, section]
        _set_prices(worst_price, reachable[:, above] - inside[:, above], weight[:, above], loops)
        joined, pairs = _pruned(_joined(left, right, depth, loops), worst_price, pruning, MAX_LABELS)
        if stop[0] or len(joined) == 0:
            return np.zeros((0, width)), np.zeros((0, len(spending)), np.int32)
        for row in range(len(joined)):
            taken = choice[pairs[row] % len(right)]
            trail.append(
                (
                    int(left[pairs[row] // len(right), TRAIL]),
                    int(below[taken // options, TRAIL]),
                    section,
                    taken % options,
                )
            )
            joined[row, TRAIL] = len(trail) - 1
        tables[above], tables[section] = joined, np.zeros((0, width))
    plans = np.zeros((len(tables[0]), len(spending)), np.int32)
    for row in range(len(plans)):
        waiting = [int(tables[0][row, TRAIL])]
        while waiting:
            one, other, section, option = trail[waiting.pop()]
            if section:
                waiting.append(one)
                waiting.append(other)
            if option:
                plans[row, tree.site[section]] = option
    return tables[0], plans


@kernel
def _set_prices(worst_price: Floats, stake_outside: Floats, weight_outside: Floats, loops: int) -> None:
    for k in range(len(stake_outside)):
        rising, stakes, pending = _columns(k, loops)
        worst_price[rising] = max(stake_outside[k], 0.0)
        worst_price[stakes:pending] = weight_outside[k]
