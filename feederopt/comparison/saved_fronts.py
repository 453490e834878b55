"""`compare_fronts`: fronts that were found earlier, by feederopt or by another tool."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from feederopt.api.choosing import read_front
from feederopt.comparison.front_measures import compare_runs_of_fronts
from feederopt.comparison.traces import given_parameters
from feederopt.report.blocks import unlabelled
from feederopt.studies import STUDIES, study_type
from instances.errors import Fault, InputError
from instances.reading.points import read_points
from instances.results import Comparison, Front, Point

FrontLike: TypeAlias = Front | pd.DataFrame | str | PathLike[str]


def compare_fronts(fronts: Sequence[FrontLike] | Mapping[str, FrontLike], maximised: Sequence[str] = ()) -> Comparison:
    """Compares fronts, stored results, and tables or CSV files with a column for each objective.

    One solver's fronts from several seeds count as its runs, unless a mapping labels them. `maximised` names
    the objectives of other tools' points in which more is better.
    """
    given = list(fronts.values() if isinstance(fronts, Mapping) else fronts)
    if len(given) < 2:
        raise InputError("a comparison needs at least two fronts")
    runs = [_as_front(item, number) for number, item in enumerate(given, start=1)]
    names = runs[0].objectives
    for item, run in zip(given, runs, strict=True):
        if set(run.objectives) != set(names):
            message = f"has the objectives {', '.join(run.objectives)}, but the first front has {', '.join(names)}"
            raise InputError(Fault(message, str(item) if isinstance(item, str | PathLike) else run.solver))
    if strangers := set(maximised) - set(names):
        raise InputError(f"{', '.join(strangers)} is to be maximised, but is none of the objectives {', '.join(names)}")
    more_is_better = {*maximised, *(name for study in STUDIES for name in study_type(study).maximised)}
    aligned = [_in_order(run, names, tuple(name for name in names if name in more_is_better)) for run in runs]
    if len(cases := sorted({run.case_name for run in runs} - {""})) > 1:
        logging.getLogger("feederopt").warning("the fronts are of different cases: %s", "; ".join(cases))
    labels = list(fronts) if isinstance(fronts, Mapping) else _labels(given, runs)
    return compare_runs_of_fronts(list(zip(labels, aligned, strict=True)), (), "evaluations", [])


def _labels(given: Sequence[FrontLike], runs: Sequence[Front]) -> list[str]:
    """A solver's fronts are its runs if they differ in their seeds, and not in their case or parameters."""
    labels = []
    for number, (item, run) in enumerate(zip(given, runs, strict=True), start=1):
        own = [other for other in runs if other.solver == run.solver]
        repeats = len({other.seed for other in own}) == len(own) and len({other.case_name for other in own}) == 1
        repeats &= len({frozenset(given_parameters(other)) for other in own}) == 1
        source = str(item)[-40:] if isinstance(item, str | PathLike) else number
        labels.append(run.solver if repeats else f"{run.solver} ({source})")
    return labels


def _as_front(item: FrontLike, number: int) -> Front:
    if isinstance(item, Front) or (
        not isinstance(item, pd.DataFrame) and Path(item).suffix.lower() not in (".csv", ".tsv", ".txt")
    ):
        return read_front(item)
    table = read_points(item if isinstance(item, pd.DataFrame) else Path(item))
    table = table.rename(columns=unlabelled)
    name = f"table {number}" if isinstance(item, pd.DataFrame) else str(Path(item).with_suffix(""))[-40:]
    points = tuple(
        Point(values=tuple(row), plan=pd.DataFrame()) for row in table.sort_values(table.columns[0]).to_numpy().tolist()
    )
    return Front(
        study="", solver=name, status="feasible", objectives=tuple(table.columns), points=points, seconds=float("nan")
    )


def _in_order(front: Front, names: tuple[str, ...], maximised: tuple[str, ...]) -> Front:
    order = [front.objectives.index(name) for name in names]
    points = sorted(
        (replace(p, values=tuple(p.values[i] for i in order)) for p in front.points), key=lambda p: p.values
    )
    trace = tuple((*row[:2], *(row[2 + i] for i in order)) for row in front.trace)
    return replace(front, objectives=names, maximised=maximised, points=tuple(points), trace=trace)
