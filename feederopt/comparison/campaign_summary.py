"""A campaign's stored runs as one result, with a comparison for each of its problems."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from feederopt.comparison.campaign_file import Run
from feederopt.comparison.runs import Finished, Problem
from instances.bundled import benchmark_set
from instances.errors import Fault
from instances.results import Campaign, Front, Solution
from instances.stored_results import from_dict

_MOST_FIGURES = 40
Row = dict[str, Any]


def summarised(runs: Sequence[Run], records: dict[str, dict[str, Any]]) -> Campaign:
    """`records` holds each run's stored result or error, by its key."""
    by_problem: dict[int, list[Run]] = {}
    for run in runs:
        by_problem.setdefault(id(run.problem), []).append(run)
    tables: dict[str, list[Row]] = {"runs": [], "summary": [], "tests": []}
    figures = []
    notes = []
    has_several_budgets = len({group[0].problem.budget for group in by_problem.values()}) > 1
    for number, group in enumerate(by_problem.values(), start=1):
        problem = group[0].problem
        case = group[0].case
        about = {"case": case, "study": problem.study}
        if has_several_budgets:
            about["budget"] = problem.budget
        if problem.objectives:
            about["objectives"] = ",".join(problem.objectives)
        finished, failures = _finished_and_failed(group, records)
        tables["runs"] += [about | row for row in failures]
        if not any(isinstance(result, Solution) or result.points for _, result in finished):  # nothing to compare
            for label, result in finished:
                tables["runs"].append(about | {"solver": label, "seed": result.seed, "status": result.status})
            continue
        comparison = problem.compared(finished, known=_best_known(case, problem))
        for name, rows in tables.items():
            rows += [about | row for row in comparison.tables[name].to_dict("records")]
        notes += [about | {"note": note} for note in comparison.method["notes"]]
        heading = f"{case}, {problem.budget}" if has_several_budgets else case
        for figure in comparison._figures():
            figures.append(replace(figure, name=f"{number}_{figure.name}", title=f"{heading}: {figure.title}"))
    return Campaign(
        runs=pd.DataFrame(tables["runs"]),
        summary=pd.DataFrame(tables["summary"]),
        failed=sum("error" in records[run.key] for run in runs),
        warnings=_warnings_of_cases(runs),
        details={"tests": pd.DataFrame(tables["tests"]), "methods": pd.DataFrame(notes)},
        _figures=figures[:_MOST_FIGURES].copy,
    )


def _finished_and_failed(runs: Sequence[Run], records: dict[str, dict[str, Any]]) -> tuple[list[Finished], list[Row]]:
    finished: list[Finished] = []
    failures = []
    for run in runs:
        record = records[run.key]
        if "error" in record:
            failures.append({"solver": run.label, "seed": run.seed, "status": "failed", "error": record["error"]})
        elif isinstance(result := from_dict(record, run.key), Solution | Front):
            finished.append((run.label, result))
    return finished, failures


def _best_known(case: str, problem: Problem) -> list[tuple[float, float]]:
    """The benchmark set's value and bound, if this is one of its cases and is solved as it is listed there."""
    entry = benchmark_set().get(case, {})
    if "bound" in entry and not problem.objectives and entry["study"] == problem.study:
        return [(entry["best_known"], entry["bound"])]
    return []


def _warnings_of_cases(runs: Sequence[Run]) -> tuple[Fault, ...]:
    cases = {run.case: run.problem.case for run in runs}
    return tuple(
        replace(warning, file=", ".join(filter(None, (name, warning.file))))
        for name, case in cases.items()
        for warning in case.warnings
    )
