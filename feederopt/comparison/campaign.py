"""`bench`: a campaign that saves each run as it finishes, and resumes where it stopped."""

import json
import logging
import os
import re
from contextlib import closing, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from evaluators.core.interrupts import keeping_results, stop_asked
from feederopt.api.running import require_count, watcher
from feederopt.comparison import executors
from feederopt.comparison.campaign_file import STANDARD, Run, read_campaign
from feederopt.comparison.campaign_summary import summarised
from feederopt.report.files import save
from feederopt.report.targets import check_target
from instances.errors import InputError
from instances.reading.plans import read_json
from instances.results import Campaign
from instances.stored_results import from_dict
from instances.writing import require_folder_name, write_files
from optmodels.core.cluster import ClusterLostError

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
    path = STANDARD if str(campaign) == "standard" else Path(campaign)
    folder = Path(out)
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
            summarised(done, records), case_name=path.stem, interrupted=len(done) < len(runs) or stop_asked()
        )
        save(result, folder, protect=[path])
    return result


def _store_all(finishing: executors.Records, folder: Path, records: dict[str, dict[str, Any]], total: int) -> None:
    """Saves each run as it ends, until all have, the user stops the campaign, or the cluster is lost."""
    log = logging.getLogger("feederopt")
    say = watcher.get()
    try:
        with closing(finishing), suppress(KeyboardInterrupt):
            for run, record in finishing:
                about = {"case": run.case, "solver": run.name, "parameters": run.parameters, "seed": run.seed}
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
