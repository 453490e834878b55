"""Maintenance as a MILP, in which one unit of flow passes through each asset's graph of schedules.

    choose[decision, option]               is 1 if an asset gets that level of work in that month
    schedule[asset].flow[arc]              is 1 on the path that the asset's schedule takes
    schedule[asset].flow_balance[state]    sends one unit from the start, and on through every state
    schedule[asset].task_is_chosen[month, option]    ties `choose` to the flow on the arcs of that task
    jensen.unreliability[zone, month]      is the chance of a fault that interrupts the zone
    jensen.cuts                            hold that chance up from below

The objectives and the limits are the evaluator's own rows, written in these variables.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.rows import Row
from instances.arrays import Floats, Ints
from optmodels.core.formulation import Expression, Formulation, dot
from optmodels.maintenance.jensen import exposures_of, shares_in_proportion
from optmodels.maintenance.schedule_graph import Arcs, Graphs, arcs_of

_UNRELIABILITY_UNIT = 1e-3  # chances of a fault are small, and HiGHS's tolerances are absolute


class _Terms(NamedTuple):
    """A linear expression that is still cheap to scale and to join with others."""

    coefficients: Floats
    variables: list[Any]


def _sum_of(parts: list[_Terms]) -> _Terms:
    coefficients = np.concatenate([part.coefficients for part in parts])
    return _Terms(coefficients, [variable for part in parts for variable in part.variables])


class MaintenanceModel(Formulation):
    """`core` lists the arcs of each asset that the model keeps. `shares` are those of the first Jensen cuts."""

    evaluator: MaintenanceEvaluator
    is_exact = False

    def __init__(
        self,
        evaluator: MaintenanceEvaluator,
        graphs: Graphs,
        time_budget: TimeBudget,
        core: Sequence[Ints] | None = None,
        shares: Floats | None = None,
    ) -> None:
        self.months = evaluator.layout.months
        arcs = [arcs_of(graphs, asset, core[asset] if core else slice(None)) for asset in range(len(graphs.graph))]
        options = [np.unique(own.option[own.month == month]).tolist() for own in arcs for month in range(self.months)]
        super().__init__(evaluator, options)

        self.exposures = exposures_of(evaluator)
        self._exposures_of_zone = [np.flatnonzero(self.exposures.zone == zone) for zone in range(len(evaluator.zones))]
        self._first_shares = shares if shares is not None else self._shares_at(evaluator.idle())
        self._hazard: dict[tuple[int, int], _Terms] = {}  # by asset and month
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
            self._hazard[asset, month] = _Terms(arcs.hazard[in_month], [flows[arc] for arc in in_month])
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
        self.model.jensen = pyo.Block()
        self.model.jensen.unreliability = pyo.Var(pyo.Any, dense=False, bounds=(0, 1 / _UNRELIABILITY_UNIT))
        self.model.jensen.cuts = pyo.ConstraintList()

    def _add_jensen_cut(self, zone: int, month: int, shares: Floats) -> None:
        """Requires `unreliability >= sum over the assets of share * (1 - exp(-hazard / share))`."""
        parts = []
        for exposure in self._exposures_of_zone[zone]:
            hazard, flows = self._hazard[self.exposures.asset[exposure], month]
            share = shares[exposure, month]
            parts.append(_Terms(-share * np.expm1(-hazard / share) / _UNRELIABILITY_UNIT, flows))
        self.model.jensen.cuts.add(self.model.jensen.unreliability[zone, month] >= dot(*_sum_of(parts)))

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
        assets = self.exposures.asset[self._exposures_of_zone[zone]].tolist()  # those that interrupt the zone
        if not assets:
            return _Terms(np.zeros(0), [])
        if name == "planned_interruptions":
            return self._sum_over_tasks(tasks.interrupts, assets, month)
        if name == "planned_hours":
            return self._sum_over_tasks(tasks.outage_hours, assets, month)
        if name == "hazard":
            return _sum_of([self._hazard[asset, month] for asset in assets])
        self._add_jensen_cut(zone, month, self._first_shares)
        return _Terms(np.array([_UNRELIABILITY_UNIT]), [self.model.jensen.unreliability[zone, month]])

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
        for variable in self.model.jensen.unreliability.values():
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
            for (zone, month), variable in self.model.jensen.unreliability.items()
            if (variable.value or 0.0) * _UNRELIABILITY_UNIT < true_unreliability[zone, month] * (1 - 1e-9)
        ]
        shares = self._shares_at(plan)
        for zone, month in understated:
            self._add_jensen_cut(zone, month, shares)
        return bool(understated)

    def _shares_at(self, plan: Ints) -> Floats:
        return shares_in_proportion(self.exposures, self.evaluator.rates(plan)[self.exposures.asset])
