"""Switch and generator placement as one MILP."""

from functools import cache

import numpy as np
import pyomo.core as pyo

from evaluators.core.scoring import Evaluator
from evaluators.core.time_budget import TimeBudget
from evaluators.network.islands import covers
from evaluators.placement.evaluator import OBJECTIVES, PlacementEvaluator
from instances.arrays import Floats
from optmodels.core.formulation import Expression, Formulation, dot
from optmodels.placement.linear_outages import LinearOutages, linear_outages
from optmodels.placement.outage_constraints import NEVER, Chains

_MAX_CAPACITY_STEPS = 40


class OutageModel(Formulation):
    """The chains for every fault. The evaluator's first decisions must be those of the placement problem."""

    def __init__(
        self, evaluator: Evaluator, outages: LinearOutages, fault_weight: Floats, time_budget: TimeBudget
    ) -> None:
        super().__init__(evaluator)
        self.outages = outages
        self.model.capacity_step = pyo.VarList(domain=pyo.Binary)
        self.model.capacity = pyo.ConstraintList()
        self.chains = Chains(self, outages, cache(self._p_island))
        for layer, segment in np.ndindex(fault_weight.shape):
            time_budget.check()
            if weight := fault_weight[layer, segment]:
                self.chains.add_fault(layer, segment, weight)
            self._add_device_faults(layer, segment)

    def _add_device_faults(self, layer: int, segment: int) -> None:
        chains, layers = self.chains, self.chains.layers
        for kind in np.flatnonzero(layers.short_weight[:, layer] + layers.open_weight[:, layer]):
            exists = chains.holds(segment, np.arange(len(layers.bounds)) == kind)
            if exists == NEVER:
                continue
            if weight := layers.short_weight[kind, layer]:
                chains.add_fault(layer, chains.parent[segment], weight, exists, broken=segment)
            else:
                chains.add_open_fault(layer, segment, layers.open_weight[kind, layer], exists)

    def _p_island(self, segment: int) -> Expression:
        """Exact for one site. For several, it takes all generators to be up, which can only raise it."""
        generators = self.outages.layout.generators
        inside = np.flatnonzero((generators.segment >= segment) & (generators.segment < generators.stop[segment]))
        offers = [(int(generators.site[i]), generators.kva[i][generators.kva[i] > 0]) for i in inside]
        choices = [self.model.choose[site, option + 1] for site, kva in offers for option in range(len(kva))]
        sizes = np.concatenate([kva for _, kva in offers])
        peak_kw, islanding = generators.peak_below_kw[segment], generators.islanding
        if len(offers) == 1:
            return dot((covers(islanding, kva, peak_kw) * (1 - islanding.unavailability) for kva in sizes), choices)
        totals = np.zeros(1)
        for _, kva in offers:
            totals = np.unique(np.add.outer(totals, np.append(0.0, kva)))
            if len(totals) > 10_000:
                totals = np.append(0.0, np.linspace(sizes.min(), sum(kva.max() for _, kva in offers), 10_000))
                needs, reaches = totals[1:-1], totals[2:]
                break
        else:
            needs = reaches = totals[1:]
        chance, first = np.unique([covers(islanding, kva, peak_kw) for kva in reaches], return_index=True)
        groups = np.array_split(np.arange(len(chance)), min(len(chance), _MAX_CAPACITY_STEPS))
        steps = [self.model.capacity_step.add() for _ in groups]
        self.model.capacity.add(sum(steps) <= 1)
        self.model.capacity.add(dot((needs[first[group[0]]] for group in groups), steps) <= dot(sizes, choices))
        any_up = 1 - islanding.unavailability ** len(offers)
        return dot((chance[group[-1]] * any_up for group in groups), steps)


class PlacementModel(OutageModel):
    def __init__(self, evaluator: PlacementEvaluator, time_budget: TimeBudget) -> None:
        outages = linear_outages(evaluator)
        super().__init__(evaluator, outages, outages.layout.fault_weight, time_budget)
        self.is_exact = evaluator.linear

    def build_objective(self, objective: str) -> Expression:
        index = OBJECTIVES.index(objective)
        spending = self.priced(self.outages.layout.spending[..., index])
        return spending + self.chains.loss(index) + self.outages.constant[index]
