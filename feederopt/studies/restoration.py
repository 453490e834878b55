"""In which order, and when, to bring cold load back."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evaluators.core.compiling import off_the_clock
from evaluators.restoration.evaluator import RestorationEvaluator, restoration_evaluator
from evaluators.restoration.power_flow import COLLAPSE
from feederopt.report.blocks import Figure
from feederopt.report.charts import restoration as restoration_charts
from feederopt.studies.base import Study, Use
from instances.arrays import Ints
from instances.case import Case, Rows
from instances.errors import Fault, listing, refuse
from instances.schema.restoration import PLAN

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver

_FIXED_INTERVAL_MINUTES = 30  # of the staged pickup that a plan is shown beside
_MINUTES_SHOWN_AFTER_LAST_PICKUP = 180


class RestorationStudy(Study):
    name = "restoration"
    plan_schema = PLAN
    front_objectives = ("delay_minutes", "energy_kwh")
    easiest_to_cap = ("delay_minutes", "customer_minutes")
    limit_settings = ("restoration.overload", "restoration.min_voltage", "restoration.max_delay_minutes")
    evaluator: RestorationEvaluator

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.evaluator = restoration_evaluator(case)
        load_ids = self.evaluator.problem.network.loads.ids
        self.loads = [load_ids[load] for load in self.evaluator.event.waiting]
        parent = self.evaluator.circuit.parent
        is_source = parent == np.arange(len(parent))
        self.next_to_source = is_source[parent] & ~is_source  # by node

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        return case.settings.restoration.failed_branch is not None

    @classmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        study = cls(case)
        step = study.evaluator.event.step_minutes
        longest = study.evaluator.event.max_delay_minutes
        minutes = rows.numbers("delay_minutes")
        delays = dict(zip(rows.texts("load"), minutes, strict=True))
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
        in_order_of_pickup = np.argsort(plan, kind="stable").tolist()
        rows = [row for load in in_order_of_pickup for row in self.option_rows(load, plan[load])]
        return pd.DataFrame(rows, columns=self.plan_schema.names)

    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        delays = self.evaluator.minutes(plan)
        k_factor = self.evaluator.event.k_factor[delays]
        pickups = pd.DataFrame({"load": self.loads, "delay_minutes": delays, "k_factor": k_factor})
        return {"pickups": pickups.sort_values("delay_minutes", kind="stable"), "course": self._courses(delays)}

    def limits_used(self, plan: Ints) -> list[Use]:
        """Steady demand only falls after the last pickup. A power flow with no solution has no loading to show."""
        evaluator = self.evaluator
        settings = self.case.settings.restoration
        delays = evaluator.minutes(plan)
        last_pickup = int(delays.max(initial=0))
        flows = evaluator.course(
            delays, last_pickup + 1 if evaluator.event.steady else evaluator.problem.horizon_minutes
        )
        is_solved = flows.excess.max() < COLLAPSE
        uses = []
        if is_solved and np.isfinite(evaluator.circuit.limit_kva).any():
            loading = (flows.kva.max(axis=0) / evaluator.circuit.limit_kva).max() * settings.overload
            uses.append(Use("restoration.overload", loading, settings.overload, scope="at worst"))
        voltage = flows.voltage_pu.min() if is_solved else 0.0
        return [
            *uses,
            Use("restoration.min_voltage", voltage, settings.min_voltage, is_floor=True, scope="at worst"),
            Use("restoration.max_delay_minutes", last_pickup, settings.max_delay_minutes),
        ]

    def _courses(self, plan_delays: Ints) -> pd.DataFrame:
        """The network minute by minute: under the plan, with all loads back at once, and with a fixed interval."""
        evaluator = self.evaluator
        longest_interval = evaluator.event.max_delay_minutes // max(len(plan_delays) - 1, 1)
        interval = min(_FIXED_INTERVAL_MINUTES, longest_interval)
        ways = {
            "single step": evaluator.idle(),
            f"every {interval} min": evaluator.at_intervals(interval),
            "this plan": plan_delays,
        }
        last_pickup = max(int(delays.max(initial=0)) for delays in ways.values())
        minutes = min(last_pickup + _MINUTES_SHOWN_AFTER_LAST_PICKUP, evaluator.problem.horizon_minutes)
        return pd.concat([self._course(way, delays, minutes) for way, delays in ways.items()], ignore_index=True)

    def _course(self, way: str, delays: Ints, minutes: int) -> pd.DataFrame:
        """The figures are blank in a minute whose power flow has no solution."""
        flows = self.evaluator.course(delays, minutes)
        figures = {
            "source_kva": flows.kva[:, self.next_to_source].sum(axis=1),
            "highest_loading": (flows.kva / self.evaluator.circuit.limit_kva).max(axis=1),
            "lowest_voltage": flows.voltage_pu.min(axis=1),
        }
        solved = {name: np.where(flows.excess < COLLAPSE, values, np.nan) for name, values in figures.items()}
        return pd.DataFrame({"restoration": way, "minute": np.arange(minutes)} | solved)

    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        circuit = self.evaluator.circuit
        source_limit_kva = circuit.limit_kva[self.next_to_source].sum()
        return [restoration_charts.course(details["course"], source_limit_kva, circuit.min_voltage)]
