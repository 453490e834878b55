"""The least ENS for every number of reclosers on a radial network, as a whole process on all cores."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row, on_case

CASES = ((135, 101), (880, 101), (880, 102), (2000, 101))  # branches and seed; the solver was tuned on others


def _curve(branches: int, seed: int) -> tuple[str, str, dict]:
    case = feederopt.generate("radial", branches, seed)
    return on_case("front", "placement", case, "--objectives", "devices,ens_kwh", "--points", branches + 1)


def rows() -> Iterator[Row]:
    yield "Branches", "Seed", "Points", "The solver's time", "The command's time", "Memory"
    _curve(100, 0)  # compiles the kernels
    for branches, seed in CASES:
        took, memory, front = _curve(branches, seed)
        points = f"{len(front['points']):,}, {'complete' if front['complete'] else 'not complete'}"
        yield f"{branches:,}", str(seed), points, f"{front['seconds']:.2f} s", took, memory
