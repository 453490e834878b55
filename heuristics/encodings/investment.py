"""Investment for heuristics: placement's genes, then renewal's."""

from evaluators.investment.evaluator import InvestmentEvaluator
from heuristics.encodings.placement import TreeEncoding


def encoding(evaluator: InvestmentEvaluator) -> TreeEncoding:
    return TreeEncoding(evaluator, evaluator.placement, evaluator.spending)
