"""A campaign's stored runs as one result, with a comparison for each of its problems."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from feederopt.api.solvers import NO_EFFECT
from feederopt.comparison.campaign_file import Run
from feederopt.comparison.plan_measures import GAP_NOTE
from feederopt.comparison.runs import Finished
from feederopt.comparison.statistics import RANGES_NOTE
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
    solvers = {run.label: run.solver for run in runs}
    ambiguous = {run.label for run in runs if solvers[run.label] != run.solver}
    for number, group in enumerate(by_problem.values(), start=1):
        problem = group[0].problem
        case = group[0].case
        about = {"case": case, "study": problem.study}
        if has_several_budgets:
            about["budget"] = problem.budget
        if problem.objectives:
            about["objectives"] = ",".join(problem.objectives)
        finished, failures = _finished_and_failed(group, records, ambiguous)
        tables["runs"] += [about | row for row in failures]
        if not any(isinstance(result, Solution) or result.points for _, result in finished):  # nothing to compare
            for label, result in finished:
                tables["runs"].append(about | {"solver": label, "seed": result.seed, "status": result.status})
            continue
        comparison = problem.compared(finished)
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
        notes=tuple(dict.fromkeys(row["note"] for row in notes if _is_for_all(row["note"]))),
        warnings=_warnings_of_cases(runs),
        details={"tests": pd.DataFrame(tables["tests"]), "methods": pd.DataFrame(notes)},
        _figures=figures[:_MOST_FIGURES].copy,
    )


def _is_for_all(note: str) -> bool:
    """Whether the campaign's summary needs it. Every note is in the table `methods`, with its case."""
    return note in (GAP_NOTE, RANGES_NOTE) or NO_EFFECT in note


def _finished_and_failed(
    runs: Sequence[Run], records: dict[str, dict[str, Any]], ambiguous: set[str]
) -> tuple[list[Finished], list[Row]]:
    """An `ambiguous` label stands for different solvers in different groups."""
    finished: list[Finished] = []
    failures = []
    for run in runs:
        record = records[run.key]
        label = f"{run.label}: {Path(run.solver).name}" if run.label in ambiguous else run.label
        if "error" in record:
            failures.append({"solver": label, "seed": run.seed, "status": "failed", "error": record["error"]})
        elif isinstance(result := from_dict(record, run.key), Solution | Front):
            finished.append((label, result))
    return finished, failures


def _warnings_of_cases(runs: Sequence[Run]) -> tuple[Fault, ...]:
    cases = {run.case: run.problem.case for run in runs}
    return tuple(
        replace(warning, file=", ".join(filter(None, (name, warning.file))))
        for name, case in cases.items()
        for warning in case.warnings
    )
