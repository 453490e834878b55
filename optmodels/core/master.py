"""The master problem: it picks one of the known plans for each feeder, under the limits that the feeders share.

Each known plan of a feeder is a column of the model.

    minimise    the cost of the columns taken + a penalty on the excess
    subject to  one_plan[feeder]:     the feeder's columns are taken once in all
                within_limit[limit]:  the use by the columns taken - excess[limit] <= cap
                linked[link]:         some columns of a feeder are taken no more than one column of another group

A tie between feeders is a group of its own, with a column for each of its options, and is linked to each side.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from evaluators.core.scoring import TOLERANCE
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from instances.arrays import Floats, Ints
from optmodels.core import highs
from optmodels.core.curves import TooManyAmountsError, whole_curve
from optmodels.core.formulation import dot

# HiGHS's tolerances are absolute, so the costs and the caps are scaled to these sizes.
_COST_SIZE = 1e4
_CAP_SIZE = 1e3
# For each scaled unit of excess. The relaxation's penalty is milder, since it is also the ceiling on the prices.
_RELAXED_PENALTY = 1e4
_WHOLE_PENALTY = 1e7
_MOST_PAIRS = 3e7  # in a convolution, which takes about a fifth of a second for them


class Link(NamedTuple):
    feeder: int
    columns: Ints
    group: int
    needed_column: int


class Selection(NamedTuple):
    shares: list[Floats]  # by feeder and column: how much of the column is taken
    bound: float
    prices: Floats  # by limit: the cost that one more unit of its cap would save
    excess: float  # over all limits, in thousandths of their caps


def select(
    costs: Sequence[Floats],
    uses: Sequence[Floats],
    caps: Floats,
    links: Sequence[Link],
    time_budget: TimeBudget,
    whole: bool,
) -> Selection | None:
    """`costs` is by feeder and column, and `uses` by limit as well. Returns None if the time runs out.

    With `whole` this is a multiple-choice knapsack. Without, it is the linear relaxation, whose duals price the limits.
    """
    if whole and len(caps) == 1 and not links and (best := _by_convolution(costs, uses, caps[0], time_budget)):
        return best
    scale = _COST_SIZE / (sum(float(np.abs(cost).max()) for cost in costs) or 1.0)
    units = np.where(caps == 0, 1.0, np.abs(caps)) / _CAP_SIZE
    column_counts = [len(cost) for cost in costs]

    model = pyo.ConcreteModel()
    _add_one_plan_for_each_feeder(model, column_counts, whole)
    _add_shared_limits(model, np.concatenate(uses) / units, caps / units)
    _add_links(model, links)
    _add_cost(model, np.concatenate(costs) * scale, _WHOLE_PENALTY if whole else _RELAXED_PENALTY)

    outcome = highs.solve(model, time_budget, duals=not whole)
    if not outcome.found or not (whole or outcome.finished):
        return None
    taken = np.array([variable.value for variable in model.take.values()])
    duals = np.array([max(0.0, -outcome.duals.get(row, 0.0)) for row in model.within_limit.values()])
    return Selection(
        shares=np.split(taken, np.cumsum(column_counts)[:-1]),
        bound=outcome.bound / scale,
        prices=duals / units / scale,
        excess=sum(variable.value for variable in model.excess.values()),
    )


def _by_convolution(
    costs: Sequence[Floats], uses: Sequence[Floats], cap: float, time_budget: TimeBudget
) -> Selection | None:
    """The knapsack with one limit, exactly. Returns None if that would take long, or if no choice keeps the limit.

    Where prices are round, many choices come to the same amount. That makes this quick, and branch and bound slow.
    """
    parts = [np.column_stack((use - use.min(), cost)) for use, cost in zip(uses, costs, strict=True)]
    room = cap + TOLERANCE * (abs(cap) or 1.0) - sum(use.min() for use in uses)
    if room < 0:
        return None
    try:
        curve = whole_curve(parts, room, time_budget, _MOST_PAIRS)
    except (TooManyAmountsError, OutOfTimeError):
        return None
    cheapest = np.argmin(curve.objective_values[:, 1])
    [taken] = curve.plans_at(np.array([cheapest]))
    shares = [np.asarray(np.arange(len(cost)) == column, float) for cost, column in zip(costs, taken, strict=True)]
    return Selection(shares, float(curve.objective_values[cheapest, 1]), prices=np.zeros(1), excess=0.0)


def _add_one_plan_for_each_feeder(model: Any, column_counts: list[int], whole: bool) -> None:
    columns = [(feeder, column) for feeder, count in enumerate(column_counts) for column in range(count)]
    model.feeders = pyo.Set(initialize=range(len(column_counts)))
    model.columns = pyo.Set(initialize=columns, dimen=2)
    model.take = pyo.Var(model.columns, domain=pyo.Binary if whole else pyo.NonNegativeReals)
    model.one_plan = pyo.Constraint(model.feeders)
    for feeder, count in enumerate(column_counts):
        model.one_plan[feeder] = sum(model.take[feeder, column] for column in range(count)) == 1


def _add_shared_limits(model: Any, use: Floats, caps: Floats) -> None:
    model.limits = pyo.Set(initialize=range(len(caps)))
    model.excess = pyo.Var(model.limits, domain=pyo.NonNegativeReals)
    model.within_limit = pyo.Constraint(model.limits)
    for limit in model.limits:
        model.within_limit[limit] = dot(use[:, limit], model.take.values()) - model.excess[limit] <= caps[limit]


def _add_links(model: Any, links: Sequence[Link]) -> None:
    model.linked = pyo.ConstraintList()
    for feeder, columns, group, needed_column in links:
        takes = [model.take[group, needed_column], *(model.take[feeder, column] for column in columns.tolist())]
        model.linked.add(dot([-1.0] + [1.0] * len(columns), takes) <= 0)


def _add_cost(model: Any, cost: Floats, penalty: float) -> None:
    model.cost = pyo.Objective(expr=dot(cost, model.take.values()) + penalty * sum(model.excess.values()))
