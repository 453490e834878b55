"""Which metres of cable to renew."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.renewal.evaluator import RenewalEvaluator
from evaluators.renewal.options import build_renewal
from feederopt.report.blocks import Figure
from feederopt.report.charts import cables as cable_charts
from feederopt.studies.base import Study
from instances.arrays import Ints
from instances.case import Case, Rows, optional
from instances.renewal import problem as renewal
from instances.schema.renewal import PLAN

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver


class RenewalStudy(Study):
    name = "renewal"
    plan_schema = PLAN
    front_objectives = ("length_m", "failures_avoided")
    maximised = RenewalEvaluator.maximised
    front_points = 200
    easiest_to_cap = ("length_m", "capex")
    limit_settings = ("renewal.budget_m", "renewal.budget", "renewal.min_failures_avoided")
    evaluator: RenewalEvaluator

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.problem = build_renewal(case)
        self.evaluator = RenewalEvaluator(self.problem)

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        return super().applies_to(case) or optional(case, "renewal_options") is not None

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        study = cls(case)
        return study, renewal.read_plan(study.problem, rows)

    def among_offers(self, rows: Rows) -> Ints:
        return renewal.read_plan(self.problem, rows)

    def exact_solver(self) -> "ExactSolver":
        with off_the_clock():
            from optmodels.renewal.solver import ExactRenewal
        return ExactRenewal(self.evaluator)

    def encoding(self) -> "Encoding":
        with off_the_clock():
            from heuristics.encodings.renewal import encoding
        return encoding(self.evaluator)

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        return self.problem.option_rows(decision, option)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        return {"renewals": renewal_table(self.evaluator, plan)}

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        return [cable_charts.failures_by_section(details["renewals"])]


def renewal_table(evaluator: RenewalEvaluator, plan: Ints) -> pd.DataFrame:
    problem = evaluator.problem
    taken = np.arange(len(plan)), plan
    table = pd.DataFrame(
        {
            "section": [offer.section for offer in problem.offers],
            "length_m": problem.length_m[taken],
            "capex": problem.capex[taken],
            "failures_before": evaluator.failures[:, 0],
            "failures_after": evaluator.failures[taken],
        }
    )
    if problem.offers[0].stretches:
        table["metres"] = [offer.stretches[option] for offer, option in zip(problem.offers, plan, strict=True)]
    return table
