"""Exact investment: local search for a start, and then the one MILP."""

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.investment.evaluator import InvestmentEvaluator
from optmodels.core.local_search import climb
from optmodels.core.solver import ExactSolver
from optmodels.investment.model import InvestmentModel


class ExactInvestment(ExactSolver):
    evaluator: InvestmentEvaluator

    def formulate(self, time_budget: TimeBudget) -> InvestmentModel:
        return InvestmentModel(self.evaluator, time_budget)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        climb(incumbent, time_budget.share(0.2))
        super().search(incumbent, time_budget)
