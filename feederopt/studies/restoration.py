"""In which order, and when, to bring cold load back."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.restoration.evaluator import RestorationEvaluator, restoration_evaluator
from evaluators.restoration.power_flow import COLLAPSE
from feederopt.report.blocks import Figure
from feederopt.report.charts import restoration as restoration_charts
from feederopt.studies.base import Study
from instances.arrays import Ints
from instances.case import Case, Rows
from instances.errors import Fault, listing, refuse
from instances.schema.restoration import PLAN

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver

_FIXED_INTERVAL_MINUTES = 30


class RestorationStudy(Study):
    name = "restoration"
    plan_schema = PLAN
    front_objectives = ("delay_minutes", "energy_kwh")
    easiest_to_cap = ("delay_minutes", "customer_minutes")
    evaluator: RestorationEvaluator

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.evaluator = restoration_evaluator(case)
        self.loads = [self.evaluator.feeder.network.loads.ids[load] for load in self.evaluator.event.waiting]
        parent = self.evaluator.circuit.parent
        self.at_source = (parent[parent] == parent) & (parent != np.arange(len(parent)))

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        return case.settings.restoration.failed_branch is not None

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        study = cls(case)
        step, longest = study.evaluator.event.step_minutes, study.evaluator.event.max_delay_minutes
        delays = dict(zip(rows.texts("load"), rows.numbers("delay_minutes"), strict=True))
        minutes = rows.numbers("delay_minutes")
        faults = rows.faults(~rows.frame["load"].isin(study.loads), "load", "was not waiting for the repair")
        faults += rows.faults(
            minutes % step != 0, "delay_minutes", f"is not a multiple of restoration.step_minutes, {step}"
        )
        faults += rows.faults(minutes > longest, "delay_minutes", f"is beyond restoration.max_delay_minutes, {longest}")
        if missing := [load for load in study.loads if load not in delays]:
            faults.append(Fault(f"gives no delay for the loads {listing(missing)}", rows.file))
        refuse(faults)
        return study, np.array([delays[load] // step for load in study.loads], dtype=np.int32)

    def exact_solver(self) -> "ExactSolver":
        with off_the_clock():
            from optmodels.restoration.solver import ExactRestoration
        return ExactRestoration(self.evaluator)

    def encoding(self) -> "Encoding":
        with off_the_clock():
            from heuristics.encodings.restoration import encoding
        return encoding(self.evaluator)

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        return [{"load": self.loads[decision], "delay_minutes": int(option) * self.evaluator.event.step_minutes}]

    def plan_table(self, plan: Ints) -> pd.DataFrame:
        rows = [row for load in np.argsort(plan, kind="stable").tolist() for row in self.option_rows(load, plan[load])]
        return pd.DataFrame(rows, columns=self.plan_schema.names)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        evaluator, circuit = self.evaluator, self.evaluator.circuit
        interval = min(_FIXED_INTERVAL_MINUTES, evaluator.event.max_delay_minutes // max(len(plan) - 1, 1))
        ways = {
            "single step": evaluator.idle(),
            f"every {interval} min": evaluator.at_intervals(interval),
            "this plan": evaluator.minutes(plan),
        }
        minutes = min(
            max(int(delays.max(initial=0)) for delays in ways.values()) + 180, evaluator.feeder.horizon_minutes
        )
        courses = []
        for way, delays in ways.items():
            voltage, kva, excess = evaluator.course(delays, minutes)
            figures = {
                "source_kva": kva[:, self.at_source].sum(axis=1),
                "highest_loading": (kva / circuit.limit_kva).max(axis=1),
                "lowest_voltage": voltage.min(axis=1),
            }
            solved = {name: np.where(excess < COLLAPSE, values, np.nan) for name, values in figures.items()}
            courses.append(pd.DataFrame({"restoration": way, "minute": np.arange(minutes)} | solved))
        k_factor = evaluator.event.k_factor[evaluator.minutes(plan)]
        pickups = pd.DataFrame({"load": self.loads, "delay_minutes": evaluator.minutes(plan), "k_factor": k_factor})
        return {
            "pickups": pickups.sort_values("delay_minutes", kind="stable"),
            "course": pd.concat(courses, ignore_index=True),
        }

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        circuit = self.evaluator.circuit
        return [
            restoration_charts.course(details["course"], circuit.limit_kva[self.at_source].sum(), circuit.min_voltage)
        ]
