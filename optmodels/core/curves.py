"""The whole trade-off between a resource and a value, where both are sums over parts that do not affect each other.

A part's curve has its least value for each amount of the resource. Two curves are joined by a min-plus convolution:
for each amount, the best way to share it between the two.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.core.pareto import nondominated
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints

# The columns of a joined curve. The last two are the rows, in the two curves, that a point is the sum of.
_USE, _VALUE, _LEFT_ROW, _RIGHT_ROW = range(4)


class Curve(NamedTuple):
    """Every point of a front of two objectives, proven so."""

    objective_values: Floats  # by point: the use of the resource, and the value
    plans_at: Callable[[Ints], Ints]  # Only the plans of the points that are wanted are put together.


class TooManyAmountsError(Exception):
    """The parts can use so many different amounts in all that joining their curves would take too long."""


def whole_curve(parts: Sequence[Floats], most_use: float, time_budget: TimeBudget, most_pairs: float = np.inf) -> Curve:
    """Each part has a row for each of its plans, with the use and the value. A plan of the whole is a row of each.

    The work is one step for each pair of a part's row and a point of the curve before it.
    """
    rows_left = sum(len(part) for part in parts)
    curve = np.zeros((1, 4))
    joins = []
    for part in parts:
        time_budget.check()
        if len(curve) * rows_left > most_pairs:
            raise TooManyAmountsError
        most_pairs -= len(curve) * len(part)
        rows_left -= len(part)
        best = nondominated(part)
        curve = _joined(curve, part[best], most_use)
        joins.append((curve[:, _LEFT_ROW].astype(np.int32), best.astype(np.int32)[curve[:, _RIGHT_ROW].astype(int)]))
    distinct = nondominated(curve[:, :_LEFT_ROW])

    def rows_of_parts(points: Ints) -> Ints:
        rows = np.zeros((len(points), len(parts)), np.int32)
        left_rows = distinct[points]
        for number, (left, right) in reversed(list(enumerate(joins))):
            rows[:, number] = right[left_rows]
            left_rows = left[left_rows]
        return rows

    return Curve(curve[distinct, :_LEFT_ROW], rows_of_parts)


@kernel
def _joined(left: Floats, right: Floats, most_use: float) -> Floats:
    """Shifts the left curve by each point of the right one, and merges it into the best so far. Uses ascend in all."""
    best = np.zeros((0, 4))
    for right_row in range(len(right)):
        merged = np.empty((len(best) + len(left), 4))
        count = old_row = left_row = 0
        while old_row < len(best) or left_row < len(left):
            shifted_use = left[left_row, _USE] + right[right_row, _USE] if left_row < len(left) else np.inf
            if old_row < len(best) and best[old_row, _USE] <= shifted_use:
                for column in range(4):
                    merged[count, column] = best[old_row, column]
                old_row += 1
            else:
                merged[count, _USE] = shifted_use
                merged[count, _VALUE] = left[left_row, _VALUE] + right[right_row, _VALUE]
                merged[count, _LEFT_ROW] = left_row
                merged[count, _RIGHT_ROW] = right_row
                left_row += 1
            if merged[count, _USE] > most_use or (count > 0 and merged[count, _VALUE] >= merged[count - 1, _VALUE]):
                continue
            if count > 0 and merged[count, _USE] == merged[count - 1, _USE]:
                for column in range(4):
                    merged[count - 1, column] = merged[count, column]
            else:
                count += 1
        best = merged[:count]
    return best
