"""A limit on the devices in series, as one row for each way from a source on which it can bind."""

from evaluators.placement.series import SeriesLimit
from optmodels.core.formulation import Expression
from optmodels.placement.milp.devices import Devices


def series_rows(devices: Devices, parent: list[int], limit: SeriesLimit) -> list[tuple[Expression, float]]:
    """Pairs of a count and its cap. A way needs no row if a longer one has the same cap."""
    may_count = [limit.counted[kinds].any() for kinds in devices.option_kinds]
    ways: list[tuple[int, ...]] = [()]  # by segment: those at or above it whose device may count
    implied = set()
    for segment in range(1, len(parent)):
        way = ways[parent[segment]]
        if may_count[segment]:
            if way and limit.most[way[-1]] == limit.most[segment]:
                implied.add(way)
            way = (*way, segment)
        ways.append(way)
    rows = []
    for way in dict.fromkeys(ways):
        if way and way not in implied and len(way) > limit.most[way[-1]]:
            count = devices.states.sum_of((1.0, devices.is_one_of(segment, limit.counted)) for segment in way)
            rows.append((count, float(limit.most[way[-1]])))
    return rows
