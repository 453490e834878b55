import math

import numpy as np
import pytest

from evaluators.network.outages import empty_zones, form_zones, share_among_zones, sums_below


def depth_first_parents(random, count):
    parents, way = [0], [0]
    for segment in range(1, count):
        del way[max(1, len(way) - random.integers(3)) :]
        parents.append(way[-1])
        way.append(segment)
    return np.array(parents, np.int32)


@pytest.mark.parametrize("seed", range(5))
def test_a_zone_gets_the_sum_of_its_segments_and_an_empty_one_exactly_nothing(seed):
    random = np.random.default_rng(seed)
    parent = depth_first_parents(random, 2000)
    amounts = random.lognormal(0, 3, 2000) * (random.random(2000) < 0.4)
    kind = ((random.random(2000) < 0.3) | (parent == 0)).astype(np.int32)
    zones = empty_zones(2000, 1, 0)
    count = form_zones(parent, kind, zones)

    by_zone = np.zeros(count)
    share_among_zones(zones, count, sums_below(parent, amounts[None])[0], by_zone)

    expected = np.array([math.fsum(amounts[zones.of_segment == zone]) for zone in range(1, count)])
    assert by_zone[1:] == pytest.approx(expected, rel=0, abs=1e-14 * amounts.sum())
    assert (expected == 0).sum() > 50
    assert np.array_equal(by_zone[1:] == 0, expected == 0)
