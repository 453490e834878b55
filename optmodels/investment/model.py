"""Renewal and placement in one MILP: placement's model, with faults that a renewal takes away."""

import numpy as np

from evaluators.core.time_budget import TimeBudget
from evaluators.investment.evaluator import InvestmentEvaluator
from evaluators.placement.layout import OBJECTIVES
from instances.arrays import Floats
from optmodels.core.formulation import Expression
from optmodels.placement.linear_outages import linear_outages
from optmodels.placement.model import OutageModel


class InvestmentModel(OutageModel):
    evaluator: InvestmentEvaluator

    def __init__(self, evaluator: InvestmentEvaluator, time_budget: TimeBudget) -> None:
        super().__init__(evaluator, linear_outages(evaluator.placement), evaluator.fixed_weight, time_budget)
        self.is_exact = evaluator.placement.linear
        for_cost = np.where(np.array(OBJECTIVES) == "cost", 1.0, 0.0)
        for section, options in enumerate(evaluator.renewal.choices):
            time_budget.check()
            self._add_renewable_faults(section, evaluator.costed_rate[section, :options], for_cost)
            self._add_renewable_faults(section, evaluator.mean_rate[section, :options], 1 - for_cost)

    def _add_renewable_faults(self, section: int, rates: Floats, objectives: Floats) -> None:
        """A cable section's rate is a sum of steps. Each is a fault that exists under the options that reach it."""
        evaluator = self.evaluator
        decision = evaluator.problem.catalogue.span(evaluator.problem.renewal).start + section
        levels = np.unique(rates)
        for level, step in zip(levels, np.diff(levels, prepend=0.0), strict=True):
            exists = self.constraints.states.when(decision, tuple(np.flatnonzero(rates >= level).tolist()))
            for layer, weight in enumerate(evaluator.unit_weight[section] * step):
                if weight != 0:
                    self.constraints.add_fault(layer, int(evaluator.segment[section]), weight * objectives, exists)

    def build_objective(self, objective: str) -> Expression:
        spending = self.priced(self.evaluator.spending[..., self.evaluator.objectives.index(objective)])
        if objective not in OBJECTIVES:
            return spending
        return spending + self.constraints.objective_value(OBJECTIVES.index(objective))
