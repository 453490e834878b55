"""`bench`: a campaign that saves each run as it finishes, and resumes where it stopped."""

import json
import logging
import os
import re
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from evaluators.core.interrupts import keeping_results, stop_asked
from feederopt.api.running import require_count, watcher
from feederopt.comparison import executors
from feederopt.comparison.campaign_file import STANDARD, Run, read_campaign
from feederopt.comparison.runs import Finished
from feederopt.report.files import save
from feederopt.report.targets import check_target
from instances.bundled import benchmark_set
from instances.errors import Fault, InputError
from instances.reading.plans import read_json
from instances.results import Campaign, Front, Solution, from_dict
from instances.writing import require_folder_name, write_files
from optmodels.core.cluster import ClusterLostError

_MOST_FIGURES = 40
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.part")  # as `write_files` names them


def bench(
    campaign: str | PathLike[str],
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
) -> Campaign:
    """Runs what `out` does not hold yet, and writes the tables and the report there.

    `campaign` is a TOML file, or "standard" for the bundled benchmark set. With `workers=1` the runs stay
    in this process. Call it under `if __name__ == "__main__":`, since workers import your script.
    """
    require_count("the number of workers", workers, 1, 1024)
    path, folder = STANDARD if str(campaign) == "standard" else Path(campaign), Path(out)
    runs = read_campaign(path)
    require_folder_name(folder)
    check_target(folder)
    records = {
        run.key: record for run in runs if (record := _stored(folder, run)) and not (retry_failed and "error" in record)
    }
    _clear_drafts(folder)
    todo = [run for run in runs if run.key not in records]
    workers = workers or os.cpu_count() or 1
    if scheduler and todo:
        finishing = executors.on_cluster(todo, scheduler)
    else:
        finishing = executors.serially(todo) if workers == 1 else executors.in_processes(todo, workers)
    with keeping_results():
        _store_all(finishing, folder, records, len(runs))
        done = [run for run in runs if run.key in records]
        result = replace(
            _summarised(done, records), case_name=path.stem, interrupted=len(done) < len(runs) or stop_asked()
        )
        save(result, folder, protect=[path])
    return result


def _store_all(finishing: executors.Records, folder: Path, records: dict[str, dict[str, Any]], total: int) -> None:
    """Saves each run as it ends, until all have, the user stops the campaign, or the cluster is lost."""
    log, say = logging.getLogger("feederopt"), watcher.get()
    try:
        with closing(finishing), suppress(KeyboardInterrupt):
            for run, record in finishing:
                about = {"case": run.case, "solver": run.solver, "parameters": run.parameters, "seed": run.seed}
                write_files({_file(folder, run): json.dumps(record | {"run": about}).encode()})
                records[run.key] = record
                if say:
                    say(f"{len(records)} of {total} runs")
    except ClusterLostError as loss:
        log.warning("%s", loss)
    if len(records) < total:
        log.warning("the campaign ends with %d of its %d runs; the same command resumes it", len(records), total)


def _clear_drafts(folder: Path) -> None:
    """A process that is killed while it writes leaves a draft of the file behind."""
    for file in (*folder.glob(".*.part"), *folder.glob("runs/.*.part")):
        if _DRAFT.fullmatch(file.name):
            with suppress(OSError):
                file.unlink()


def _file(folder: Path, run: Run) -> Path:
    return folder / "runs" / f"{run.key}.json"


def _stored(folder: Path, run: Run) -> dict[str, Any] | None:
    """A file that is missing or damaged only means that its run is still to be done."""
    try:
        record: dict[str, Any] = read_json(_file(folder, run))
        if not isinstance(record, dict) or "error" not in record:
            from_dict(record, run.key)
    except InputError:
        return None
    return record


def _warnings_of_cases(runs: Sequence[Run]) -> tuple[Fault, ...]:
    cases = {run.case: run.problem.case for run in runs}
    return tuple(
        replace(warning, file=", ".join(filter(None, (name, warning.file))))
        for name, case in cases.items()
        for warning in case.warnings
    )


def _summarised(runs: Sequence[Run], records: dict[str, dict[str, Any]]) -> Campaign:
    groups: dict[int, list[Run]] = {}
    for run in runs:
        groups.setdefault(id(run.problem), []).append(run)
    tables: dict[str, list[dict[str, Any]]] = {"runs": [], "summary": [], "tests": []}
    figures, notes = [], []
    for number, group in enumerate(groups.values(), start=1):
        problem, case = group[0].problem, group[0].case
        about = {"case": case, "study": problem.study} | (
            {"objectives": ",".join(problem.objectives)} if problem.objectives else {}
        )
        finished: list[Finished] = []
        for run in group:
            if "error" in (record := records[run.key]):
                tables["runs"].append(
                    about | {"solver": run.label, "seed": run.seed, "status": "failed", "error": record["error"]}
                )
            elif isinstance(result := from_dict(record, run.key), Solution | Front):
                finished.append((run.label, result))
        if not any(isinstance(result, Solution) or result.points for _, result in finished):
            tables["runs"] += [
                about | {"solver": label, "seed": result.seed, "status": result.status} for label, result in finished
            ]
            continue
        entry = benchmark_set().get(case, {})
        as_listed = "bound" in entry and not problem.objectives and entry["study"] == problem.study
        comparison = problem.compared(finished, known=[(entry["best_known"], entry["bound"])] if as_listed else [])
        for name, rows in tables.items():
            rows += [about | row for row in comparison.tables[name].to_dict("records")]
        notes += [about | {"note": note} for note in comparison.method["notes"]]
        figures += [
            replace(figure, name=f"{number}_{figure.name}", title=f"{case}: {figure.title}")
            for figure in comparison._extra
        ]
    return Campaign(
        runs=pd.DataFrame(tables["runs"]),
        summary=pd.DataFrame(tables["summary"]),
        failed=sum("error" in records[run.key] for run in runs),
        warnings=_warnings_of_cases(runs),
        details={"tests": pd.DataFrame(tables["tests"]), "methods": pd.DataFrame(notes)},
        _extra=figures[:_MOST_FIGURES],
    )
