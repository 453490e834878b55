"""A run's trace is its value over time. From it comes the moment at which the run reached the target."""

import math
from collections.abc import Sequence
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


def run_row(name: str, run: Solution | Front, on_target: pd.DataFrame) -> dict[str, Any]:
    """What every comparison says of a run. `on_target` is the part of its trace that meets the target."""
    reached = len(on_target) > 0
    return {
        "solver": name,
        "solver_label": run._labelled(name),
        "seed": run.seed,
        "status": run.status,
        "seconds": run.seconds,
        "evaluations": run.evaluations,
        "seconds_to_target": on_target["seconds"].iloc[0] if reached else math.nan,
        "evaluations_to_target": on_target["evaluations"].iloc[0] if reached else math.nan,
    }
