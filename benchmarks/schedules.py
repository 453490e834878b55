"""maintenance-28 at several budgets: the exact solver's proof, and how near the heuristics come."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row


def rows() -> Iterator[Row]:
    yield "Budget", "Exact, 60 s", "Proven gap", "`mola` (our hybrid), 30 s", "`mola-paper`, 30 s", "NSGA-II, 30 s"
    for budget in (3000, 10_000, 22_000, 60_000):
        case = feederopt.load("maintenance-28", {"maintenance.budget": budget})
        exact = feederopt.solve("maintenance", case, time_limit=60)
        others = (
            feederopt.solve("maintenance", case, solver, time_limit=30) for solver in ("mola", "mola-paper", "nsga2")
        )
        above = (f"{other.objective / exact.objective - 1:+.1%}" for other in others)
        yield f"{budget:,}", f"{exact.objective:.5f}", f"{exact.gap:.2%}", *above
