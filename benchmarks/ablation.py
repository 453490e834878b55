"""What the Lichtenberg figure adds to our hybrid: median gaps of eight seeds at 10,000 evaluations."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import feederopt
from benchmarks.measuring import Row
from instances.bundled import benchmark_set

CASES = ("placement-300", "renewal-200", "investment-200", "maintenance-30")
FORMS = {
    "Hybrid": ("mola", {}),
    "With a disc": ("mola", {"figure": "disc"}),
    "Without steps": ("mola", {"figure": "none"}),
    "`mola-paper`": ("mola-paper", {}),
}


def _row(title: str, study: str, case: feederopt.Case, best_known: float) -> Row:
    gaps = []
    for solver, parameters in FORMS.values():
        runs = (
            feederopt.solve(study, case, solver, evaluations=10_000, seed=s, parameters=parameters) for s in range(8)
        )
        gaps.append([abs(run.objective / best_known - 1) for run in runs])
    hybrid, *others = gaps
    marked = (f"{np.median(own):.1%}{' *' * bool(stats.mannwhitneyu(hybrid, own).pvalue < 0.05)}" for own in others)
    return title, f"{np.median(hybrid):.1%}", *marked


def rows() -> Iterator[Row]:
    yield "Case", *FORMS
    for name in (f"bench-{case}" for case in CASES):
        entry = benchmark_set()[name]
        yield _row(name, entry["study"], feederopt.load(name), entry["best_known"])
    delays = feederopt.load("restoration-10", {"restoration.encoding": "delays"})
    yield _row("restoration-10, delays", "restoration", delays, feederopt.solve("restoration", delays).objective)
