"""Investment for heuristics: placement's genes, then renewal's."""

from evaluators.investment import InvestmentEvaluator
from heuristics.placement import TreeEncoding


def encoding(evaluator: InvestmentEvaluator) -> TreeEncoding:
    return TreeEncoding(evaluator, evaluator.placement, evaluator.spending)
