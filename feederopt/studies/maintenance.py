"""When to maintain what."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.limits import HOURS, TASKS, UNRELIABILITY
from feederopt.report.blocks import Figure
from feederopt.report.charts import maintenance as maintenance_charts
from feederopt.studies.base import Study
from instances.arrays import Ints
from instances.case import Case, Rows, optional
from instances.maintenance import problem as maintenance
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
        self.problem = maintenance.build_maintenance(case)
        self.evaluator = MaintenanceEvaluator(self.problem)

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        return super().applies_to(case) or optional(case, "assets") is not None

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        study = cls(case)
        return study, maintenance.read_plan(study.problem, rows)

    def exact_solver(self) -> "ExactSolver":
        with off_the_clock():
            from optmodels.maintenance.solver import ExactMaintenance
        return ExactMaintenance(self.evaluator)

    def encoding(self) -> "Encoding":
        with off_the_clock():
            from heuristics.encodings.maintenance import encoding
        return encoding(self.evaluator)

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        return self.problem.option_rows(decision, option)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        problem, evaluator = self.problem, self.evaluator
        vector, loads, months = (
            evaluator.quantities(plan),
            problem.network.loads,
            np.arange(1, problem.settings.months + 1),
        )
        figures = evaluator.layout.by_zone(vector)[:, evaluator.load_zone]
        fic = figures[TASKS] + figures[UNRELIABILITY]
        dic = figures[HOURS] + figures[UNRELIABILITY] * problem.settings.emergency_response_hours
        share, schedule = (loads.customers / (loads.customers.sum() or 1.0), plan.reshape(len(problem.type), -1))
        by_month = {
            "month": months,
            "tasks": np.count_nonzero(schedule, axis=0),
            "cost": problem.tasks.cost[problem.type[:, None], schedule].sum(axis=0),
            "crew_minutes": vector[months],
            "dec_hours": share @ dic,
            "fec": share @ fic,
        }
        by_load = {
            "load": np.repeat(np.array(loads.ids, dtype=object), len(months)),
            "month": np.tile(months, len(share)),
            "reliability": 1 - figures[UNRELIABILITY].ravel(),
            "min_reliability": np.repeat(
                np.where(problem.min_reliability > 0, problem.min_reliability, np.nan), len(months)
            ),
            "dic_hours": dic.ravel(),
            "fic": fic.ravel(),
        }
        rates = {
            "typical_rate": problem.typical_rate,
            "starting_rate": evaluator.assets.rate,
            "final_rate": evaluator.rates(plan)[:, -1],
        }
        return {
            "months": pd.DataFrame(by_month),
            "load_months": pd.DataFrame(by_load),
            "asset_rates": pd.DataFrame({"id": problem.asset_ids} | rates),
        }

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        problem = self.problem
        levels = problem.tasks.level[problem.type[:, None], plan.reshape(len(problem.type), -1)]
        return [
            maintenance_charts.calendar(problem.asset_ids, levels),
            maintenance_charts.crew_use(details["months"], problem.settings.crew_minutes_per_month),
            maintenance_charts.reliability(details["load_months"]),
        ]
