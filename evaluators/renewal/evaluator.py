"""Scores batches of renewal plans. A plan is each section's option."""

import numpy as np

from evaluators.core.jit import kernel
from evaluators.core.scoring import Evaluator, Scores, limits_given
from instances.arrays import Floats, Ints
from instances.renewal.problem import RenewalProblem


@kernel
def summed(table: Floats, plans: Ints) -> Floats:
    """For each plan, the sum of `table[decision, option]` over its choices."""
    totals = np.zeros((len(plans), table.shape[2]))
    for p in range(len(plans)):
        for decision in range(plans.shape[1]):
            for column in range(table.shape[2]):
                totals[p, column] += table[decision, plans[p, decision], column]
    return totals


class RenewalEvaluator(Evaluator):
    objectives = ("failures_avoided", "length_m", "capex")
    maximised = ("failures_avoided",)

    def __init__(self, problem: RenewalProblem) -> None:
        settings = problem.settings
        self.problem = problem
        self.choices = problem.choices
        self.failures = problem.by_option([offer.yearly_failures.sum(axis=1).round(9) for offer in problem.offers])
        more_failures = self.failures - self.failures[:, :1]  # the failures avoided, negated so as to be minimised
        self.table = np.stack((more_failures, problem.length_m, problem.capex), axis=-1)  # by option and objective
        least = settings.min_failures_avoided
        self.limits = limits_given(
            ("renewal.budget_m", "length_m", settings.budget_m),
            ("renewal.budget", "capex", settings.budget),
            ("renewal.min_failures_avoided", "failures_avoided", None if least is None else -least),
        )

    def measure(self, plans: Ints) -> Scores:
        return Scores(summed(self.table, plans), np.zeros(len(plans)))
