"""Compares finished fronts, against a reference set made of the best points of them all."""

import itertools
import math
from collections.abc import Sequence

import moocore
import numpy as np
import pandas as pd

from evaluators.core.pareto import REFERENCE, nondominated, normalised
from feederopt.api.choosing import objective_values, signs
from feederopt.comparison.statistics import medians, rank_tests, statistics_notes
from feederopt.comparison.traces import TARGET, full_label, joined_traces, repeating, run_row, trace_table
from feederopt.report.blocks import with_labels
from feederopt.report.charts import fronts as front_charts
from instances.arrays import Floats
from instances.errors import NoPlanError
from instances.figure import Figure
from instances.results import Comparison, Front

_MOST_RUNS_COVERED = 10  # of each solver, since every pair of runs is compared
_SCALING = (
    f"Its ideal is scaled to 0 and its nadir to 1, and the reference point is {REFERENCE}. "
    "The target is 99 % of its hypervolume."
)


class _Indicators:
    """`basis` is the reference set, `reference` the same normalised, and `whole` its hypervolume."""

    def __init__(self, fronts: Sequence[Front]) -> None:
        union = np.concatenate([objective_values(front) for front in fronts])
        if not len(union):
            raise NoPlanError("no run found a feasible plan, so there is nothing to compare")
        self.basis = union[nondominated(union)]
        self.reference = normalised(self.basis)
        self.whole = self.hypervolume(self.basis)

    def hypervolume(self, points: Floats) -> float:
        if not len(points):
            return 0.0
        return float(moocore.hypervolume(normalised(points, self.basis), ref=[REFERENCE] * points.shape[1]))

    def volume_of(self, front: Front) -> float:
        return self.hypervolume(objective_values(front))

    def of(self, points: Floats) -> dict[str, float]:
        scaled = normalised(points, self.basis)
        volume = self.hypervolume(points)
        return {
            "points": len(points),
            "hypervolume": volume,
            "hypervolume_ratio": volume / self.whole,
            "igd_plus": moocore.igd_plus(scaled, ref=self.reference) if len(points) else math.nan,
            "epsilon": moocore.epsilon_additive(scaled, ref=self.reference) if len(points) else math.nan,
        }

    def coverage(self, one: Front, other: Front) -> float:
        """The share of the other's points that a point of the one is at least as good as."""
        own = normalised(objective_values(one), self.basis)
        theirs = normalised(objective_values(other), self.basis)
        return float((own[:, None] <= theirs + 1e-9).all(axis=2).any(axis=0).mean()) if len(theirs) else math.nan


def compare_runs_of_fronts(
    runs: Sequence[tuple[str, Front]], yardsticks: Sequence[Front], axis: str, notes: list[str]
) -> Comparison:
    example = runs[0][1]
    fronts = [*yardsticks, *(front for _, front in runs)]
    indicators = _Indicators(fronts)
    rows = []
    traces = []
    by_solver: dict[str, list[Front]] = {}
    for name, run in runs:
        by_solver.setdefault(name, []).append(run)
        trace = _trace(name, run, indicators)
        on_target = trace[trace["value"] >= 1 - TARGET]
        rows.append(run_row(name, run, on_target) | indicators.of(objective_values(run)))
        traces.append(trace)
    table = pd.DataFrame(rows)
    history = joined_traces(traces)
    figures = _front_figures({full_label(name, fronts[0]): fronts for name, fronts in by_solver.items()}, indicators)
    if any(run.trace for _, run in runs):
        figures.append(
            front_charts.convergence(with_labels(history, table), axis, "hypervolume_ratio", ("reference set", 1.0))
        )
    exact = any(front.complete and indicators.volume_of(front) >= (1 - 1e-6) * indicators.whole for front in fronts)
    basis = f"The reference set is {'the exact front' if exact else 'the best points of all fronts'}."
    fixed = repeating(runs, traces)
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
            "notes": [*notes, f"{basis} {_SCALING}", *statistics_notes(table, fixed)],
        },
        details={
            "tests": rank_tests(
                {name: -own["hypervolume"].to_numpy() for name, own in table.groupby("solver", sort=False)}, fixed
            ),
            "coverage": _coverage(by_solver, indicators),
            "convergence": history,
            "points": pd.DataFrame(
                [(name, run.seed, *point.values) for name, run in runs for point in run.points],
                columns=["solver", "seed", *example.objectives],
            ),
        },
        _case=example._case,
        _figures=figures.copy,
    )


def _trace(name: str, run: Front, indicators: _Indicators) -> pd.DataFrame:
    """The run's share of the reference set's hypervolume, over time."""
    stages = []
    for (seconds, evaluations), rows in itertools.groupby(run.trace, lambda row: row[:2]):
        stages.append((seconds, evaluations, np.array([row[2:] for row in rows]) * signs(run)))
    # The last stage is the final front, which the trace holds only in a thinned form.
    stages = [*stages[:-1], (run.seconds, run.evaluations, objective_values(run))]
    steps = [(seconds, count, indicators.hypervolume(points) / indicators.whole) for seconds, count, points in stages]
    return trace_table(name, run, steps)


def _coverage(by_solver: dict[str, list[Front]], indicators: _Indicators) -> pd.DataFrame:
    rows = []
    for one, other in itertools.permutations(by_solver, 2):
        pairs = itertools.product(by_solver[one][:_MOST_RUNS_COVERED], by_solver[other][:_MOST_RUNS_COVERED])
        rows.append((one, other, pd.Series([indicators.coverage(*pair) for pair in pairs]).median()))
    return pd.DataFrame(rows, columns=["solver", "against", "coverage"])


def _front_figures(by_solver: dict[str, list[Front]], indicators: _Indicators) -> list[Figure]:
    found = {name: kept for name, fronts in by_solver.items() if (kept := [front for front in fronts if front.points])}
    if not found:
        return []
    median_runs = {name: sorted(fronts, key=indicators.volume_of)[len(fronts) // 2] for name, fronts in found.items()}
    figures = [front_charts.overlaid(median_runs)]
    has_two_objectives = indicators.basis.shape[1] == 2
    if has_two_objectives and any(len(fronts) > 1 for fronts in found.values()):
        figures.append(front_charts.attainment(found))
    return figures
