"""Exact placement on one long line, each as a whole process, to a gap of 0.1 % with a time limit of 30 s."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row, on_case

SEEDS = (101, 102, 103, 104)  # The solver was tuned on others.
BUDGETS = (15_000, 30_000, 50_000, 100_000)


def _solved(seed: int, budget: float) -> str:
    case = feederopt.load(feederopt.generate("line", 1000, seed), {"placement.budget": budget, "solver.gap": 0.001})
    took, _, answer = on_case("solve", "placement", case, "--time-limit", 30)
    return f"{answer['gap']:.3%} in {took}, {len(answer['plan'])} devices"


def rows() -> Iterator[Row]:
    yield "Budget", *(f"Seed {seed}" for seed in SEEDS)
    feederopt.solve("placement", "bench-placement-300")  # compiles the kernels
    for budget in BUDGETS:
        yield f"{budget:,}", *(_solved(seed, budget) for seed in SEEDS)
