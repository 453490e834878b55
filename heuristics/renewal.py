"""Renewal for heuristics: one gene for each section."""

from evaluators.renewal import RenewalEvaluator
from heuristics.encoding import Purchases


def encoding(evaluator: RenewalEvaluator) -> Purchases:
    return Purchases(evaluator, evaluator.table)
