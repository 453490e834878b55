"""Maintenance as a MILP: a unit of flow through each asset's graph, with the limits as side rows."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.limits import HAZARD, TASKS, UNRELIABILITY, Row
from instances.arrays import Floats, Ints
from optmodels.core.formulation import Expression, Formulation, dot
from optmodels.maintenance.lagrangian import normalised, reach_of
from optmodels.maintenance.schedule_graph import Graphs

_UNIT = 1e-3  # hazards are small, and HiGHS's tolerances are absolute


def arcs_of(graphs: Graphs, asset: int, chosen: Ints | slice = slice(None)) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """Tail, head, option, month, and the month's hazard."""
    graph = graphs.graph[asset]
    arcs = np.arange(graphs.arc_start[graph], graphs.arc_start[graph + 1])[chosen]
    state = graphs.state_start[graph] + graphs.head[arcs]
    return (
        graphs.tail[arcs],
        graphs.head[arcs],
        graphs.option[arcs],
        graphs.month[state],
        graphs.rate[state] * graphs.scale[asset],
    )


def path_of(graphs: Graphs, asset: int, schedule: Ints) -> Ints:
    """The arcs that a schedule takes, or none if it breaks the asset's own limits."""
    tail, head, option, _, _ = arcs_of(graphs, asset)
    path, state = [], 0
    for wanted in schedule:
        first, last = np.searchsorted(tail, [state, state + 1])
        arc = first + np.flatnonzero(option[first:last] == wanted)
        if not len(arc):
            return np.zeros(0, np.int64)
        path.append(arc[0])
        state = head[arc[0]]
    return np.array(path)


class MaintenanceModel(Formulation):
    """`core` lists the arcs of each asset that the model keeps. Unreliability is held up by Jensen cuts."""

    is_exact = False

    def __init__(
        self,
        evaluator: MaintenanceEvaluator,
        graphs: Graphs,
        time_budget: TimeBudget,
        core: Sequence[Ints] | None = None,
        shares: Floats | None = None,
    ) -> None:
        self.maintenance, self.layout, self.reach = evaluator, evaluator.layout, reach_of(evaluator)
        arcs = [arcs_of(graphs, asset, core[asset] if core else slice(None)) for asset in range(len(graphs.graph))]
        months = range(self.layout.months)
        super().__init__(
            evaluator, [np.unique(option[month == t]).tolist() for _, _, option, month, _ in arcs for t in months]
        )
        model = self.model
        model.flow, model.path = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        model.unreliability = pyo.Var(pyo.Any, dense=False, bounds=(0, 1 / _UNIT))
        model.jensen = pyo.ConstraintList()
        self.flows: dict[tuple[int, int], tuple[list[Any], Floats]] = {}  # by asset and month, with their hazards
        for asset, columns in enumerate(arcs):
            time_budget.check()
            self._add_path(asset, *columns)
        self.pairs_of = {int(zone): np.flatnonzero(self.reach.zone == zone) for zone in np.unique(self.reach.zone)}
        self.shares = shares if shares is not None else self._shares_at(evaluator.idle())
        self.refined: set[bytes] = set()
        self.quantities: dict[int, tuple[Floats, list[Any]]] = {}

    def _add_path(self, asset: int, tail: Ints, head: Ints, option: Ints, month: Ints, hazard: Floats) -> None:
        model, flows = self.model, [self.model.flow.add() for _ in tail]
        balance: dict[int, list[tuple[float, Any]]] = defaultdict(list)
        for flow, start, end, last in zip(
            flows, tail.tolist(), head.tolist(), month == self.layout.months - 1, strict=True
        ):
            balance[start].append((1.0, flow))
            if not last:
                balance[end].append((-1.0, flow))
        for state, terms in balance.items():
            model.path.add(dot(*zip(*terms, strict=True)) == float(state == 0))
        for t in range(self.layout.months):
            now, decision = np.flatnonzero(month == t), asset * self.layout.months + t
            self.flows[asset, t] = [flows[arc] for arc in now], hazard[now]
            for task in filter(None, self.options[decision]):
                model.path.add(model.choose[decision, task] == sum(flows[arc] for arc in now if option[arc] == task))

    def build_objective(self, objective: str) -> Expression:
        return self._expression(self.maintenance.objective_rows[self.evaluator.objectives.index(objective)])

    def other_limits(self) -> list[tuple[Expression, float]]:
        return [(self._expression(row), row.most) for row in self.maintenance.limit_rows]

    def _expression(self, row: Row) -> Expression:
        for column in row.columns.tolist():
            if column not in self.quantities:
                self.quantities[column] = self._quantity(column)
        terms = [self.quantities[column] for column in row.columns.tolist()]
        coefficients = np.concatenate([factor * own for factor, (own, _) in zip(row.coefficients, terms, strict=True)])
        return dot(coefficients, (variable for _, variables in terms for variable in variables))

    def _quantity(self, column: int) -> tuple[Floats, list[Any]]:
        """An entry of the evaluator's vector of quantities, as coefficients and variables."""
        assets, tasks, months = self.maintenance.assets, self.maintenance.tasks, self.layout.months
        everyone = np.arange(len(assets.type))
        if column == 0:
            cost = [
                tasks.cost[assets.type[d // months], option] * assets.discount[d % months] for d, option in self.pairs
            ]
            return np.array(cost), self.choices
        if column <= months:
            return self._work(tasks.crew_minutes, everyone, column - 1)
        figure, zone, month = map(int, np.unravel_index(column - 1 - months, (4, self.layout.zones, months)))
        above = self.reach.asset[self.pairs_of.get(zone, everyone[:0])]
        if not len(above):
            return np.zeros(0), []
        if figure == UNRELIABILITY:
            self._add_cut(zone, month, self.shares)
            return np.array([_UNIT]), [self.model.unreliability[zone, month]]
        if figure == HAZARD:
            flows = [self.flows[asset, month] for asset in above]
            return np.concatenate([hazard for _, hazard in flows]), [flow for some, _ in flows for flow in some]
        return self._work(tasks.interrupts if figure == TASKS else tasks.outage_hours, above, month)

    def _work(self, table: Floats, assets: Ints, month: int) -> tuple[Floats, list[Any]]:
        months, kind = self.layout.months, self.maintenance.assets.type
        taken = [(a, option) for a in assets.tolist() for option in self.options[a * months + month] if option]
        return np.array([table[kind[a], o] for a, o in taken]), [
            self.model.choose[a * months + month, o] for a, o in taken
        ]

    def _add_cut(self, zone: int, month: int, shares: Floats) -> None:
        coefficients, variables = [], []
        for pair in self.pairs_of[zone]:
            flows, hazard = self.flows[self.reach.asset[pair], month]
            coefficients.append(-shares[pair, month] * np.expm1(-hazard / shares[pair, month]) / _UNIT)
            variables += flows
        self.model.jensen.add(self.model.unreliability[zone, month] >= dot(np.concatenate(coefficients), variables))

    def _shares_at(self, plan: Ints) -> Floats:
        return normalised(self.reach, self.maintenance.rates(plan)[self.reach.asset])

    def start_from(self, plan: Ints) -> None:
        """With cuts at the plan, or HiGHS would search for a bound that the first cuts cannot reach."""
        for unreliability in self.model.unreliability.values():
            unreliability.set_value(None)
        self.refine(plan)
        super().start_from(plan)

    def refine(self, plan: Ints) -> bool:
        true, shares = (self.layout.by_zone(self.maintenance.quantities(plan))[UNRELIABILITY], self._shares_at(plan))
        if plan.tobytes() in self.refined:
            return False
        self.refined.add(plan.tobytes())
        short = [
            key for key, u in self.model.unreliability.items() if (u.value or 0.0) * _UNIT < true[key] * (1 - 1e-9)
        ]
        for zone, month in short:
            self._add_cut(zone, month, shares)
        return bool(short)
