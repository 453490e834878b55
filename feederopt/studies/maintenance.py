"""When to maintain what."""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from feederopt.report.blocks import Figure
from feederopt.report.charts import maintenance as maintenance_charts
from feederopt.studies.base import Study, Use
from feederopt.studies.limits import tasks_per_asset
from instances.arrays import Floats, Ints
from instances.case import Case, Rows, optional
from instances.maintenance import plans
from instances.maintenance.problem import build_maintenance
from instances.schema.maintenance import PLAN, Maintenance

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver


class MaintenanceStudy(Study):
    name = "maintenance"
    plan_schema = PLAN
    front_objectives = ("cost", "unreliability")
    easiest_to_cap = ("cost", "fec")
    limit_settings = tuple(
        f"maintenance.{name}" for name in Maintenance.model_fields if name.startswith(("budget", "crew_", "max_"))
    )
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

    def limits_used(self, plan: Ints) -> list[Use]:
        schedule = self.evaluator.schedule(plan)
        uses = super().limits_used(plan) + self._tightest_rows(plan)
        uses += tasks_per_asset(self.problem, np.count_nonzero(schedule, axis=1))
        due = self.problem.renew_by_month
        if count := int(np.count_nonzero(due > 0)):
            is_top = schedule == self.evaluator.level_counts[:, None] - 1
            in_time = (is_top & (np.arange(schedule.shape[1]) < due[:, None])).any(axis=1).sum()
            uses.append(Use("life_years", in_time, count, is_floor=True, scope="assets renewed in time"))
        return uses

    def _tightest_rows(self, plan: Ints) -> list[Use]:
        """For each limit that holds by month or by load."""
        vector = self.evaluator.quantities(plan)
        by_name: dict[str, list[tuple[float, float]]] = {}
        for row in self.evaluator.limit_rows:
            by_name.setdefault(row.name, []).append((float(row.coefficients @ vector[row.columns]), row.most))
        uses = []
        for name, pairs in by_name.items():
            value, most = max(pairs, key=lambda pair: pair[0] - pair[1])
            if name == "min_reliability":  # The rows cap a hazard, but the user gave a reliability.
                uses.append(Use(name, math.exp(-value), math.exp(-most), is_floor=True, scope="at worst"))
            else:
                uses.append(Use(name, value, most, scope="at worst"))
        return uses

    def context(self, plan: Ints) -> dict[str, pd.DataFrame]:
        """`continuity` has FEC and DEC over the horizon, with the part of them that the plan's own work causes."""
        _, before = self._continuity(self.evaluator.idle())
        planned, after = self._continuity(plan)
        table = pd.DataFrame({"index": ["fec", "dec_hours"], "before": before, "after": after, "planned": planned})
        return super().context(plan) | {"continuity": table}

    def _continuity(self, plan: Ints) -> tuple[Floats, Floats]:
        """FEC and DEC: of planned work, and in all."""
        totals = self.evaluator.layout.named(self.evaluator.quantities(plan))
        customers = self.problem.network.loads.customers
        interruptions, hours, faults = (
            customers @ by_zone[self.evaluator.load_zone].sum(axis=1) / (customers.sum() or 1.0)
            for by_zone in (totals.planned_interruptions, totals.planned_hours, totals.unreliability)
        )
        planned = np.array([interruptions, hours])
        return planned, planned + faults * np.array([1, self.problem.settings.emergency_response_hours])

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
