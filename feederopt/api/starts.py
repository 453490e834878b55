"""The `start` argument of `solve` and `front`: a user's plan, from which the solver sets out."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from evaluators.core.pareto import normalised
from feederopt.report.blocks import label, shown
from feederopt.studies.base import Study
from instances.arrays import Flags, Floats, Ints
from instances.errors import InputError, listing
from instances.reading.plans import RowsLike, read_rows
from instances.results import Front, PlanScore, Point

StartLike: TypeAlias = RowsLike | PlanScore | Point
_ROUNDING = 1e-9  # relative


def read_start(study: Study, start: StartLike | None) -> Ints | None:
    if start is None:
        return None
    if isinstance(start, Front):
        raise InputError("a start is one plan; take one of the front's points, as `choose` does")
    rows = start.plan if isinstance(start, PlanScore | Point) else start
    return study.among_offers(read_rows(rows, study.plan_schema, study.case))


def start_name(start: StartLike | None) -> str | None:
    """For a result to record. A file's folder is left out, since results get passed around."""
    if start is None:
        return None
    return Path(start).name if isinstance(start, str | PathLike) else "a table"


def start_notes(study: Study, start: Ints | None, objectives: Sequence[str]) -> list[str]:
    if start is None:
        return []
    values = study.evaluator.values(start)
    has = " and ".join(f"{label(name)} {shown(values[name])}" for name in objectives)
    broken: dict[str, str] = {}
    for limit, value, allowed, *_ in study.evaluator.violations(start):
        broken.setdefault(limit, f"{limit} ({shown(value)} against {shown(allowed)})")
    if not broken:
        return [f"The start has {has}."]
    return [f"The start has {has}, but breaks {listing(list(broken.values()))}. So the answer may score worse."]


def no_worse(objective_values: Floats, than: Floats) -> Flags:
    """Which points are as good in every objective."""
    return np.asarray((objective_values <= than + _ROUNDING * np.abs(than)).all(axis=1))


def making_room(objective_values: Floats, newcomer: Floats, most_points: int) -> Flags:
    """The points that stay when one is added. If they are too many, the nearest goes, but an extreme last."""
    stays: Flags = np.asarray((newcomer > objective_values).any(axis=1))
    if stays.sum() >= most_points:
        scaled = normalised(np.vstack((objective_values, newcomer)))
        distance = np.linalg.norm(scaled[:-1] - scaled[-1], axis=1)
        distance[objective_values.argmin(axis=0)] += len(newcomer)
        stays[np.argmin(distance)] = False
    return stays
