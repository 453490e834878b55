"""Maintenance as a MILP, in which one unit of flow passes through each asset's graph of schedules.

    choose[decision, option]               is 1 if an asset gets that level of work in that month
    schedule[asset].flow[arc]              is 1 on the path that the asset's schedule takes
    schedule[asset].flow_balance[state]    sends one unit from the start, and on through every state
    schedule[asset].task_is_chosen[month, option]    ties `choose` to the flow on the arcs of that task
    faults.unreliability[zone, month]      is the chance of a fault that interrupts the zone
    faults.cuts                            hold that chance up from below, by secants

The objectives and the limits are the evaluator's own rows, written in these variables.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.rows import Row
from instances.arrays import Floats, Ints
from optmodels.core.formulation import Expression, Formulation, dot
from optmodels.maintenance.schedule_graph import Arcs, Graphs, arcs_of
from optmodels.maintenance.secants import Secants, first_positions, secants_at, secants_exact_at, state_charges

_UNRELIABILITY_UNIT = 1e-3  # chances of a fault are small, and HiGHS's tolerances are absolute


class _Terms(NamedTuple):
    """A linear expression that is still cheap to scale and to join with others."""

    coefficients: Floats
    variables: list[Any]


class _Flows(NamedTuple):
    """The arcs of one asset in one month."""

    head: Ints
    hazard: Floats
    variables: list[Any]


def _sum_of(parts: list[_Terms]) -> _Terms:
    coefficients = np.concatenate([part.coefficients for part in parts])
    return _Terms(coefficients, [variable for part in parts for variable in part.variables])


class MaintenanceModel(Formulation):
    """`secants` are those of the first cuts."""

    evaluator: MaintenanceEvaluator
    is_exact = False

    def __init__(
        self,
        evaluator: MaintenanceEvaluator,
        graphs: Graphs,
        time_budget: TimeBudget,
        secants: Secants | None = None,
    ) -> None:
        self.months = evaluator.layout.months
        arcs = [arcs_of(graphs, asset) for asset in range(len(graphs.graph))]
        options = [np.unique(own.option[own.month == month]).tolist() for own in arcs for month in range(self.months)]
        super().__init__(evaluator, options)

        self.graphs = graphs
        self.cut_time = TimeBudget()  # for adding cuts; a model that serves several solves has no limit
        self._first_secants = secants or secants_at(graphs, evaluator.assets, first_positions(graphs))
        self._flows: dict[tuple[int, int], _Flows] = {}  # by asset and month
        self._quantities: dict[int, _Terms] = {}  # by column; each is built when a row first needs it
        self._refined_plans: set[bytes] = set()

        self._add_schedules(arcs, time_budget)
        self._add_unreliability()

    # Variables and constraints

    def _add_schedules(self, arcs: list[Arcs], time_budget: TimeBudget) -> None:
        self.model.assets = pyo.Set(initialize=range(len(arcs)))
        self.model.schedule = pyo.Block(self.model.assets)
        for asset, own in enumerate(arcs):
            time_budget.check()
            flows = self._add_flows(asset, own)
            self._add_flow_balance(asset, own, flows)
            self._add_task_is_chosen(asset, own, flows)

    def _add_flows(self, asset: int, arcs: Arcs) -> list[Any]:
        schedule = self.model.schedule[asset]
        schedule.arcs = pyo.RangeSet(0, len(arcs.tail) - 1)
        schedule.flow = pyo.Var(schedule.arcs, bounds=(0, 1))
        flows = list(schedule.flow.values())
        for month in range(self.months):
            in_month = np.flatnonzero(arcs.month == month)
            variables = [flows[arc] for arc in in_month]
            self._flows[asset, month] = _Flows(arcs.head[in_month], arcs.hazard[in_month], variables)
        return flows

    def _add_flow_balance(self, asset: int, arcs: Arcs, flows: list[Any]) -> None:
        net_outflow: dict[int, list[tuple[float, Any]]] = defaultdict(list)  # by state: signs and flows
        in_last_month = arcs.month == self.months - 1
        for flow, tail, head, ends_path in zip(
            flows, arcs.tail.tolist(), arcs.head.tolist(), in_last_month, strict=True
        ):
            net_outflow[tail].append((1.0, flow))
            if not ends_path:
                net_outflow[head].append((-1.0, flow))
        schedule = self.model.schedule[asset]
        schedule.flow_balance = pyo.Constraint(pyo.Any)
        for state, terms in net_outflow.items():
            signs, variables = zip(*terms, strict=True)
            supply = 1.0 if state == 0 else 0.0
            schedule.flow_balance[state] = dot(signs, variables) == supply

    def _add_task_is_chosen(self, asset: int, arcs: Arcs, flows: list[Any]) -> None:
        schedule = self.model.schedule[asset]
        schedule.task_is_chosen = pyo.Constraint(pyo.Any)
        for month in range(self.months):
            in_month = np.flatnonzero(arcs.month == month)
            for option, chosen in self._task_choices(asset, month):
                task_flow = sum(flows[arc] for arc in in_month if arcs.option[arc] == option)
                schedule.task_is_chosen[month, option] = chosen == task_flow

    def _add_unreliability(self) -> None:
        """A zone and month get their variable, and their first cut, when a row first needs them."""
        self.model.faults = pyo.Block()
        self.model.faults.unreliability = pyo.Var(pyo.Any, dense=False, bounds=(0, 1 / _UNRELIABILITY_UNIT))
        self.model.faults.cuts = pyo.ConstraintList()

    def _add_cut(self, zone: int, month: int, secants: Secants) -> None:
        """Requires the unreliability to be at least the charges for the steps that the assets take."""
        self.cut_time.check()
        parts = []
        for asset in self._assets_interrupting(zone):
            flows = self._flows[asset, month]
            charges = state_charges(self.graphs, secants.position, asset, secants.slope[zone])
            parts.append(_Terms(charges[flows.head] / _UNRELIABILITY_UNIT, flows.variables))
        self.model.faults.cuts.add(self.model.faults.unreliability[zone, month] >= dot(*_sum_of(parts)))

    def _assets_interrupting(self, zone: int) -> list[int]:
        own_zone = self.evaluator.assets.zone
        return list(np.flatnonzero((own_zone <= zone) & (zone < self.evaluator.zones.stop[own_zone])).tolist())

    # Objectives and limits

    def build_objective(self, objective: str) -> Expression:
        return self._expression(self.evaluator.objective_rows[objective])

    def other_limits(self) -> list[tuple[Expression, float]]:
        return [(self._expression(row), row.most) for row in self.evaluator.limit_rows]

    def _expression(self, row: Row) -> Expression:
        parts = []
        for column, factor in zip(row.columns.tolist(), row.coefficients, strict=True):
            if column not in self._quantities:
                self._quantities[column] = self._quantity(column)
            coefficients, variables = self._quantities[column]
            parts.append(_Terms(factor * coefficients, variables))
        return dot(*_sum_of(parts))

    def _quantity(self, column: int) -> _Terms:
        """One of the evaluator's quantities, in the model's variables."""
        tasks = self.evaluator.tasks
        name, index = self.evaluator.layout.locate(column)
        if name == "cost":
            return self._cost()
        if name == "crew_minutes":
            (month,) = index
            return self._sum_over_tasks(tasks.crew_minutes, list(self.model.assets), month)
        zone, month = index
        assets = self._assets_interrupting(zone)
        if not assets:
            return _Terms(np.zeros(0), [])
        if name == "planned_interruptions":
            return self._sum_over_tasks(tasks.interrupts, assets, month)
        if name == "planned_hours":
            return self._sum_over_tasks(tasks.outage_hours, assets, month)
        if name == "hazard":
            flows = [self._flows[asset, month] for asset in assets]
            return _sum_of([_Terms(own.hazard, own.variables) for own in flows])
        self._add_cut(zone, month, self._first_secants)
        return _Terms(np.array([_UNRELIABILITY_UNIT]), [self.model.faults.unreliability[zone, month]])

    def _cost(self) -> _Terms:
        assets = self.evaluator.assets
        present_values = []
        for decision, option in self.pairs:
            asset, month = divmod(decision, self.months)
            present_values.append(self.evaluator.tasks.cost[assets.type[asset], option] * assets.discount[month])
        return _Terms(np.array(present_values), self.choices)

    def _sum_over_tasks(self, table: Floats, assets: list[int], month: int) -> _Terms:
        """The sum of `table[type, option]` over the tasks that these assets get in the month."""
        coefficients = []
        variables = []
        for asset in assets:
            for option, chosen in self._task_choices(asset, month):
                coefficients.append(table[self.evaluator.assets.type[asset], option])
                variables.append(chosen)
        return _Terms(np.array(coefficients), variables)

    def _task_choices(self, asset: int, month: int) -> list[tuple[int, Any]]:
        """The options, other than no work, that the asset has in the month, each with its variable."""
        decision = asset * self.months + month
        return [(option, self.model.choose[decision, option]) for option in self.options[decision] if option != 0]

    # Cuts at a plan

    def start_from(self, plan: Ints) -> None:
        """Also adds every cut at the plan, or HiGHS would search for a bound that the first cuts cannot reach."""
        for variable in self.model.faults.unreliability.values():
            variable.set_value(None)
        self.refine(plan)
        super().start_from(plan)

    def refine(self, plan: Ints) -> bool:
        """Adds a cut that is exact at the plan for each zone and month whose unreliability the model understates."""
        if plan.tobytes() in self._refined_plans:
            return False
        self._refined_plans.add(plan.tobytes())
        true_unreliability = self.evaluator.layout.named(self.evaluator.quantities(plan)).unreliability
        understated = [
            (zone, month)
            for (zone, month), variable in self.model.faults.unreliability.items()
            if (variable.value or 0.0) * _UNRELIABILITY_UNIT < true_unreliability[zone, month] * (1 - 1e-9)
        ]
        rates = self.evaluator.rates(plan)
        secants = secants_exact_at(self.graphs, self.evaluator.assets, self._first_secants.position, rates)
        for zone, month in understated:
            self._add_cut(zone, month, secants)
        return bool(understated)
