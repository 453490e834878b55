import numpy as np
import pytest

import feederopt
from feederopt.studies import study_type
from tests.support.networks import best_by_enumeration

LIMITS = [
    {"budget_m": 600},
    {"budget_m": 900, "budget": 30_000, "cost_per_m": 45},
    {"objective": "length_m", "min_failures_avoided": 120},
    {"objective": "capex", "cost_per_m": 45, "min_failures_avoided": 150, "budget_m": 500},
]


@pytest.mark.parametrize("seed", range(12))
def test_knapsack_equals_enumeration(seed):
    case = feederopt.load(feederopt.generate("renewal", 5, seed), {"renewal": LIMITS[seed % 4], "solver.gap": 0})
    best = best_by_enumeration(study_type("renewal")(case).evaluator, case.settings.renewal.objective)
    solution = feederopt.solve("renewal", case)
    assert solution.status == ("infeasible" if best is None else "optimal")
    assert best is None or (solution.objective, solution.bound) == pytest.approx((best, best))


def test_a_larger_knapsack_equals_dynamic_programming():
    case = feederopt.load(feederopt.generate("renewal", 300, 1), {"solver.gap": 0})
    avoided = np.zeros(int(case.settings.renewal.budget_m) // 50 + 1)
    for _, options in case.tables["renewal_options"].groupby("section"):
        gains = options["expected_failures"].max() - options["expected_failures"]
        shifted = [
            np.append(np.full(int(m) // 50, -np.inf), avoided + gain)[: len(avoided)]
            for m, gain in zip(options["length_m"], gains, strict=True)
        ]
        avoided = np.max(shifted, axis=0)
    assert feederopt.solve("renewal", case).objective == pytest.approx(avoided[-1])
