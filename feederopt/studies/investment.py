"""Every kind of purchase, chosen together under one budget."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.core.scoring import Violation
from evaluators.investment.evaluator import InvestmentEvaluator
from evaluators.investment.offers import offered, schedules_as_good
from evaluators.placement.assessment import Assessment, feeder_table
from evaluators.renewal.evaluator import RenewalEvaluator
from feederopt.report.blocks import Figure
from feederopt.report.charts import cables as cable_charts
from feederopt.report.charts import common as charts
from feederopt.report.map.state import network_state
from feederopt.studies.base import Study, Use
from feederopt.studies.limits import devices_in_series, tasks_per_asset
from feederopt.studies.offers import advice_on_lost_protection, advice_on_other_ends, devices_on_offer, free_purchases
from feederopt.studies.placement import PlacementStudy, require_outage_cost, substation_tables
from feederopt.studies.renewal import RenewalStudy, renewal_table
from feederopt.studies.spending import spending_tables
from instances.arrays import Ints
from instances.case import Case, Rows, optional, setting_fault
from instances.errors import Fault, InputError, counted
from instances.investment.fault_offers import MAINTENANCE
from instances.investment.plans import read_measures_and_ties, rows_by_kind
from instances.maintenance.problem import build_maintenance
from instances.placement.plans import among_offers, from_plan
from instances.placement.problem import PlacementProblem, bare_network, with_offers
from instances.renewal.problem import RenewalProblem, read_plan
from instances.schema.investment import PLAN
from instances.views import NetworkState

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver

_SCOPES = {"placement.budget": "devices and generators only", "renewal.budget": "cable only"}


class InvestmentStudy(Study):
    name = "investment"
    plan_schema = PLAN
    front_objectives = ("capex", "ens_kwh")
    easiest_to_cap = (
        "totex",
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
    limit_settings = (
        "investment.budget",
        "investment.totex_budget",
        *PlacementStudy.limit_settings,
        *RenewalStudy.limit_settings,
    )
    rare_columns = Study.rare_columns | {"measure", "tie", "option", "asset", "month", "level"}
    evaluator: InvestmentEvaluator

    def __init__(self, case: Case, sites: PlacementProblem | None = None, tasks: Rows | None = None) -> None:
        """`sites` and `tasks` are those of a user's plan."""
        super().__init__(case)
        self.problem, self.renewal = offered(case, sites or with_offers(case), tasks)
        if sites is None and len(self.problem.catalogue) == 0:
            message = "is needed, or else a table of generators, renewal_options, measures or tie_options"
            raise InputError(setting_fault(case, "placement.devices", message))
        self.evaluator = InvestmentEvaluator(self.problem)

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        has_offers = bool(optional(case, "measures") or optional(case, "tie_options"))
        return super().applies_to(case) or (has_offers and case.settings.placement.method == "analytic")

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        by_kind = rows_by_kind(rows)
        sites, devices = from_plan(case, by_kind["device"])
        study = cls(case, sites, by_kind["asset"])
        faults = study.problem.faults
        return study, study._plan(by_kind, devices, faults.choices[faults.kind == MAINTENANCE] - 1)

    def among_offers(self, rows: Rows) -> Ints:
        by_kind = rows_by_kind(rows)
        devices = among_offers(self.case, self.problem.placement, by_kind["device"])
        return self._plan(by_kind, devices, schedules_as_good(self.case, self.problem, by_kind["asset"]))

    def _plan(self, by_kind: dict[str, Rows], devices: Ints, schedules: Ints) -> Ints:
        problem = self.problem
        plan = self.evaluator.idle()
        problem.placement_part(plan)[:] = devices
        no_sections = RenewalProblem([], np.zeros(0), self.case.settings.renewal)
        problem.renewal_part(plan)[:] = read_plan(self.renewal or no_sections, by_kind["section"])
        problem.catalogue.part(plan, problem.faults)[problem.faults.kind == MAINTENANCE] = schedules
        read_measures_and_ties(problem, by_kind, plan)
        return plan

    def check_objectives(self, objectives: tuple[str, ...]) -> None:
        require_outage_cost(self.case, objectives)

    def on_offer(self) -> list[str]:
        sections, measures, assets = np.bincount(self.problem.faults.kind, minlength=3).tolist()
        ties = len(self.problem.ties)
        parts = [
            devices_on_offer(self.case, self.problem.placement),
            sections and f"renewal of {counted(sections, 'cable section')}",
            measures and f"measures on {counted(measures, 'branch', 'branches')}",
            ties and f"options for {counted(ties, 'tie')}",
            assets and f"maintenance of {counted(assets, 'asset')}",
        ]
        sentences = [f"On offer: {'; '.join(map(str, filter(None, parts)))}."]
        if assets:
            sentences.append(
                "The maintenance budget, crew hours, ends of life, continuity limits and planned interruptions are "
                "left out here."
            )
        return sentences

    def advice(self, plan: Ints) -> list[str]:
        def evaluator_of(sites: PlacementProblem) -> InvestmentEvaluator:
            return InvestmentEvaluator(replace(self.problem, placement=sites))

        other_ends = advice_on_other_ends(self.case, self.problem.placement, plan, self.objective, evaluator_of)
        return advice_on_lost_protection(self.problem.placement, plan) + other_ends + self._advice_on_calendar(plan)

    def _advice_on_calendar(self, plan: Ints) -> list[str]:
        faults = self.problem.faults
        per_year = faults.options.opex_per_year[self.problem.fault_rows(plan)[faults.kind == MAINTENANCE]].sum()
        if not per_year:
            return []
        budget = math.ceil(round(per_year * self.case.settings.maintenance.months / 12, 6))
        return [
            f"This plan funds {per_year:,.0f} a year of maintenance. The maintenance study does not know that: "
            f"for a calendar within that sum, solve it with --set maintenance.budget={budget}."
        ]

    def limits_used(self, plan: Ints) -> list[Use]:
        uses = [self._as_set(use) for use in super().limits_used(plan)]
        uses += devices_in_series(self.problem.placement, plan)
        if self.case.settings.investment.maintenance:
            faults = self.problem.faults
            rows = self.problem.fault_rows(plan)[faults.kind == MAINTENANCE]
            tasks_done = np.array([len(faults.plan_rows[row]) for row in rows])
            uses += tasks_per_asset(build_maintenance(self.case), tasks_done)
        return uses

    def _as_set(self, use: Use) -> Use:
        name, value, allowed, *_ = self.evaluator.as_set(Violation(use.limit, use.value, use.allowed))
        return Use(name, value, allowed, is_floor=name == "renewal.min_failures_avoided", scope=_SCOPES.get(name, ""))

    def context(self, plan: Ints) -> dict[str, pd.DataFrame]:
        """`baseline` sets the indices of doing nothing beside those of the branches' own rates, if they can differ."""
        settings = self.case.settings
        if self.renewal is None and not settings.investment.maintenance:
            return super().context(plan)
        today = Assessment(bare_network(self.case), np.zeros(0, np.int32), markov=False).system()
        before = self.evaluator.values(self.evaluator.idle())
        rows = [(name, today[name], before[name]) for name in ("saidi", "saifi", "ens_kwh")]
        return super().context(plan) | {"baseline": pd.DataFrame(rows, columns=["index", "today", "before"])}

    def doubts(self, plan: Ints) -> list[Fault]:
        return free_purchases(self.case, self.problem.placement, plan, self.objective, self.evaluator)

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

    def table_of(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = super().table_of(rows)
        return table.astype({"month": "Int64", "level": "Int64"}) if "month" in table else table

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        problem = self.problem
        evaluator = self.evaluator
        discount = problem.placement.present_value.discount
        courses = {"before": evaluator.yearly(evaluator.idle()), "after": evaluator.yearly(plan)}
        costs = pd.DataFrame(
            {name: discount @ course[["outage_cost", "capex", "opex"]] for name, course in courses.items()}
        )
        built = Assessment(*problem.built(plan), markov=False)
        loads = built.loads()
        tables = spending_tables(self, problem.placement, problem.catalogue, problem.points_of, plan)
        tables["costs"] = costs.rename_axis("part").reset_index()
        if self.renewal is not None:
            tables["renewals"] = renewal_table(RenewalEvaluator(self.renewal), problem.renewal_part(plan))
        tables |= {
            "yearly": courses["after"],
            "yearly_before": courses["before"],
            "feeders": feeder_table(self.problem.placement, loads),
            "loads": loads,
            "branch_ranking": built.branches(),
        }
        return tables | substation_tables(self.problem.placement, plan)

    def network_state(self, plan: Ints) -> NetworkState:
        return network_state(*self.problem.built(plan))

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        figures = [
            charts.cost_breakdown(details["costs"]),
            cable_charts.yearly_course(details["yearly_before"], details["yearly"]),
        ]
        if self.renewal is not None:
            figures += [*self._cost_surface(self.renewal, plan), cable_charts.failures_by_section(details["renewals"])]
        return figures

    def _cost_surface(self, renewal: RenewalProblem, plan: Ints) -> list[Figure]:
        """Its axes are devices and renewal, so it is drawn only where nothing else is on offer."""
        from optmodels.investment.cost_surface import cost_surface

        if len(self.problem.faults) + len(self.problem.ties) > len(renewal):
            return []
        values = self.evaluator.values(plan)
        # The problem of a user's plan offers only that plan's devices, and the surface needs the case's candidates.
        whole = self if len(self.problem.placement.device_offers) > values["devices"] else InvestmentStudy(self.case)
        surface = cost_surface(whole.evaluator, renewal, int(values["devices"]), values["length_m"])
        return [cable_charts.cost_surface(surface, values)] if len(surface) else []
