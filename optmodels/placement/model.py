"""Switch and generator placement as one MILP. docs/placement.md writes it out."""

import numpy as np

from evaluators.core.scoring import Evaluator
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.layout import OBJECTIVES
from instances.arrays import Floats
from optmodels.core.formulation import Expression, Formulation
from optmodels.placement.linear_outages import LinearOutages, linear_outages
from optmodels.placement.milp.devices import Devices
from optmodels.placement.milp.island_estimates import IslandEstimates
from optmodels.placement.milp.outage_constraints import OutageConstraints
from optmodels.placement.milp.series_rows import series_rows
from optmodels.placement.milp.states import NEVER, States
from optmodels.placement.milp.temporary_flows import TemporaryFlows

# Near its tolerances, HiGHS's presolve has called feasible models infeasible, which would be a false proof.
_LEAST_SHARE_FOR_PRESOLVE = 1e-5


class OutageModel(Formulation):
    """The choices, and who is out after each fault. The evaluator's first decisions must be placement's."""

    def __init__(
        self, evaluator: Evaluator, outages: LinearOutages, fault_weight: Floats, time_budget: TimeBudget
    ) -> None:
        super().__init__(evaluator)
        self.outages = outages
        islands = IslandEstimates(self.model, outages.layout.generators)
        self.devices = Devices(States(self), outages)
        self.constraints = OutageConstraints(self.devices, outages, islands.p_island)
        for layer, segment in np.ndindex(fault_weight.shape):
            time_budget.check()
            self._add_branch_faults(layer, segment, float(fault_weight[layer, segment]))
            self._add_device_faults(layer, segment)
        self._add_temporary_faults(time_budget)
        if self._least_share() < _LEAST_SHARE_FOR_PRESOLVE:
            self.highs_options = {"presolve": "off"}

    def other_limits(self) -> list[tuple[Expression, float]]:
        limits = self.outages.layout.series_limits
        return [row for limit in limits for row in series_rows(self.devices, self.constraints.parent, limit)]

    def _least_share(self) -> float:
        """The smallest share of a fault, other than none, that any plan's devices may let through in series."""
        passing = self.constraints.layers.passing
        by_kind = passing.min(axis=1, where=passing > 0, initial=1.0)
        share = by_kind[self.devices.option_kinds].min(axis=1)
        for segment in range(1, len(share)):
            share[segment] *= share[self.constraints.parent[segment]]
        return float(share.min())

    def _add_temporary_faults(self, time_budget: TimeBudget) -> None:
        flows = TemporaryFlows(self.devices, self.outages)
        for segment in np.flatnonzero(self.outages.layout.temporary.rate).tolist():
            time_budget.check()
            for opens, price in flows.openings(segment):
                self.constraints.coefficient[opens] += price

    def _add_branch_faults(self, layer: int, segment: int, weight: float) -> None:
        if weight != 0:
            self.constraints.add_fault(layer, segment, weight)

    def _add_device_faults(self, layer: int, segment: int) -> None:
        """A device's own fault exists only if the plan puts, or leaves, that device there."""
        constraints = self.constraints
        short_weight = constraints.layers.short_weight[:, layer]
        open_weight = constraints.layers.open_weight[:, layer]
        for kind in np.flatnonzero(short_weight + open_weight):
            exists = self.devices.is_one_of(segment, np.arange(len(short_weight)) == kind)
            if exists == NEVER:
                continue
            if short_weight[kind] != 0:
                constraints.add_fault(layer, constraints.parent[segment], short_weight[kind], exists, broken=segment)
            else:
                constraints.add_open_fault(layer, segment, open_weight[kind], exists)


class PlacementModel(OutageModel):
    def __init__(self, evaluator: PlacementEvaluator, time_budget: TimeBudget) -> None:
        outages = linear_outages(evaluator)
        super().__init__(evaluator, outages, outages.layout.fault_weight, time_budget)
        self.is_exact = evaluator.linear

    def build_objective(self, objective: str) -> Expression:
        index = OBJECTIVES.index(objective)
        spending = self.priced(self.outages.layout.spending[..., index])
        return spending + self.constraints.objective_value(index) + self.outages.constant[index]
