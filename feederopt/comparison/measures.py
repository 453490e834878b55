"""Finished runs turned into a comparison: of single plans against a bound, or of fronts against a reference."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
import pandas as pd

from evaluators.core.pareto import REFERENCE, nondominated, normalised
from evaluators.core.time_budget import relative_gap
from feederopt.api.choosing import objective_values, signs
from feederopt.comparison.statistics import medians, rank_tests
from feederopt.report.blocks import shown
from feederopt.report.charts import fronts as front_charts
from instances.arrays import Floats
from instances.errors import NoPlanError
from instances.results import Comparison, Front, Solution

TARGET = 0.01
_TESTS = "Rank tests are two-sided Mann-Whitney tests with Holm's correction, between solvers with several runs."
_SCALING = (
    f"Its ideal is scaled to 0 and its nadir to 1, and the reference point is {REFERENCE}. "
    "The target is 99 % of its hypervolume."
)
_TRACE = ["solver", "seed", "seconds", "evaluations", "value"]


def _row(name: str, run: Solution | Front, trace: pd.DataFrame, on_target: Any) -> dict[str, Any]:
    first = trace[on_target].head(1)
    reached = {
        f"{column}_to_target": first[column].iloc[0] if len(first) else math.nan
        for column in ("seconds", "evaluations")
    }
    return {
        "solver": name,
        "seed": run.seed,
        "status": run.status,
        "seconds": run.seconds,
        "evaluations": run.evaluations,
    } | reached


def _traces(traces: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame([row for trace in traces for row in trace[_TRACE].to_numpy().tolist()], columns=_TRACE)


def compare_solutions(
    runs: Sequence[tuple[str, Solution]],
    sign: int,
    known: Sequence[tuple[float | None, float | None]],
    axis: str,
    notes: list[str],
) -> Comparison:
    """`known` holds further pairs of a feasible value and a bound. `sign` is -1 for a maximised objective."""
    pairs = [*known, *((run.objective if run.feasible else None, run.bound) for _, run in runs)]
    best = min((sign * value for value, _ in pairs if value is not None), default=math.inf)
    bound = min(best, max((sign * bound for _, bound in pairs if bound is not None), default=-math.inf))
    rows, traces = [], []
    for name, run in runs:
        history = run.history.reindex(columns=["seconds", "evaluations", "best"]).dropna().astype(float)
        end = [(run.seconds, run.evaluations, run.objective)] if run.feasible else []
        trace = pd.DataFrame([*history.to_numpy().tolist(), *end], columns=_TRACE[2:], dtype=float).assign(
            solver=name, seed=run.seed
        )
        gap = relative_gap(sign * run.objective, bound) if run.feasible else math.inf
        figures = {
            "objective": run.objective if run.feasible else math.nan,
            "gap": gap if math.isfinite(gap) else math.nan,
        }
        rows.append(_row(name, run, trace, sign * trace["value"] <= best + TARGET * abs(best)) | figures)
        traces.append(trace)
    table, history, objective = pd.DataFrame(rows), _traces(traces), runs[0][1].objective_name
    proven = relative_gap(best, bound) <= 1e-4
    yardstick = ("optimum" if proven else "bound", sign * bound) if math.isfinite(bound) else None
    against = (
        f"Gaps are to the {'proven optimum' if proven else 'bound'}, {shown(sign * bound)}."
        if yardstick
        else "There is no bound, so no gap."
    )
    by_solver = {
        name: (sign * own["objective"]).fillna(math.inf).to_numpy() for name, own in table.groupby("solver", sort=False)
    }
    return Comparison(
        case_name=runs[0][1].case_name,
        objectives=(objective,),
        runs=table,
        summary=medians(table, {"objective": sign * math.inf, "gap": math.inf}, ("seconds_to_target", "seconds")),
        method={
            "best": sign * best,
            "bound": sign * bound,
            "notes": [*notes, f"{against} The target is within 1 % of the best plan known.", _TESTS],
        },
        details={"tests": rank_tests(by_solver), "convergence": history},
        _case=runs[0][1]._case,
        _extra=[front_charts.convergence(history, axis, objective, yardstick)]
        if (history["solver"] != "exact").any()
        else [],
    )


class _Indicators:
    def __init__(self, fronts: Sequence[Front]) -> None:
        union = np.concatenate([objective_values(front) for front in fronts])
        if not len(union):
            raise NoPlanError("no run found a feasible plan, so there is nothing to compare")
        self.basis = union[nondominated(union)]
        self.reference = normalised(self.basis)
        self.whole = self.hypervolume(self.basis)

    def hypervolume(self, points: Floats) -> float:
        return (
            float(moocore.hypervolume(normalised(points, self.basis), ref=[REFERENCE] * points.shape[1]))
            if len(points)
            else 0.0
        )

    def of(self, points: Floats) -> dict[str, float]:
        scaled, volume = normalised(points, self.basis), self.hypervolume(points)
        return {
            "points": len(points),
            "hypervolume": volume,
            "hypervolume_ratio": volume / self.whole,
            "igd_plus": moocore.igd_plus(scaled, ref=self.reference) if len(points) else math.nan,
            "epsilon": moocore.epsilon_additive(scaled, ref=self.reference) if len(points) else math.nan,
        }

    def coverage(self, one: Front, other: Front) -> float:
        """The share of the other's points that a point of the one is at least as good as."""
        own, theirs = (normalised(objective_values(front), self.basis) for front in (one, other))
        return float((own[:, None] <= theirs + 1e-9).all(axis=2).any(axis=0).mean()) if len(theirs) else math.nan


def compare_runs_of_fronts(
    runs: Sequence[tuple[str, Front]], yardsticks: Sequence[Front], axis: str, notes: list[str]
) -> Comparison:
    example = runs[0][1]
    indicators, rows, traces = _Indicators([*yardsticks, *(front for _, front in runs)]), [], []
    groups: dict[str, list[Front]] = {}
    for name, run in runs:
        groups.setdefault(name, []).append(run)
        stages = [
            (*key, np.array([row[2:] for row in group]) * signs(run))
            for key, group in itertools.groupby(run.trace, lambda row: row[:2])
        ]
        stages = [*stages[:-1], (run.seconds, run.evaluations, objective_values(run))]
        volumes = [
            (seconds, count, indicators.hypervolume(points) / indicators.whole) for seconds, count, points in stages
        ]
        trace = pd.DataFrame(volumes, columns=_TRACE[2:]).assign(solver=name, seed=run.seed)
        rows.append(_row(name, run, trace, trace["value"] >= 1 - TARGET) | indicators.of(objective_values(run)))
        traces.append(trace)
    table, history = pd.DataFrame(rows), _traces(traces)
    coverage = [
        (
            one,
            other,
            pd.Series([indicators.coverage(a, b) for a in groups[one][:10] for b in groups[other][:10]]).median(),
        )
        for one, other in itertools.permutations(groups, 2)
    ]
    found = {name: kept for name, fronts in groups.items() if (kept := [front for front in fronts if front.points])}
    typical = {
        name: sorted(fronts, key=lambda f: indicators.hypervolume(objective_values(f)))[len(fronts) // 2]
        for name, fronts in found.items()
    }
    figures = [front_charts.overlaid(typical)] if typical else []
    if len(example.objectives) == 2 and any(len(fronts) > 1 for fronts in found.values()):
        figures.append(front_charts.attainment(found))
    if any(run.trace for _, run in runs):
        figures.append(front_charts.convergence(history, axis, "hypervolume_ratio", ("reference set", 1.0)))
    exact = any(
        front.complete and indicators.hypervolume(objective_values(front)) >= (1 - 1e-6) * indicators.whole
        for front in (*yardsticks, *(front for _, front in runs))
    )
    basis = f"The reference set is {'the exact front' if exact else 'the best points of all fronts'}."
    return Comparison(
        case_name=example.case_name,
        objectives=example.objectives,
        runs=table,
        summary=medians(
            table,
            {"hypervolume_ratio": 0.0, "igd_plus": math.inf, "epsilon": math.inf},
            ("seconds_to_target", "seconds"),
        ),
        method={
            "ideal": (indicators.basis.min(axis=0) * signs(example)).tolist(),
            "nadir": (indicators.basis.max(axis=0) * signs(example)).tolist(),
            "reference_point": REFERENCE,
            "notes": [*notes, f"{basis} {_SCALING}", _TESTS],
        },
        details={
            "tests": rank_tests(
                {name: -own["hypervolume"].to_numpy() for name, own in table.groupby("solver", sort=False)}
            ),
            "coverage": pd.DataFrame(coverage, columns=["solver", "against", "coverage"]),
            "convergence": history,
            "points": pd.DataFrame(
                [(name, run.seed, *point.values) for name, run in runs for point in run.points],
                columns=["solver", "seed", *example.objectives],
            ),
        },
        _case=example._case,
        _extra=figures,
    )
