"""A run's trace is its value over time. From it comes the moment at which the run reached the target."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from instances.results import Front, Solution

TARGET = 0.01  # how near to the best known a run must come, as a share
_COLUMNS = ["solver", "seed", "seconds", "evaluations", "value"]


def trace_table(
    name: str, run: Solution | Front, steps: Sequence[Sequence[float]], dtype: type | None = None
) -> pd.DataFrame:
    """Each step holds seconds, evaluations and a value."""
    return pd.DataFrame(steps, columns=_COLUMNS[2:], dtype=dtype).assign(solver=name, seed=run.seed)


def joined_traces(traces: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame([row for trace in traces for row in trace[_COLUMNS].to_numpy().tolist()], columns=_COLUMNS)


def repeating(runs: Sequence[tuple[str, Solution | Front]], traces: Sequence[pd.DataFrame]) -> list[str]:
    """The solvers whose runs all went through the same values.

    Runs that reach one value by different ways are still a sample. `greedy` has only one way, whatever it traces of it.
    """
    courses: dict[str, list[list[float]]] = {}
    for (name, run), trace in zip(runs, traces, strict=True):
        values = trace["value"].drop_duplicates().tolist()
        courses.setdefault(name, []).append(trace["value"].tolist()[-1:] if run.solver == "greedy" else values)
    return [name for name, own in courses.items() if len(own) > 1 and own[0] and all(each == own[0] for each in own)]


def given_parameters(run: Solution | Front) -> list[str]:
    """Each as NAME=VALUE."""
    prefix = "parameters."
    return [f"{key.removeprefix(prefix)}={value}" for key, value in run.options.items() if key.startswith(prefix)]


def full_label(name: str, run: Solution | Front) -> str:
    """The name, with the algorithm and the given parameters where it does not tell them itself."""
    algorithm = Path(run.solver).name
    told = re.split(r"[\s/\\]", name)
    head = name if not run.study or algorithm in told or run.solver in name.split(" (") else f"{name}: {algorithm}"
    is_mola = run._labelled(name) != name  # whose label tells its variant
    untold = [
        each for each in given_parameters(run) if each not in told and not (is_mola and each.startswith("variant="))
    ]
    return run._labelled(" ".join([head, *untold]))


def run_row(name: str, run: Solution | Front, on_target: pd.DataFrame) -> dict[str, Any]:
    """What every comparison says of a run. `on_target` is the part of its trace that meets the target."""
    reached = len(on_target) > 0
    return {
        "solver": name,
        "solver_label": full_label(name, run),
        "seed": run.seed,
        "status": run.status,
        "seconds": run.seconds,
        "evaluations": run.evaluations,
        "seconds_to_target": on_target["seconds"].iloc[0] if reached else math.nan,
        "evaluations_to_target": on_target["evaluations"].iloc[0] if reached else math.nan,
        "algorithm": run.solver,
        "parameters": " ".join(given_parameters(run)),
    }
