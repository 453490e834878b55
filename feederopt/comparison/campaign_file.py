"""A campaign file, spelt out as the runs that it asks for."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from feederopt.api.loading import load
from feederopt.api.own_algorithms import is_reference, seen_from, source_digest
from feederopt.api.running import require_count
from feederopt.api.solvers import check_solver
from feederopt.comparison.entrants import combination_count, combinations, labelled, with_parameters
from feederopt.comparison.runs import MAX_SEEDS, Problem
from feederopt.studies import study_type
from instances.bundled import benchmark_set
from instances.errors import Fault, InputError, suggestion
from instances.reading.settings import flattened, read_toml
from instances.schema.declare import FORMAT, Section, setting
from instances.writing import fingerprint

STANDARD = Path(__file__).with_name("standard.toml")
_MAX_RUNS = 1_000_000


class Group(Section):
    """Any of these may stand at the top of the file, for all groups, or in a `[[runs]]` group."""

    study: str | None = setting(None, "The study; a benchmark case has its own")
    cases: tuple[str, ...] = setting((), "Paths from the campaign file, or bundled names")
    solvers: tuple[str, ...] = setting(("exact",), "The solvers; `label=solver` gives one a label")
    objectives: tuple[str, ...] = setting((), "Two or three make the runs fronts")
    seeds: int | list[int] = setting(1, "How many, from 0, or which")
    evaluations: int | None = setting(None, "Budget of each heuristic run", ge=1)
    time_limit: float | None = setting(None, "Seconds for each run", gt=0)
    points: int | None = setting(None, "Most points of a front", ge=1)
    set: dict[str, Any] = setting({}, "Settings of the cases, as for `--set`")
    parameters: dict[str, dict[str, Any]] = setting({}, "By label; a list of values is tried in every combination")

    def seeds_of(self, solver: str) -> Sequence[int]:
        seeds = range(self.seeds) if isinstance(self.seeds, int) else self.seeds
        return seeds[:1] if solver == "exact" else seeds

    @property
    def named(self) -> dict[str, str]:
        """The solvers by label."""
        return labelled(list(dict.fromkeys(self.solvers)))

    def run_count(self) -> int:
        return len(self.cases) * sum(
            len(self.seeds_of(solver)) * combination_count(self.parameters.get(label, {}))
            for label, solver in self.named.items()
        )


@dataclass(frozen=True)
class Run:
    key: str  # changes with anything that changes the result, the case's data included
    case: str
    problem: Problem
    name: str  # of the solver, as the file gives it or labels it
    solver: str
    parameters: dict[str, Any]
    seed: int

    @property
    def label(self) -> str:
        return with_parameters(self.name, self.parameters)


def read_campaign(path: Path) -> list[Run]:
    content = read_toml(path, [])
    groups = content.pop("runs", [{}])
    if (
        content.pop("format", FORMAT) != FORMAT
        or not isinstance(groups, list)
        or not all(isinstance(g, dict) for g in groups)
    ):
        raise InputError(Fault(f"needs format = {FORMAT}, and its groups as [[runs]] tables", path.name))
    checked = []
    count = 0
    for number, given in enumerate(groups, start=1):
        with _in_group(number, path):
            checked.append(_validated(_merged(content, given)))
            count += checked[-1].run_count()
    if count > _MAX_RUNS:
        message = f"asks for {count:,} runs (cases x solvers x parameters x seeds), and the most is {_MAX_RUNS:,}"
        raise InputError(Fault(message, path.name))
    runs: dict[str, Run] = {}
    problems: dict[str, Problem] = {}
    for number, group in enumerate(checked, start=1):
        with _in_group(number, path):
            runs |= {run.key: run for run in _spelt_out(group, path.parent, problems)}
    tuned = {solver for given in (content, *groups) for solver in given.get("parameters", ())}
    names = dict.fromkeys(run.name for run in runs.values())
    if idle := sorted(tuned - set(names)):
        message = f"has parameters for {idle[0]}, which is not among the solvers{suggestion(idle[0], names)}"
        raise InputError(Fault(message, path.name))
    return list(runs.values())


@contextmanager
def _in_group(number: int, path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(Fault(f"group {number}: {fault}", path.name) for fault in error.faults)) from error


def _merged(top: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    both = (key for key in own if isinstance(own[key], dict) and isinstance(top.get(key), dict))
    return top | own | {key: _merged(top[key], own[key]) for key in both}


def _validated(given: dict[str, Any]) -> Group:
    try:
        group = Group.model_validate(given)
    except ValidationError as error:
        raise InputError(*(_explained(str(detail["loc"][0]), detail["msg"]) for detail in error.errors())) from error
    seeds = [group.seeds - 1] if isinstance(group.seeds, int) else group.seeds
    if not group.cases or not group.solvers or not seeds or min(seeds) < 0:
        raise InputError("needs cases, solvers, and at least one seed, none of them negative")
    require_count("the number of seeds", group.seeds if isinstance(group.seeds, int) else len(seeds), 1, MAX_SEEDS)
    require_count("a seed", max(seeds), 0, 2**63)
    return group


def _explained(key: str, message: str) -> str:
    if key in Group.model_fields:
        return f"{key}: {message}"
    return f"unknown key {key!r}{suggestion(key, Group.model_fields)}"


def _spelt_out(group: Group, folder: Path, problems: dict[str, Problem]) -> Iterator[Run]:
    for name in group.cases:
        study = group.study or benchmark_set().get(name, {}).get("study")
        if study is None:
            raise InputError("needs a study")
        study_type(study)
        is_path = (folder / name / "case.toml").exists() or (folder / name).is_file()
        case = load(folder / name if is_path else name, group.set)
        facts = json.dumps(
            [name, study, fingerprint(case), group.objectives, group.evaluations, group.time_limit, group.points]
        )
        problem = problems.setdefault(
            facts, Problem(study, case, group.objectives, group.evaluations, group.time_limit, group.points)
        )
        problem.check()
        title = " ".join([name, *(f"{key}={value}" for key, value in flattened(group.set).items())])
        for label, given in group.named.items():
            solver = seen_from(folder, given)
            identity = given if label == given else f"{label}={given}"
            for parameters in combinations(group.parameters.get(label, {})):
                check_solver(solver, len(group.objectives), parameters)
                source = source_digest(solver) if is_reference(solver) else ""
                for seed in group.seeds_of(solver):
                    about = json.dumps([facts, identity + source, parameters, seed], sort_keys=True, default=str)
                    key = hashlib.sha256(about.encode()).hexdigest()[:20]
                    yield Run(key, title, problem, label, solver, parameters, seed)
