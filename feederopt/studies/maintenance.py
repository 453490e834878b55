"""When to maintain what."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from feederopt.report.blocks import Figure
from feederopt.report.charts import maintenance as maintenance_charts
from feederopt.studies.base import Study
from instances.arrays import Floats, Ints
from instances.case import Case, Rows, optional
from instances.maintenance import plans
from instances.maintenance.problem import build_maintenance
from instances.schema.maintenance import PLAN

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver


class MaintenanceStudy(Study):
    name = "maintenance"
    plan_schema = PLAN
    front_objectives = ("cost", "unreliability")
    easiest_to_cap = ("cost", "fec")
    evaluator: MaintenanceEvaluator

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.problem = build_maintenance(case)
        self.evaluator = MaintenanceEvaluator(self.problem)

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        return super().applies_to(case) or optional(case, "assets") is not None

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        study = cls(case)
        return study, plans.read_plan(study.problem, rows)

    def exact_solver(self) -> "ExactSolver":
        with off_the_clock():
            from optmodels.maintenance.solver import ExactMaintenance
        return ExactMaintenance(self.evaluator)

    def encoding(self) -> "Encoding":
        with off_the_clock():
            from heuristics.encodings.maintenance import encoding
        return encoding(self.evaluator)

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        return plans.option_rows(self.problem, decision, option)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        problem = self.problem
        totals = self.evaluator.layout.named(self.evaluator.quantities(plan))
        load_zone = self.evaluator.load_zone
        unreliability = totals.unreliability[load_zone]
        fic = totals.planned_interruptions[load_zone] + unreliability
        dic_hours = totals.planned_hours[load_zone] + unreliability * problem.settings.emergency_response_hours
        return {
            "months": self._month_table(plan, totals.crew_minutes, fic, dic_hours),
            "load_months": self._load_month_table(1 - unreliability, fic, dic_hours),
            "asset_rates": self._rate_table(plan),
        }

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        problem = self.problem
        levels = problem.tasks.level[problem.type[:, None], self.evaluator.schedule(plan)]
        return [
            maintenance_charts.calendar(problem.asset_ids, levels),
            maintenance_charts.crew_use(details["months"], problem.settings.crew_minutes_per_month),
            maintenance_charts.reliability(details["load_months"]),
        ]

    def _month_table(self, plan: Ints, crew_minutes: Floats, fic: Floats, dic_hours: Floats) -> pd.DataFrame:
        problem = self.problem
        schedule = self.evaluator.schedule(plan)
        customers = problem.network.loads.customers
        customer_shares = customers / (customers.sum() or 1.0)
        columns = {
            "month": np.arange(1, problem.settings.months + 1),
            "tasks": np.count_nonzero(schedule, axis=0),
            "cost": problem.tasks.cost[problem.type[:, None], schedule].sum(axis=0),
            "crew_minutes": crew_minutes,
            "dec_hours": customer_shares @ dic_hours,
            "fec": customer_shares @ fic,
        }
        return pd.DataFrame(columns)

    def _load_month_table(self, reliability: Floats, fic: Floats, dic_hours: Floats) -> pd.DataFrame:
        load_count, month_count = reliability.shape
        min_reliability = np.where(self.problem.min_reliability > 0, self.problem.min_reliability, np.nan)
        columns = {
            "load": np.repeat(np.array(self.problem.network.loads.ids, dtype=object), month_count),
            "month": np.tile(np.arange(1, month_count + 1), load_count),
            "reliability": reliability.ravel(),
            "min_reliability": np.repeat(min_reliability, month_count),
            "dic_hours": dic_hours.ravel(),
            "fic": fic.ravel(),
        }
        return pd.DataFrame(columns)

    def _rate_table(self, plan: Ints) -> pd.DataFrame:
        columns = {
            "id": self.problem.asset_ids,
            "typical_rate": self.problem.typical_rate,
            "starting_rate": self.evaluator.assets.rate,
            "final_rate": self.evaluator.rates(plan)[:, -1],
        }
        return pd.DataFrame(columns)
