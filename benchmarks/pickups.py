"""The four algorithms of Alnujaimi's thesis, with its 120,000 evaluations, searching orders and searching delays."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row


def rows() -> Iterator[Row]:
    yield "Algorithm", "Order: above the optimum", "Order: time", "Delays: above the optimum", "Delays: time"
    case = feederopt.load("restoration-10", {"restoration.load_factor": 1.3})
    optimum = feederopt.solve("restoration", case).objective
    for solver in ("lsa", "ga", "pso", "de"):
        cells = []
        for encoding in ("order", "delays"):
            variant = feederopt.load(case, {"restoration.encoding": encoding})
            run = feederopt.solve("restoration", variant, solver, evaluations=120_000, parameters={"population": 120})
            cells += [f"{run.objective / optimum - 1:.1%}", f"{run.seconds:.1f} s"]
        yield solver.upper(), *cells
