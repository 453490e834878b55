"""Where switches and generators go."""

from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.placement.assessment import Assessment, feeder_table
from evaluators.placement.evaluator import PlacementEvaluator
from feederopt.report.blocks import Figure
from feederopt.report.charts import common as charts
from feederopt.report.map.state import network_state
from feederopt.studies.base import Study, Use
from feederopt.studies.limits import devices_in_series
from feederopt.studies.offers import advice_on_lost_protection, advice_on_other_ends, devices_on_offer, free_purchases
from feederopt.studies.spending import spending_tables
from instances.arrays import Ints
from instances.case import Case, Rows, optional, setting_fault
from instances.errors import Fault, InputError
from instances.network.coordination import KINDS_IN_SERIES
from instances.offers import total
from instances.placement.plans import among_offers, from_plan
from instances.placement.problem import PlacementProblem, build_placement
from instances.schema.placement import PLAN
from instances.views import NetworkState

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver


class PlacementStudy(Study):
    name = "placement"
    plan_schema = PLAN
    front_objectives = ("capex", "ens_kwh")
    easiest_to_cap = ("capex", "devices", "saifi", "saidi", "maifi", "ens_kwh")
    limit_settings = tuple(
        f"placement.{name}"
        for name in ("budget", "max_devices", "max_saidi", "max_saifi", "max_maifi", *KINDS_IN_SERIES)
    )
    evaluator: PlacementEvaluator

    def __init__(self, case: Case, problem: PlacementProblem | None = None) -> None:
        super().__init__(case)
        self.problem = problem or build_placement(case)
        self.evaluator = PlacementEvaluator(self.problem)

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        problem, plan = from_plan(case, rows)
        return cls(case, problem), plan

    def among_offers(self, rows: Rows) -> Ints:
        return among_offers(self.case, self.problem, rows)

    def check_objectives(self, objectives: tuple[str, ...]) -> None:
        require_outage_cost(self.case, objectives)

    def on_offer(self) -> list[str]:
        return [f"On offer: {devices_on_offer(self.case, self.problem)}."]

    def advice(self, plan: Ints) -> list[str]:
        other_ends = advice_on_other_ends(self.case, self.problem, plan, self.objective, PlacementEvaluator)
        return advice_on_lost_protection(self.problem, plan) + other_ends

    def limits_used(self, plan: Ints) -> list[Use]:
        return super().limits_used(plan) + devices_in_series(self.problem, plan)

    def doubts(self, plan: Ints) -> list[Fault]:
        return free_purchases(self.case, self.problem, plan, self.objective, self.evaluator)

    def exact_solver(self) -> "ExactSolver":
        with off_the_clock():
            from optmodels.placement.solver import ExactPlacement
        return ExactPlacement(self.evaluator)

    def encoding(self) -> "Encoding":
        with off_the_clock():
            from heuristics.encodings.placement import encoding
        return encoding(self.evaluator)

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        return self.problem.catalogue.option_rows(decision, option)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        before, after = (Assessment(self.problem, p, self.evaluator.markov) for p in (self.evaluator.idle(), plan))
        indices = pd.DataFrame({"before": before.indices(), "after": after.indices()})
        factors = self.problem.present_value
        costs = indices.loc[["customer_loss", "operator_loss", "society_loss"]] * factors.outage
        costs.loc["investment"] = 0.0, total(self.problem.catalogue.capex, plan) * factors.capital
        costs.loc["upkeep"] = 0.0, total(self.problem.catalogue.opex_per_year, plan) * factors.upkeep
        loads = after.loads()
        tables = {
            "costs": costs.rename_axis("part").reset_index(),
            "indices": indices.rename_axis("index").reset_index(),
            "feeders": feeder_table(self.problem, loads),
            "loads": loads,
            "branch_ranking": after.branches(),
        }
        spending = spending_tables(self, self.problem, self.problem.catalogue, self.problem.points_of, plan)
        return spending | tables | substation_tables(self.problem, plan)

    def network_state(self, plan: Ints) -> NetworkState:
        return network_state(self.problem, plan, self.evaluator.markov)

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        return [charts.cost_breakdown(details["costs"])]


def require_outage_cost(case: Case, objectives: tuple[str, ...]) -> None:
    """With free outages, the cheapest plan would be to do nothing: an answer that only hides the omission."""
    stated = any(name.endswith("cost_per_kwh") for name in case.settings.economics.model_fields_set)
    limits = case.settings.placement
    capped = any(cap is not None for cap in (limits.max_saidi, limits.max_saifi, limits.max_maifi))
    if objectives == ("cost",) and not (stated or capped or optional(case, "sectors") or optional(case, "damage")):
        raise InputError(setting_fault(case, "economics.outage_cost_per_kwh", "is needed to minimise cost"))


def substation_tables(problem: PlacementProblem, plan: Ints) -> dict[str, pd.DataFrame]:
    if (substations := problem.substations) is None:
        return {}
    tables = {"substation_weights": pd.DataFrame({"id": substations.nodes, "weight": substations.weight})}
    if automated := problem.automated(plan):
        tables["automated"] = pd.DataFrame(automated, columns=["substation", "device"])
    if substations.criteria:
        criteria = pd.DataFrame(substations.criteria.items(), columns=["criterion", "weight"])
        tables["criteria_weights"] = criteria.assign(consistency_ratio=substations.consistency_ratio)
    return tables
