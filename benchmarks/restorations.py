"""Exact restoration of synthetic cases, with a time limit of 60 s."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row, on_case

_SEEDS = (101, 102)  # the solver was tuned on others


def rows() -> Iterator[Row]:
    yield "Loads", "Seed", "Sum of delays", "Bound", "Gap", "Time", "Memory"
    feederopt.solve("restoration", "bench-restoration-40", time_limit=5)  # compiles the kernels
    for loads in (40, 100):
        for seed in _SEEDS:
            case = feederopt.generate("restoration", loads, seed)
            took, memory, answer = on_case("solve", "restoration", case, "--time-limit", 60)
            figures = f"{answer['objective']:,.0f}", f"{answer['bound']:,.0f}", f"{answer['gap']:.2%}"
            yield str(loads), str(seed), *figures, took, memory
