"""Investment for heuristics: placement's genes, then one for each other decision."""

from evaluators.investment.evaluator import InvestmentEvaluator
from heuristics.encodings.placement import TreeEncoding
from instances.arrays import Ints


class InvestmentEncoding(TreeEncoding):
    evaluator: InvestmentEvaluator

    def points_of(self, decision: int) -> tuple[Ints, bool]:
        problem = self.evaluator.problem
        return problem.points_of(decision, 1), problem.catalogue.locate(decision)[0] is not problem.faults


def encoding(evaluator: InvestmentEvaluator) -> InvestmentEncoding:
    return InvestmentEncoding(evaluator, evaluator.placement)
