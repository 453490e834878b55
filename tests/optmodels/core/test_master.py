import itertools

import numpy as np
import pytest

from evaluators.core.time_budget import TimeBudget
from optmodels.core import master


@pytest.mark.parametrize("most_pairs", [0, 1e6], ids=["by HiGHS", "by convolution"])
@pytest.mark.parametrize("seed", range(8))
def test_the_knapsack_with_one_limit_equals_enumeration(seed, most_pairs, monkeypatch):
    monkeypatch.setattr(master, "_MOST_PAIRS", most_pairs)
    random = np.random.default_rng(seed)
    costs = random.normal(size=(5, 4))
    uses = random.integers(-2, 6, (5, 4, 1)) * 0.1
    choices = np.array([*itertools.product(range(4), repeat=5)])
    used = uses[np.arange(5), choices, 0].sum(axis=1)
    cap = np.sort(used)[100]  # which some choices meet exactly
    least = costs[np.arange(5), choices].sum(axis=1)[used <= cap + 1e-12].min()

    best = master.select(list(costs), list(uses), np.array([cap]), [], TimeBudget(gap=0), whole=True)

    assert (best.bound, (costs * best.shares).sum()) == pytest.approx((least, least))
    assert (uses[..., 0] * best.shares).sum() <= cap + 1e-6
