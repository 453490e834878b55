"""What feederopt answers with."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from importlib import metadata
from typing import Any, ClassVar, Literal

import pandas as pd

from instances.case import Case
from instances.errors import Fault, InputError
from instances.figure import Figure
from instances.json_values import encoded
from instances.reading.settings import stated
from instances.schema.declare import FORMAT
from instances.solver_labels import solver_label
from instances.views import PlanView

Status = Literal["optimal", "feasible", "infeasible", "not_found"]
_NOT_RECORDED = ("format", "assumptions", "solver.scheduler")  # the last is an address, and results get passed around
_LIBRARIES = ("feederopt", "pyomo", "highspy", "pymoo", "numba", "numpy")


@cache
def _versions() -> dict[str, str]:
    def version(name: str) -> str:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            return "unknown"

    return {name: version(name) for name in _LIBRARIES}


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """`details` holds further tables by name, and `tables` gives all of a result's tables.

    `notes` help to read the answer. `warnings` and `assumptions` begin with those of the case. `settings` are those
    that the case and its overrides gave, by dotted name, and `options` the limits and parameters that the call gave.
    """

    kind: ClassVar[str]
    case_name: str = ""
    interrupted: bool = False
    notes: tuple[str, ...] = field(repr=False, default=())
    warnings: tuple[Fault, ...] = field(repr=False, default=())
    assumptions: tuple[str, ...] = field(repr=False, default=())
    settings: dict[str, Any] = field(repr=False, default_factory=dict)
    options: dict[str, Any] = field(repr=False, default_factory=dict)
    details: dict[str, pd.DataFrame] = field(repr=False, default_factory=dict)
    versions: dict[str, str] = field(repr=False, default_factory=lambda: dict(_versions()))
    _case: Case | None = field(repr=False, default=None)
    # Gives the figures that need more than the tables. A result that was read from a file has none.
    _figures: Callable[[], list[Figure]] = field(repr=False, default=list)
    # Gives a view of doing nothing, and then of the result's plans with these numbers. A stored result has none either.
    _views: Callable[[Sequence[int]], Iterable[PlanView]] | None = field(repr=False, default=None)

    def __post_init__(self) -> None:
        if self._case is not None:
            given = {name: value for name, value in stated(self._case.settings).items() if name not in _NOT_RECORDED}
            object.__setattr__(self, "settings", encoded(given))
            assumptions = self._case.settings.assumptions
            warnings = [warning for warning in self._case.warnings if warning.message not in assumptions]
            object.__setattr__(self, "assumptions", assumptions)
            object.__setattr__(self, "warnings", tuple(dict.fromkeys((*warnings, *self.warnings))))

    @property
    def _statuses(self) -> set[str]:
        """Of the solves that the result holds, if any."""
        return set()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        own = {f.name: getattr(self, f.name) for f in fields(self) if not f.name.startswith("_")}
        return {name: table for name, table in own.items() if isinstance(table, pd.DataFrame)} | self.details

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "kind": self.kind, **encoded(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reliability(Result):
    """The reliability indices of the network (`system`) and of each load."""

    kind = "evaluate"
    method: str
    system: dict[str, float]
    loads: pd.DataFrame = field(repr=False)
    standard_error: dict[str, float] | None = None
    years: float | None = None
    seed: int | None = None
    clpu: dict[str, Any] | None = None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        system = pd.DataFrame({"index": list(self.system), "value": list(self.system.values())})
        if self.standard_error:
            system["standard_error"] = system["index"].map(self.standard_error)
        return {"system": system} | super().tables


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanScore(Result):
    """A plan's objectives and the limits that it breaks. `before` holds the objectives of doing nothing."""

    kind = "score"
    study: str
    feasible: bool
    objectives: dict[str, float]
    before: dict[str, float] = field(repr=False)
    violations: pd.DataFrame = field(repr=False)
    plan: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Solved(Result):
    """`solver` is the name to run it by, and `solver_label` the one to cite it by."""

    solver: str
    solver_label: str = field(repr=False, default="")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "solver_label", self._labelled(self.solver))

    def _labelled(self, name: str) -> str:
        return solver_label(name, self.solver, self.options)


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(_Solved, PlanScore):
    """Without a feasible plan, `plan` is the closest one found and `violations` says what it breaks."""

    kind = "solve"
    status: Status
    objective_name: str
    objective: float
    bound: float | None
    gap: float | None
    seconds: float
    evaluations: int
    seed: int
    history: pd.DataFrame = field(repr=False)

    @property
    def _statuses(self) -> set[str]:
        return {self.status}


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """One plan of a front, with its values in the order of the front's objectives."""

    values: tuple[float, ...]
    plan: pd.DataFrame = field(repr=False)
    gap: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Front(_Solved):
    """`trace` holds a heuristic's earlier fronts: rows of seconds, evaluations and the objectives."""

    kind = "front"
    study: str
    status: Status
    objectives: tuple[str, ...]
    maximised: tuple[str, ...] = ()
    points: tuple[Point, ...] = field(repr=False)
    complete: bool = False
    note: str = ""
    seconds: float = 0.0
    evaluations: int = 0
    seed: int = 0
    trace: tuple[tuple[float, ...], ...] = field(repr=False, default=())

    @property
    def _statuses(self) -> set[str]:
        return {self.status}

    @property
    def table(self) -> pd.DataFrame:
        rows = [(number, *point.values, point.gap) for number, point in enumerate(self.points, start=1)]
        return pd.DataFrame(rows, columns=["point", *self.objectives, "gap"]).astype({"gap": float})

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        by_point = {number: point.plan for number, point in enumerate(self.points, 1) if len(point.plan)}
        plans = pd.DataFrame(columns=["point"])
        if by_point:
            plans = pd.concat(by_point, names=["point"]).reset_index("point").reset_index(drop=True)
        return {"front": self.table, "plans": plans} | self.details


@dataclass(frozen=True, kw_only=True, eq=False)
class _SeveralRuns(Result):
    runs: pd.DataFrame = field(repr=False)

    @property
    def _statuses(self) -> set[str]:
        return set(self.runs.get("status", ()))


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(_SeveralRuns):
    """`method` states the budgets, the yardstick, the normalisation and the tests."""

    kind = "compare"
    objectives: tuple[str, ...]
    summary: pd.DataFrame = field(repr=False)
    method: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Campaign(_SeveralRuns):
    kind = "bench"
    summary: pd.DataFrame = field(repr=False)
    failed: int


@dataclass(frozen=True, kw_only=True, eq=False)
class FailureFit(Result):
    kind = "fit"
    method: str
    seed: int
    sections: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class DurationFit(Result):
    """`durations` can serve as a case's table of that name. `tests` has every distribution that was tried."""

    kind = "durations"
    seed: int
    durations: pd.DataFrame = field(repr=False)
    tests: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class OutageHistory(Result):
    """The indices of an outage log. `causes`, `feeders` and `zones` say what each adds to those of a mean year."""

    kind = "history"
    customers: float
    first_day: str
    last_day: str
    steps: int
    major_event_days: tuple[str, ...] = field(repr=False)
    years: pd.DataFrame = field(repr=False)
    causes: pd.DataFrame = field(repr=False)
    feeders: pd.DataFrame = field(repr=False)
    zones: pd.DataFrame = field(repr=False)
    set_aside: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration(Result):
    """SAIFI and SAIDI as `recorded`, by the `book` rates and as `calibrated`. `records` names the table used."""

    kind = "calibrate"
    records: str
    reached: bool
    recorded: dict[str, float]
    book: dict[str, float]
    calibrated: dict[str, float]
    feeders: pd.DataFrame = field(repr=False)
    factors: pd.DataFrame = field(repr=False)
    holdout: dict[str, Any] | None = field(repr=False, default=None)  # the last year, from a fit without it
    path: str | None = None
    _new_case: Case | None = field(repr=False, default=None)

    @property
    def case(self) -> Case:
        """The calibrated case."""
        if self._new_case is None:
            raise InputError("a stored calibration does not hold its case; load the folder that calibrate wrote")
        return self._new_case

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        indices = pd.DataFrame({"recorded": self.recorded, "book": self.book, "calibrated": self.calibrated})
        tables = {"indices": indices.reset_index()}
        if self.holdout:
            trial = pd.DataFrame({name: self.holdout[name] for name in ("recorded", "book", "predicted")})
            tables["holdout"] = trial.reset_index().assign(year=self.holdout["year"])
        return tables | super().tables


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep(_SeveralRuns):
    kind = "sweep"
    study: str
    varied: tuple[str, ...]
    objective_name: str
