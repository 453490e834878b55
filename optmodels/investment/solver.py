"""Renewal and placement in one MILP: placement's chains, started from faults that a renewal takes away."""

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.investment.evaluator import InvestmentEvaluator
from evaluators.placement.evaluator import OBJECTIVES
from instances.arrays import Floats
from optmodels.core.formulation import Expression
from optmodels.core.local_search import climb
from optmodels.core.solver import ExactSolver
from optmodels.placement.linear_outages import linear_outages
from optmodels.placement.model import OutageModel


class InvestmentModel(OutageModel):
    def __init__(self, evaluator: InvestmentEvaluator, time_budget: TimeBudget) -> None:
        super().__init__(evaluator, linear_outages(evaluator.placement), evaluator.fixed_weight, time_budget)
        self.investment, self.is_exact = evaluator, evaluator.placement.linear
        is_cost = np.array(OBJECTIVES) == "cost"
        for number, options in enumerate(evaluator.renewal.choices):
            time_budget.check()
            self._add_renewable_faults(number, evaluator.costed_rate[number, :options], 1.0 * is_cost)
            self._add_renewable_faults(number, evaluator.mean_rate[number, :options], 1.0 - is_cost)

    def _add_renewable_faults(self, number: int, rates: Floats, objectives: Floats) -> None:
        """A rate is a sum of steps, each of which exists under the options that reach it."""
        evaluator, levels = self.investment, np.unique(rates)
        for level, step in zip(levels, np.diff(levels, prepend=0.0), strict=True):
            exists = self.chains.when(evaluator.sites + number, tuple(np.flatnonzero(rates >= level).tolist()))
            for layer, weight in enumerate(evaluator.unit_weight[number] * step):
                if weight:
                    self.chains.add_fault(layer, int(evaluator.section[number]), weight * objectives, exists)

    def build_objective(self, objective: str) -> Expression:
        spending = self.priced(self.investment.spending[..., self.evaluator.objectives.index(objective)])
        return spending + (self.chains.loss(OBJECTIVES.index(objective)) if objective in OBJECTIVES else 0.0)


class ExactInvestment(ExactSolver):
    evaluator: InvestmentEvaluator

    def formulate(self, time_budget: TimeBudget) -> InvestmentModel:
        return InvestmentModel(self.evaluator, time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        climb(incumbent, time_budget.share(0.2))
        super().search(incumbent, time_budget)
