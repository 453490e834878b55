"""Exact cable renewal: price the limits, then solve the knapsack on the options of low reduced cost."""

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.renewal.evaluator import RenewalEvaluator
from optmodels.core.cut_loop import prove
from optmodels.core.solver import ExactSolver
from optmodels.renewal.lagrangian import Lagrangian
from optmodels.renewal.model import RenewalModel

_FIRST_SPARE_OPTIONS = 100  # beyond one for each section


class ExactRenewal(ExactSolver):
    evaluator: RenewalEvaluator

    def formulate(self, time_budget: TimeBudget) -> RenewalModel:
        return RenewalModel(self.evaluator)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        lagrangian = Lagrangian(self.evaluator, incumbent.goal)
        lagrangian.maximise()
        incumbent.offer(lagrangian.cheapest_plan())
        reduced_costs = lagrangian.reduced_costs()
        incumbent.raise_bound(reduced_costs.bound)
        for core in reduced_costs.widening_cores(incumbent, time_budget, _FIRST_SPARE_OPTIONS):
            model = RenewalModel(self.evaluator, [options.tolist() for options in core.kept])
            model.outside_bound = core.outside_bound
            prove(model, incumbent, time_budget)
            if core.outside_bound >= incumbent.upper:
                return  # No better plan lies outside this core.
