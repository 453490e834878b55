"""Commands that answer a planner's questions."""

import json
import math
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
    Parameters,
    Plan,
    Points,
    Seed,
    Settings,
    Solver,
    Start,
    Study,
    TimeLimit,
)
from feederopt.cli.terminal import answer, command, loaded, pairs, show, warn
from instances.errors import InputError, NoPlanError


def evaluate(
    case: Case,
    method: Annotated[str | None, Option(help="analytic (the default), markov or montecarlo.")] = None,
    plan: Plan = None,
    study: Annotated[str | None, Option(help="Score the plan as this study's.")] = None,
    years: Annotated[int | None, Option(help="Years to simulate, or that a replay covers.")] = None,
    clpu: Annotated[
        str | None, Option(metavar="POLICY[,...]", help="Cold load pickup: none, fixed:MINUTES or optimal.")
    ] = None,
    replay: Annotated[Path | None, Option(help="A list of outages, in place of random ones.")] = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Compute a network's reliability, or score a plan."""
    options: dict[str, Any] = {
        "plan": plan,
        "study": study,
        "years": years,
        "seed": seed,
        "time_limit": time_limit,
        "clpu": clpu,
        "replay": replay,
    }
    answer(lambda: feederopt.evaluate(loaded(case, settings), method, **options), as_json, out, also, (plan, replay))


def solve(
    study: Study,
    case: Case,
    solver: Solver = "exact",
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    seed: Seed = 0,
    parameters: Parameters = None,
    start: Start = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Find a study's best plan."""
    budget: dict[str, Any] = {"time_limit": time_limit, "evaluations": evaluations, "seed": seed}
    answer(
        lambda: feederopt.solve(
            study, loaded(case, settings), solver, parameters=pairs(parameters, "--param"), start=start, **budget
        ),
        as_json,
        out,
        also,
        [start],
    )


def front(
    study: Study,
    case: Case,
    objectives: Objectives = None,
    solver: Solver = "exact",
    points: Points = None,
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    seed: Seed = 0,
    parameters: Parameters = None,
    start: Start = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Find the trade-off between two or three objectives."""
    budget: dict[str, Any] = {"time_limit": time_limit, "evaluations": evaluations, "seed": seed, "points": points}
    answer(
        lambda: feederopt.front(
            study,
            loaded(case, settings),
            objectives,
            solver,
            parameters=pairs(parameters, "--param"),
            start=start,
            **budget,
        ),
        as_json,
        out,
        also,
        [start],
    )


def choose(
    front: Annotated[Path, Argument(metavar="FRONT", help="A front's result.json, or its folder.")],
    limit: Annotated[
        list[str] | None, Option(metavar="OBJECTIVE=VALUE", help="Take the best plan within this; repeatable.")
    ] = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the plan here, as .csv or .xlsx.")] = None,
) -> None:
    """Pick a plan from a front: the knee, or the best under a limit."""
    with command(as_json):
        from feederopt.api.choosing import read_front
        from feederopt.report.blocks import Note, Table, label, shown
        from instances.json_values import encoded

        stored = read_front(front)
        warn(stored.warnings)
        point = feederopt.choose(stored, {name: _number(text) for name, text in pairs(limit, "--limit").items()})
        if point is None:
            raise NoPlanError("no point of the front meets the limits")
        if out:
            from feederopt.report.files import save_plan
            from feederopt.studies import study_type

            columns = list(point.plan) or study_type(stored.study).plan_schema.names
            save_plan(point.plan.reindex(columns=columns), out)
        if as_json:
            print(json.dumps({"objectives": stored.objectives, "note": stored.note} | encoded(point)))
        else:
            values = ", ".join(
                f"{label(name)} {shown(value)}" for name, value in zip(stored.objectives, point.values, strict=True)
            )
            show(
                [
                    Note(f"{values}. {stored.note}"),
                    Table("Plan", point.plan) if len(point.plan) else Note("Plan: do nothing."),
                ]
            )


def _number(text: str) -> float:
    try:
        if not math.isnan(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"the limit {text!r} is not a number")


def sweep(
    study: Study,
    case: Case,
    vary: Annotated[list[str], Option(metavar="SECTION.KEY=V1,V2,...", help="A setting and its values; repeatable.")],
    solver: Solver = "exact",
    plan: Plan = None,
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Solve a study, or score a plan, over the values of any settings."""

    def work() -> "feederopt.Sweep":
        return feederopt.sweep(
            study,
            loaded(case, settings),
            pairs(vary, "--vary"),
            solver,
            plan=plan,
            time_limit=time_limit,
            evaluations=evaluations,
            seed=seed,
        )

    answer(work, as_json, out, also, [plan])


def fit(
    case: Case,
    method: Annotated[str | None, Option(help="gradient (the default) or ga.")] = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    also: Also = None,
) -> None:
    """Fit failure processes to failure records."""
    answer(lambda: feederopt.fit(loaded(case, settings), method, seed=seed), as_json, out, also)
