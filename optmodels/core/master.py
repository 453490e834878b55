"""The master problem: one plan for each feeder, under the limits that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats
from optmodels.core import highs
from optmodels.core.formulation import dot

_PENALTY = 1e3  # on a limit's relative excess, as a multiple of the objective's size


class Selection(NamedTuple):
    shares: list[Floats]  # by feeder and column
    bound: float
    prices: Floats
    excess: float


def select(
    costs: Sequence[Floats], uses: Sequence[Floats], caps: Floats, time_budget: TimeBudget, whole: bool
) -> Selection | None:
    """`costs` is by feeder and column, and `uses` by limit as well. Limits may be broken, at a penalty.

    With `whole` this is a multiple-choice knapsack; without, its relaxation, whose duals price the limits.
    """
    scale = 1e4 / (sum(float(np.abs(cost).max()) for cost in costs) or 1.0)
    units = np.where(caps == 0, 1.0, np.abs(caps)) / 1e3
    model = pyo.ConcreteModel()
    pairs = [(feeder, column) for feeder, cost in enumerate(costs) for column in range(len(cost))]
    model.take = pyo.Var(pairs, domain=pyo.Binary if whole else pyo.NonNegativeReals)
    model.excess = pyo.Var(range(len(caps)), domain=pyo.NonNegativeReals)
    take, use = list(model.take.values()), np.concatenate(uses) / units
    model.one_plan = pyo.Constraint(
        range(len(costs)),
        rule=lambda m, feeder: sum(m.take[feeder, column] for column in range(len(costs[feeder]))) == 1,
    )
    model.limit = pyo.Constraint(
        range(len(caps)), rule=lambda m, row: dot(use[:, row], take) - m.excess[row] <= caps[row] / units[row]
    )
    penalty = 10 * _PENALTY * (1e3 if whole else 1.0)
    model.cost = pyo.Objective(expr=dot(np.concatenate(costs) * scale, take) + penalty * sum(model.excess.values()))
    outcome = highs.solve(model, time_budget, duals=not whole)
    if not outcome.found or not (whole or outcome.finished):
        return None
    shares = np.split(np.array([variable.value for variable in take]), np.cumsum([len(cost) for cost in costs])[:-1])
    prices = np.array([max(0.0, -outcome.duals.get(row, 0.0)) for row in model.limit.values()]) / units / scale
    excess = sum(variable.value for variable in model.excess.values())
    return Selection(shares, outcome.bound / scale, prices, excess)
