"""Compares finished runs for one objective, against the best plan and the best bound known."""

import math
from collections.abc import Sequence

import pandas as pd

from evaluators.core.time_budget import relative_gap
from feederopt.comparison.statistics import medians, rank_tests, statistics_notes
from feederopt.comparison.traces import TARGET, joined_traces, repeating, run_row, trace_table
from feederopt.report.blocks import shown, with_labels
from feederopt.report.charts import fronts as front_charts
from instances.results import Comparison, Solution

GAP_NOTE = "gap = |objective - bound| / |objective|, so a cost that is 60 % above the bound has a gap of 0.375."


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
    rows = []
    traces = []
    for name, run in runs:
        trace = _trace(name, run)
        on_target = trace[sign * trace["value"] <= best + TARGET * abs(best)]
        rows.append(run_row(name, run, on_target) | _outcome(run, sign, bound))
        traces.append(trace)
    table = pd.DataFrame(rows)
    history = joined_traces(traces)
    objective = runs[0][1].objective_name
    yardstick = None
    against = "There is no bound, so no gap."
    if math.isfinite(bound):
        proven = relative_gap(best, bound) <= 1e-4
        yardstick = ("optimum" if proven else "bound", sign * bound)
        against = f"Gaps are to the {'proven optimum' if proven else 'bound'}, {shown(sign * bound)}."
        if (slack := relative_gap(best, bound)) > TARGET and math.isfinite(best):
            against += (
                f" That bound may be loose: the best plan known, {shown(sign * best)}, has a gap of {shown(slack)}."
                " Compare the objectives, or give the exact solver more time."
            )
    figures = []
    if (history["solver"] != "exact").any():
        figures.append(front_charts.convergence(with_labels(history, table), axis, objective, yardstick))
    by_solver = {
        name: (sign * own["objective"]).fillna(math.inf).to_numpy() for name, own in table.groupby("solver", sort=False)
    }
    fixed = repeating(runs, traces)
    return Comparison(
        case_name=runs[0][1].case_name,
        objectives=(objective,),
        runs=table,
        summary=medians(table, {"objective": sign * math.inf, "gap": math.inf}, ("seconds_to_target", "seconds")),
        method={
            "best": sign * best,
            "bound": sign * bound,
            "notes": [
                *notes,
                f"{against} The target is within 1 % of the best plan known.",
                *statistics_notes(table, fixed),
                *([GAP_NOTE] if yardstick else []),
            ],
        },
        details={"tests": rank_tests(by_solver, fixed), "convergence": history},
        _case=runs[0][1]._case,
        _figures=figures.copy,
    )


def _trace(name: str, run: Solution) -> pd.DataFrame:
    history = run.history.reindex(columns=["seconds", "evaluations", "best"]).dropna().astype(float)
    steps = history.to_numpy().tolist()
    if run.feasible:
        steps.append((run.seconds, run.evaluations, run.objective))
    return trace_table(name, run, steps, dtype=float)


def _outcome(run: Solution, sign: int, bound: float) -> dict[str, float]:
    if not run.feasible:
        return {"objective": math.nan, "gap": math.nan}
    gap = relative_gap(sign * run.objective, bound)
    return {"objective": run.objective, "gap": gap if math.isfinite(gap) else math.nan}
