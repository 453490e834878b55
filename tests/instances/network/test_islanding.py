import numpy as np
import pytest
from scipy.stats import norm

import feederopt
from evaluators.network.islands import covers
from instances.network.islanding import build_islanding, clustered


def test_load_uncertainty_has_the_seven_steps_of_the_normal_distribution():
    case = feederopt.load("rbts2", {"rdg.load_uncertainty": 0.1})
    for step in range(-3, 3):
        assert covers(build_islanding(case), 100.0 + 10 * step + 1, 100.0) == pytest.approx(norm.cdf(step + 0.5))


def test_clusters_keep_the_mean():
    samples = np.random.default_rng(0).beta(2, 5, 5000)
    levels, chances = clustered(samples, 8)
    assert len(levels) == 8
    assert levels @ chances == pytest.approx(samples.mean(), rel=1e-3)
