"""The heuristics' hypervolume at their defaults, as a share of the exact front's."""

from collections.abc import Iterator

import moocore

import feederopt
from benchmarks.measuring import Row
from evaluators.core.pareto import REFERENCE, normalised
from feederopt.api.choosing import objective_values


def _volume(front: feederopt.Front, exact: feederopt.Front) -> float:
    return moocore.hypervolume(normalised(objective_values(front), objective_values(exact)), ref=[REFERENCE] * 2)


def rows() -> Iterator[Row]:
    yield "Case", "Exact front", "NSGA-II", "`mola` (our hybrid)", "`mola-paper`"
    for study, name, points in (
        ("placement", "placement-small", 200),
        ("placement", "rbts2", 200),
        ("placement", "rbts2-upgrades", 200),
        ("maintenance", "maintenance-28", 20),
    ):
        exact = feederopt.front(study, name, points=points, time_limit=120)
        shares = (
            _volume(feederopt.front(study, name, solver=s), exact) / _volume(exact, exact)
            for s in ("nsga2", "mola", "mola-paper")
        )
        yield name, f"{len(exact.points)}{', complete' * exact.complete}", *(f"{share:.1%}" for share in shares)
