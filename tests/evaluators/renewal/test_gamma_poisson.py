import numpy as np
import pytest
from scipy import optimize, stats

from evaluators.renewal.gamma_poisson import best_rate, log_marginal, mean_weight

COUNTS = np.array([0.0, 1, 7, 2, 40])
EXPECTED = np.array([0.3, 2.0, 1.5, 9.0, 0.01])


@pytest.mark.parametrize("shape", [0.02, 0.5, 3.0, 1000.0])
def test_the_likelihood_and_its_best_rate_are_the_negative_binomials(shape):
    def log_likelihood(rate):
        return stats.nbinom.logpmf(COUNTS, shape, shape / (shape + rate * EXPECTED)).sum()

    assert log_marginal(COUNTS, EXPECTED, shape) == pytest.approx(log_likelihood(1.0))
    best = optimize.minimize_scalar(lambda x: -log_likelihood(np.exp(x)), bounds=(-10, 10), method="bounded")
    assert best_rate(COUNTS, EXPECTED, shape) == pytest.approx(np.exp(best.x), rel=1e-3)


def test_the_weight_is_the_posterior_mean():
    weights = np.linspace(0, 30, 30_001)
    density = stats.gamma.pdf(weights, 3, scale=1 / 3) * stats.poisson.pmf(7, 1.5 * weights)
    assert mean_weight(7.0, 1.5, 3.0) == pytest.approx(np.average(weights, weights=density))
