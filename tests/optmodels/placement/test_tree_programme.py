"""The tree programme by itself, with no MILP behind it to hide a fault."""

import numpy as np
import pytest

from evaluators.placement.evaluator import PlacementEvaluator
from instances.placement.problem import build_placement
from instances.reading.case import load_case
from optmodels.placement.decomposition.feeder import Feeder
from optmodels.placement.model import PlacementModel
from optmodels.placement.tree import subtrees
from optmodels.placement.tree.dominance import Pruning
from optmodels.placement.tree.lists import Resource
from tests.support.networks import every_plan, protection_case, random_case

NEVER_STOP = np.zeros(1, bool)


def case_of(seed):
    """Two in three have every feature of protection on, and some of those limit the devices in series."""
    if seed % 3 == 0:
        return random_case(seed, 12, 6)
    limits = {"placement.max_in_series": 1 + seed % 2, "placement.max_fuses_in_series": 1} if seed % 5 < 3 else {}
    return load_case(protection_case(seed, 12, 6), limits)


def feeders_with_priced_plans(case, seed):
    whole = PlacementEvaluator(build_placement(case))
    for number in range(len(whole.split.evaluators)):
        feeder = Feeder(whole, number, PlacementModel)
        prices = {"cost": 1, "capex": seed // 3 % 3, "saifi": 1e4 * (seed % 2), "maifi": 1e5 * (seed % 7 < 3)}
        weights = np.array([prices.get(name, 0.0) for name in feeder.evaluator.objectives])
        values, violation = feeder.evaluator.score(every_plan(feeder.evaluator))
        yield feeder, weights, values[violation == 0]


@pytest.mark.parametrize("seed", range(210))
def test_its_plan_and_its_bound_equal_enumeration(seed):
    for feeder, weights, values in feeders_with_priced_plans(case_of(seed), seed):
        found = feeder.by_programme(weights, Pruning(0.0, 4000), NEVER_STOP)
        best = (values @ weights).min()
        assert ((found.objective_values @ weights).min(), found.bound) == pytest.approx((best, best), rel=1e-9)


@pytest.mark.parametrize("seed", range(90))
def test_with_generators_its_plan_and_its_bound_equal_enumeration(seed):
    make = protection_case if seed % 2 else random_case
    case = make(seed, 10, 4, generators=1 + seed % 3, **{"rdg.capex_per_kva": [0.1, 2][seed // 2 % 2]})
    for feeder, weights, values in feeders_with_priced_plans(case, seed):
        found = feeder.by_programme(weights, Pruning(0.0, 4000), NEVER_STOP)
        best = (values @ weights).min()
        assert ((found.objective_values @ weights).min(), found.bound) == pytest.approx((best, best), rel=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_with_few_labels_the_bound_stays_below_the_optimum(seed):
    for feeder, weights, values in feeders_with_priced_plans(case_of(seed), seed):
        found = feeder.by_programme(weights, Pruning(0.01, 6), NEVER_STOP)
        assert -np.inf < found.bound <= (values @ weights).min() * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_every_plan_within_the_margin_is_matched_by_a_listed_one(seed):
    for feeder, weights, values in feeders_with_priced_plans(case_of(seed), seed):
        capex = feeder.evaluator.objectives.index("capex")
        price = float(weights[capex])
        margin = 0.2 * (values @ weights).min() + 1
        found = feeder.by_programme(
            weights, Pruning(0.02 * (seed % 4), 4000, margin, (Resource(capex, price), Resource())), NEVER_STOP
        )
        listed_capex = found.objective_values[:, capex]
        for plan in values[values @ weights < (values @ weights).min() + margin]:
            unpriced = (found.lower_bounds - price * listed_capex)[listed_capex <= plan[capex]]
            assert unpriced.min() <= (plan @ weights - price * plan[capex]) * (1 + 1e-9) + 1e-6


@pytest.mark.parametrize("seed", range(1, 60, 3))
def test_loops_too_deep_to_track_never_lift_the_bound_above_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(subtrees, "MAX_NESTED_LOOPS", 0)
    for feeder, weights, values in feeders_with_priced_plans(protection_case(seed, 12, 6), seed):
        only_maifi = np.array([name == "maifi" for name in feeder.evaluator.objectives], float)
        for priced in (weights, only_maifi):
            found = feeder.by_programme(priced, Pruning(0.0, 4000), NEVER_STOP)
            assert found.bound <= (values @ priced).min() * (1 + 1e-9) + 1e-12
