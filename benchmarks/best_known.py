"""The bundled benchmark set: the best values and bounds that the exact solver has found. `--write` keeps them."""

from collections.abc import Iterator

import tomli_w

import feederopt
from benchmarks.measuring import Row
from feederopt.studies import study_type
from instances.bundled import BENCHMARKS, benchmark_set

_HEADER = "# Synthetic cases of seed 0. `python -m benchmarks best_known --write` improves the values and bounds.\n\n"


def rows() -> Iterator[Row]:
    yield "Case", "Best known", "Bound"
    for name, entry in benchmark_set().items():
        exact = feederopt.solve(entry["study"], name, time_limit=20)
        better, tighter = (max, min) if exact.objective_name in study_type(entry["study"]).maximised else (min, max)
        entry["best_known"] = better(exact.objective, entry.get("best_known", exact.objective))
        entry["bound"] = tighter(exact.bound, entry.get("bound", exact.bound))
        yield name, f"{entry['best_known']:,.8g}", f"{entry['bound']:,.8g}"


def save() -> None:
    BENCHMARKS.write_text(_HEADER + tomli_w.dumps(benchmark_set()), "utf-8")
