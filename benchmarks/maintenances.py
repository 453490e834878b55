"""Exact maintenance of generated cases, each as a whole process on all cores, with a time limit of 60 s."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row, solved

CASES = ((30, 101), (30, 102), (300, 101), (300, 102), (750, 101))  # assets and seed; the solver was tuned on others


def rows() -> Iterator[Row]:
    yield "Assets", "Seed", "Time", "Memory", "Gap"
    feederopt.solve("maintenance", "bench-maintenance-10", time_limit=3)  # compiles the kernels
    for assets, seed in CASES:
        case = feederopt.generate("maintenance", assets, seed)
        yield str(assets), str(seed), *solved("maintenance", case, "--time-limit", 60)
