"""The baselines' gaps to the exact solver's bound, and how much better its plan is than the greedy one."""

from collections.abc import Iterator

import feederopt
from benchmarks.measuring import Row
from instances.generators.investment import utility_case
from instances.generators.synthetic import placement_case


def cases() -> Iterator[tuple[str, str, feederopt.Case | str, float]]:
    """Each with a title, its study, and the seconds that every solver gets."""
    yield "bench-placement-1000", "placement", "bench-placement-1000", 20
    yield "1,000 branches, no budget", "placement", feederopt.generate("placement", 1000, 11), 20
    one_feeder = feederopt.load(placement_case(1000, 12, 1000), {"placement.budget": 300_000})
    yield "One feeder of 1,000 branches, budget 300,000", "placement", one_feeder, 20
    large = feederopt.load(feederopt.generate("placement", 10_000, 13), {"placement.budget": 3_000_000})
    yield "10,000 branches, budget 3,000,000", "placement", large, 60
    yield "bench-renewal-1000", "renewal", "bench-renewal-1000", 20
    yield "1,000 sections", "renewal", feederopt.generate("renewal", 1000, 14), 20
    every_kind = feederopt.load(utility_case(500, 15), {"investment.budget": 400_000})
    yield "500 branches, every kind of purchase, budget 400,000", "investment", every_kind, 10
    for study, name in (
        ("investment", "bench-investment-200"),
        ("investment", "town"),
        ("placement", "rbts2-upgrades"),
        ("placement", "morocco-55"),
        ("renewal", "renewal-morocco"),
        ("maintenance", "maintenance-28"),
        ("restoration", "restoration-10"),
    ):
        yield name, study, name, 5


def rows() -> Iterator[Row]:
    yield "Case", "Study", "Time limit", "exact", "greedy", "local", "memetic", "Gain of exact over greedy"
    for title, study, case, seconds in cases():
        runs = [
            feederopt.solve(study, case, solver, time_limit=seconds)
            for solver in ("exact", "greedy", "local", "memetic")
        ]
        exact, greedy = runs[:2]
        if exact.bound is None or not all(run.feasible for run in runs):
            raise RuntimeError(f"{title} lacks a bound or a plan")
        gaps = [abs(run.objective - exact.bound) / abs(run.objective) for run in runs]
        gain = abs(greedy.objective - exact.objective) / abs(greedy.objective) * (1 if gaps[0] <= gaps[1] else -1)
        timed = [f"{gap:.2%} in {run.seconds:.1f} s" for gap, run in zip(gaps, (exact, greedy), strict=False)]
        yield title, study, f"{seconds:g} s", *timed, f"{gaps[2]:.2%}", f"{gaps[3]:.2%}", f"{gain:.1%}"
