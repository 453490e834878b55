"""Commands that compare solvers and fronts."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import feederopt
from feederopt.cli.options import (
    Also,
    AsJson,
    Case,
    Evaluations,
    Objectives,
    Out,
    Points,
    Seed,
    Settings,
    Study,
    TimeLimit,
)
from feederopt.cli.terminal import answer, loaded, pairs
from instances.errors import InputError


def compare(
    study: Study,
    case: Case,
    solvers: Annotated[
        str | None, Option(metavar="S,S", help="The solvers to compare. LABEL=S gives one a label.")
    ] = None,
    objectives: Objectives = None,
    seeds: Annotated[int, Option(help="Runs of each heuristic.")] = 10,
    yardstick: Annotated[bool, Option(help="Run the exact solver even if it is not compared.")] = True,
    points: Points = None,
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    seed: Seed = 0,
    parameters: Annotated[
        list[str] | None,
        Option("--param", metavar="SOLVER.NAME=V1,V2,...", help="A solver's parameter, and its values; repeatable."),
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Compare solvers over several seeds, against the optimum."""
    budget: dict[str, Any] = {
        "seeds": seeds,
        "seed": seed,
        "evaluations": evaluations,
        "time_limit": time_limit,
        "points": points,
    }
    answer(
        lambda: feederopt.compare(
            study,
            loaded(case, settings),
            solvers,
            objectives,
            yardstick=yardstick,
            parameters=_by_solver(parameters),
            **budget,
        ),
        as_json,
        out,
        also,
    )


def _by_solver(items: list[str] | None) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for key, text in pairs(items, "--param").items():
        solver, _, name = key.rpartition(".")
        if not solver:
            raise InputError(f"--param {key} does not say whose it is; write it as in ga.{key}={text}")
        values = [value.strip() for value in text.split(",")]
        found.setdefault(solver, {})[name] = values if len(values) > 1 else text
    return found


def compare_fronts(
    fronts: Annotated[
        list[Path], Argument(metavar="FRONT...", help="Result folders, result.json files, or CSV files of points.")
    ],
    maximise: Annotated[
        list[str] | None, Option(metavar="OBJECTIVE", help="One in which more is better; repeatable.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Compare saved fronts, from feederopt or another tool."""
    answer(lambda: feederopt.compare_fronts(fronts, maximise or ()), as_json, out, also, fronts)


def bench(
    campaign: Annotated[
        str, Argument(metavar="CAMPAIGN.toml", help="A campaign file, or `standard` for the bundled set.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Holds the runs; the same folder resumes the campaign.")],
    workers: Annotated[int | None, Option(help="Local processes; 1 runs serially.  [default: one a core]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Run again what failed before.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run a campaign of cases, solvers, parameters and seeds."""
    answer(
        lambda: feederopt.bench(campaign, out, workers=workers, scheduler=scheduler, retry_failed=retry_failed), as_json
    )
