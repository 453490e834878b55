"""What the benchmark set has stored about a case."""

import re
from pathlib import Path

from feederopt.api.loading import load
from instances.bundled import benchmark_set
from instances.case import Case
from instances.writing import is_same_problem


def stored_values(study: str, case: Case) -> list[tuple[float, float]]:
    """The best-known value and the bound, if the case has the very data and settings of one in the set."""
    sizes = re.findall(r"\d+", case.name.replace(",", ""))  # so that only a likely one is built
    return [
        (entry["best_known"], entry["bound"])
        for name, entry in benchmark_set().items()
        if entry["study"] == study and "bound" in entry and str(entry["size"]) in sizes and _is_listed(case, name)
    ]


def _is_listed(case: Case, name: str) -> bool:
    if Path(name, "case.toml").exists():  # `load` would take this folder for it
        return False
    return is_same_problem(case, load(name))
