"""Warnings on ways from a source that already hold more protection in series than a case allows."""

import numpy as np

from instances.arrays import Flags, Ints
from instances.case import Case, setting_fault
from instances.errors import Fault, counted, listing
from instances.network.model import Network

# By setting of the placement study, the kinds that it counts.
KINDS_IN_SERIES = {"max_in_series": ("breaker", "recloser"), "max_fuses_in_series": ("fuse",)}
_WAYS_NAMED = 5


def too_many_in_series(case: Case, network: Network) -> list[Fault]:
    warnings = []
    for setting, kinds in KINDS_IN_SERIES.items():
        most = getattr(case.settings.placement, setting)
        if most is None:
            continue
        counts = network.types.acts_as(*kinds)[network.device]
        ends = _last_devices_of_long_ways(network, counts, most)
        if len(ends):
            plural = " and ".join(f"{kind}s" for kind in kinds)
            ways = "; ".join(_described(network, counts, end) for end in ends[:_WAYS_NAMED])
            message = (
                f"is {most}, but there are more {plural} already on {counted(len(ends), 'way')} from a source, "
                f"where a plan adds none{'. The longest' if len(ends) > _WAYS_NAMED else ''}: {ways}"
            )
            warnings.append(setting_fault(case, f"placement.{setting}", message))
    return warnings


def count_in_series(network: Network, points: Ints) -> Ints:
    """For each of some rising points, how many of them lie on its way from the source, itself included."""
    passed = np.searchsorted(np.sort(network.stop[points]), points, side="right")
    return np.asarray(np.arange(1, len(points) + 1) - passed)  # all up to here, less those whose subtrees have ended


def _last_devices_of_long_ways(network: Network, counts: Flags, most: int) -> Ints:
    """The points of the devices that have none below them and too many above, those with the most first."""
    points = np.flatnonzero(counts)
    in_series = count_in_series(network, points)
    is_last = network.below(points, np.ones(len(points)))[points] == 1
    found = np.flatnonzero(is_last & (in_series > most))
    return np.asarray(points[found[np.argsort(-in_series[found], kind="stable")]])


def _described(network: Network, counts: Flags, last: int) -> str:
    on_way = np.flatnonzero(counts[: last + 1] & (network.stop[: last + 1] > last))
    branch_at = dict(zip(network.body.tolist(), network.branch_ids, strict=True))
    branches = [branch_at[point] if point in branch_at else f"{branch_at[point - 1]} (far end)" for point in on_way]
    return f"{len(branches)} on the branches {listing(branches)}"
