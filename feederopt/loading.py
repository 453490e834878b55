"""Getting a case: from files, from the bundled ones, from a generator or from another tool."""

import tomllib
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from instances import writing
from instances.bundled import benchmark_set, bundled_cases
from instances.case import Case, optional
from instances.errors import Fault, InputError
from instances.reading.case import CaseLike, load_case
from instances.reading.settings import Overrides
from instances.synthetic import synthetic_case


def load(case: CaseLike, overrides: Overrides = (), *, tables: Mapping[str, pd.DataFrame | None] | None = None) -> Case:
    """Reads and checks a folder, a case.toml, a workbook or a bundled name, or copies a Case.

    `overrides` maps dotted settings to values. `tables` replaces tables, or with None removes them.
    """
    if isinstance(case, str) and case in benchmark_set() and not Path(case, "case.toml").exists():
        entry = benchmark_set()[case]
        case = load_case(synthetic_case(entry["study"], entry["size"]), entry.get("set", {}))
    return load_case(case, overrides, tables)


def cases() -> dict[str, str]:
    """The bundled cases' titles, by name."""
    return {
        name: tomllib.loads((path / "case.toml").read_text("utf-8"))["name"] for name, path in bundled_cases().items()
    }


def generate(study: str, size: int, seed: int = 0) -> Case:
    """A synthetic case with that many branches, sections, assets or loads."""
    if seed < 0:
        raise InputError("the seed must not be negative")
    return synthetic_case(study, size, seed)


def write_case(case: CaseLike, target: str | PathLike[str]) -> None:
    """Writes a folder, or a workbook if `target` ends in .xlsx. Never overwrites."""
    writing.write_case(load(case), Path(target))


def import_network(source: Any, defaults: str | PathLike[str] | None = None) -> Case:
    """A case from a pandapower net or JSON file, or an OpenDSS script. Its `warnings` say what was assumed."""
    from instances.importers import import_case

    return import_case(source, None if defaults is None else Path(defaults))


def check(case: CaseLike, overrides: Overrides = ()) -> tuple[Fault, ...]:
    """Every fault in a case, for all the studies that it has data for."""
    try:
        loaded = load(case, overrides)
    except InputError as error:
        return error.faults
    faults: dict[Fault, None] = {}
    for build in _builders(loaded):
        try:
            build(loaded)
        except InputError as error:
            faults |= dict.fromkeys(error.faults)
    return tuple(faults)


def _builders(case: Case) -> list[Callable[[Case], object]]:
    from feederopt.studies import STUDIES, study_type
    from instances.durations import build_durations
    from instances.failure_records import build_histories
    from instances.placement import bare_network

    builders: list[Callable[[Case], object]] = [
        study_type(name) for name in STUDIES if study_type(name).applies_to(case)
    ]
    builders += [build_histories] if optional(case, "failures") is not None else []
    if not builders or optional(case, "branches") is not None:
        builders += [bare_network, build_durations]
    return builders
