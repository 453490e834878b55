"""What the front door needs to know of a study."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from evaluators.core.scoring import Evaluator, Violation
from feederopt.report.blocks import Figure
from instances.arrays import Ints
from instances.case import Case, Rows
from instances.errors import Fault
from instances.schema.declare import Table
from instances.views import NetworkState, PlanView

if TYPE_CHECKING:
    from heuristics.encodings.base import Encoding
    from optmodels.core.solver import ExactSolver


class Use(NamedTuple):
    """A plan's use of a limit. `scope` says what `value` covers.

    Of a limit that holds in many places or months, `value` is the tightest.
    """

    limit: str
    value: float
    allowed: float
    is_floor: bool = False
    scope: str = ""


class Study(ABC):
    """One planning question on one case. It joins the study's evaluator, solvers, tables and figures."""

    name: ClassVar[str]
    plan_schema: ClassVar[Table]
    front_objectives: ClassVar[tuple[str, str]]  # of a front for which the user names none
    maximised: ClassVar[tuple[str, ...]] = ()
    front_points: ClassVar[int] = 20
    easiest_to_cap: ClassVar[tuple[str, ...]]  # the objectives that an exact front steps along, by preference
    limit_settings: ClassVar[tuple[str, ...]]  # the settings that limit a plan, by dotted name
    plans_to_explain = 1  # They share the work that `details` may spend on a search.
    rare_columns: ClassVar[frozenset[str]] = frozenset(
        ("node", "size_kva")
    )  # left out of a plan that has no use for them
    evaluator: Evaluator

    def __init__(self, case: Case) -> None:
        self.case = case

    @classmethod
    def applies_to(cls, case: Case) -> bool:
        """Whether the case has data for this study, which `check` should then check."""
        return cls.name in case.settings.model_fields_set

    @classmethod
    @abstractmethod
    def for_plan(cls, case: Case, rows: Rows) -> tuple[Self, Ints]:
        """The study, and a plan from the user's table."""

    def among_offers(self, rows: Rows) -> Ints:
        """The user's table as a plan of this study, which a solver can start from. It may buy only what is on offer."""
        return self.for_plan(self.case, rows)[1]

    @abstractmethod
    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        """The rows that a choice puts in a plan."""

    @abstractmethod
    def details(self, plan: Ints) -> dict[str, pd.DataFrame]:
        """The tables that explain a plan, by name."""

    @abstractmethod
    def figures(self, plan: Ints, details: dict[str, pd.DataFrame]) -> list[Figure]:
        """The report's figures of a plan."""

    def network_state(self, plan: Ints) -> NetworkState | None:
        """What the report's map shows of a plan, if the study has a map."""
        return None

    def views(
        self, plans: Sequence[Ints], numbers: Sequence[int], details: dict[str, pd.DataFrame] | None = None
    ) -> Iterator[PlanView]:
        """Of doing nothing, and then of the plans with those numbers. A single plan's `details` may be at hand."""
        self.plans_to_explain = max(1, len(numbers))
        idle = self.evaluator.idle()
        yield PlanView(self.plan_table(idle).head(0), self.evaluator.values(idle), {}, self.network_state(idle))
        for plan in (plans[number] for number in numbers):
            tables = details or self.details(plan)
            yield PlanView(self.plan_table(plan), self.evaluator.values(plan), tables, self.network_state(plan))

    def plan_table(self, plan: Ints) -> pd.DataFrame:
        bought = np.flatnonzero(plan)
        pairs = list(zip(bought.tolist(), plan[bought].tolist(), strict=True))
        known = self._known_rows
        known |= {pair: self.option_rows(*pair) for pair in pairs if pair not in known}
        return self.table_of([row for pair in pairs for row in known[pair]])

    @cached_property
    def _known_rows(self) -> dict[tuple[int, int], list[dict[str, Any]]]:
        """By decision and option. The plans of a front share most of their purchases."""
        return {}

    def table_of(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        unused = self.rare_columns - {key for row in rows for key in row}
        return pd.DataFrame(rows, columns=[name for name in self.plan_schema.names if name not in unused])

    def on_offer(self) -> list[str]:
        """Sentences on what a plan could choose from, where the case leaves that in doubt."""
        return []

    def advice(self, plan: Ints) -> list[str]:
        """Sentences on how to get a better plan than this feasible one, by offering more."""
        return []

    def check_objectives(self, objectives: tuple[str, ...]) -> None:  # noqa: B027
        """Refuses objectives that the case has no data for."""

    @property
    def objective(self) -> str:
        return str(getattr(self.case.settings, self.name).objective)

    @abstractmethod
    def exact_solver(self) -> "ExactSolver":
        """Import it within the method, off the clock: Pyomo takes a second to load, which a heuristic is spared."""

    @abstractmethod
    def encoding(self) -> "Encoding":
        """Import it within the method, off the clock, for the same reason."""

    def decisions(self, pairs: list[tuple[int, int]]) -> pd.DataFrame:
        """The plan rows that each pair of a decision and an option stands for."""
        rows = [(d, option, row) for d, option in pairs for row in self.option_rows(d, option)]
        numbers = pd.DataFrame([pair for *pair, _ in rows], columns=["decision", "option"])
        return numbers.join(pd.DataFrame([row for *_, row in rows]).rename(columns={"option": "tie_option"}))

    def violations(self, plan: Ints) -> pd.DataFrame:
        return pd.DataFrame(self.evaluator.violations(plan), columns=Violation._fields).astype({"month": "Int64"})

    def limits_used(self, plan: Ints) -> list[Use]:
        """Every limit in force, whether the plan meets it or not."""
        evaluator = self.evaluator
        values = evaluator.values(plan)
        return [
            Use(name, values[objective], evaluator.sign(objective) * most, is_floor=objective in evaluator.maximised)
            for name, objective, most in evaluator.limits
        ]

    def context(self, plan: Ints) -> dict[str, pd.DataFrame]:
        """Further details of a plan that is the whole answer, from which its summary explains the figures."""
        limits = pd.DataFrame(self.limits_used(plan), columns=Use._fields).astype({"value": float, "allowed": float})
        return {"limits": limits} if len(limits) else {}

    def doubts(self, plan: Ints) -> list[Fault]:
        """Warnings on the figures of this plan."""
        return []

    def described(self, plan: Ints) -> dict[str, Any]:
        """The fields that a scored plan and a solution share."""
        details = self.details(plan)
        return {
            "case_name": self.case.name,
            "study": self.name,
            "feasible": bool(self.evaluator.score(plan).violation[0] == 0),
            "objectives": self.evaluator.values(plan),
            "before": self.evaluator.values(self.evaluator.idle()),
            "violations": self.violations(plan),
            "plan": self.plan_table(plan),
            "details": details | self.context(plan),
            "warnings": tuple(self.doubts(plan)),
            "_case": self.case,
            "_figures": partial(self.figures, plan, details),
            "_views": partial(self.views, [plan], details=details),
        }
