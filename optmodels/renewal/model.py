"""Cable renewal as a multiple-choice knapsack.

    choose[section, option]    is 1 if that length of the section is renewed
    one_option                 lets each section take at most one length
    objective_value[name]      sums the failures avoided, the metres or the capex of the lengths taken

The budgets and the least number of failures to avoid are caps on those sums, which `Formulation` adds.
"""

from collections.abc import Sequence

from evaluators.renewal.evaluator import RenewalEvaluator
from optmodels.core.formulation import Expression, Formulation


class RenewalModel(Formulation):
    def __init__(self, evaluator: RenewalEvaluator, options: Sequence[Sequence[int]] | None = None) -> None:
        super().__init__(evaluator, options)
        self.table = evaluator.table  # by section, option and objective

    def build_objective(self, objective: str) -> Expression:
        return self.priced(self.table[..., self.evaluator.objectives.index(objective)])
