"""The four algorithms of Alnujaimi's thesis, with its parameters and 120,000 evaluations, on orders and on delays."""

from collections.abc import Iterator

import numpy as np

import feederopt
from benchmarks.measuring import Row


def rows() -> Iterator[Row]:
    yield "Algorithm", "Order: above the optimum", "Order: time", "Delays: above the optimum", "Delays: time"
    case = feederopt.load("restoration-10", {"restoration.load_factor": 1.3})
    optimum = feederopt.solve("restoration", case).objective
    for solver in ("lsa", "ga", "pso", "de"):
        cells = []
        for encoding, seeds in (("order", 1), ("delays", 3)):
            variant = feederopt.load(case, {"restoration.encoding": encoding})
            runs = [
                feederopt.solve(
                    "restoration", variant, solver, evaluations=120_000, seed=seed, parameters={"preset": "thesis"}
                )
                for seed in range(seeds)
            ]
            above = ", ".join(f"{run.objective / optimum - 1:.1%}" for run in runs)
            cells += [above, f"{np.median([run.seconds for run in runs]):.1f} s"]
        yield solver.upper(), *cells
