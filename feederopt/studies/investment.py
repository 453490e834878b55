"""Renewal and remote control, chosen together."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.investment.evaluator import InvestmentEvaluator
from evaluators.placement.assessment import Assessment, feeder_table
from evaluators.renewal.options import build_renewal
from feederopt.report.blocks import Figure
from feederopt.report.charts import cables as cable_charts
from feederopt.report.charts import common as charts
from feederopt.report.charts.diagram import diagrams
from feederopt.studies.base import Study
from feederopt.studies.offers import advice_on_lost_protection, advice_on_other_ends, devices_on_offer
from feederopt.studies.placement import require_outage_cost, substation_tables
from feederopt.studies.renewal import renewal_table
from instances.arrays import Ints
from instances.case import Case, Rows
from instances.errors import counted, refuse
from instances.investment.problem import build_investment
from instances.placement.plans import from_plan
from instances.placement.problem import PlacementProblem, build_placement
from instances.renewal.problem import read_plan
from instances.schema.investment import PLAN

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver


class InvestmentStudy(Study):
    name = "investment"
    plan_schema = PLAN
    front_objectives = ("capex", "ens_kwh")
    easiest_to_cap = (
        "capex",
        "length_m",
        "devices",
        "renewal_capex",
        "device_capex",
        "saifi",
        "saidi",
        "maifi",
        "ens_kwh",
    )
    evaluator: InvestmentEvaluator

    def __init__(self, case: Case, sites: PlacementProblem | None = None) -> None:
        super().__init__(case)
        self.problem = build_investment(case, sites or build_placement(case), build_renewal(case))
        self.evaluator = InvestmentEvaluator(self.problem)

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        is_device = rows.frame["device"].notna()
        is_renewal = rows.frame["section"].notna()
        refuse(rows.faults(is_device == is_renewal, "device", "a row needs either a device or a section"))
        sites, devices = from_plan(case, rows.where(is_device))
        study = cls(case, sites)
        return study, np.append(devices, read_plan(study.problem.renewal, rows.where(is_renewal)))

    def check_objectives(self, objectives: tuple[str, ...]) -> None:
        require_outage_cost(self.case, objectives)

    def on_offer(self) -> list[str]:
        sections = counted(len(self.problem.renewal.offers), "cable section")
        return [f"On offer: {devices_on_offer(self.case, self.problem.placement)}; renewal of {sections}."]

    def advice(self, plan: Ints) -> list[str]:
        def evaluator_of(sites: PlacementProblem) -> InvestmentEvaluator:
            return InvestmentEvaluator(replace(self.problem, placement=sites))

        other_ends = advice_on_other_ends(self.case, self.problem.placement, plan, self.objective, evaluator_of)
        return advice_on_lost_protection(self.problem.placement, plan) + other_ends

    def exact_solver(self) -> "ExactSolver":
        with off_the_clock():
            from optmodels.investment.solver import ExactInvestment
        return ExactInvestment(self.evaluator)

    def encoding(self) -> "Encoding":
        with off_the_clock():
            from heuristics.encodings.investment import encoding
        return encoding(self.evaluator)

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        return self.problem.catalogue.option_rows(decision, option)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        problem = self.problem
        evaluator = self.evaluator
        discount = problem.placement.present_value.discount
        courses = {"before": evaluator.yearly(evaluator.idle()), "after": evaluator.yearly(plan)}
        costs = pd.DataFrame(
            {name: discount @ course[["outage_cost", "capex", "opex"]] for name, course in courses.items()}
        )
        loads = Assessment(problem.renewed(plan), problem.placement_part(plan), markov=False).loads()
        tables = {
            "costs": costs.rename_axis("part").reset_index(),
            "renewals": renewal_table(evaluator.renewal, problem.renewal_part(plan)),
            "yearly": courses["after"],
            "yearly_before": courses["before"],
            "feeders": feeder_table(self.problem.placement, loads),
            "loads": loads,
        }
        return tables | substation_tables(self.problem.placement, plan)

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        from optmodels.investment.cost_surface import cost_surface

        problem = self.problem
        values = self.evaluator.values(plan)
        devices = problem.placement_part(plan)
        renewed = problem.branch[problem.renewal_part(plan) > 0]
        # The problem of a user's plan offers only that plan's devices, and the surface needs the case's candidates.
        whole = self if len(problem.placement.device_offers) > values["devices"] else InvestmentStudy(self.case)
        surface = cost_surface(whole.evaluator, int(values["devices"]), values["length_m"])
        return [
            *diagrams(self.case, problem.placement, devices, details["loads"], details["feeders"], renewed),
            charts.cost_breakdown(details["costs"]),
            cable_charts.yearly_course(details["yearly_before"], details["yearly"]),
            *([cable_charts.cost_surface(surface, values)] if len(surface) else []),
            cable_charts.failures_by_section(details["renewals"]),
        ]
