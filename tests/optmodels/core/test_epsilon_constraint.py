import moocore
import numpy as np
import pytest

import feederopt
from evaluators.core.pareto import nondominated
from feederopt.api.choosing import objective_values
from feederopt.studies import study_type
from tests.support.cables import small_investment
from tests.support.networks import every_plan, random_case
from tests.support.schedules import small_maintenance_case

CASES = {
    "placement": lambda seed: random_case(seed, 10, 4),
    "renewal": lambda seed: feederopt.generate("renewal", 3, seed),
    "investment": lambda seed: feederopt.load(
        small_investment(seed), {"renewal.budget_m": 100, "placement.max_devices": 1}
    ),
    "maintenance": lambda seed: small_maintenance_case(seed, months=2, max_tasks_per_asset=1),
    "restoration": lambda seed: feederopt.load(
        feederopt.generate("restoration", 5, seed), {"restoration.step_minutes": 150, "restoration.outage_hours": 100}
    ),
}


def enumerated_front(study, case, objectives):
    evaluator = study_type(study)(case).evaluator
    scores = evaluator.score(every_plan(evaluator))
    points = scores.objective_values[scores.violation == 0][
        :, [evaluator.objectives.index(name) for name in objectives]
    ]
    return points[nondominated(points)]


@pytest.mark.parametrize("study", CASES)
@pytest.mark.parametrize("seed", range(4))
def test_complete_fronts_equal_enumeration(study, seed):
    case = CASES[study](seed)
    front = feederopt.front(study, case, points=300)
    assert front.complete
    np.testing.assert_allclose(objective_values(front), enumerated_front(study, case, front.objectives), rtol=1e-7)


@pytest.mark.parametrize("objectives", ["ens_kwh,capex", "cost,saidi", "saifi,saidi", "devices,ens_kwh"])
def test_any_pair_of_objectives_in_any_order(objectives):
    front = feederopt.front("placement", "placement-small", objectives, points=100)
    assert front.complete
    np.testing.assert_allclose(
        objective_values(front), enumerated_front("placement", feederopt.load("placement-small"), front.objectives)
    )


@pytest.mark.parametrize("points", [1, 2, 8, 29])
def test_too_few_points_are_well_spread_true_points_and_not_called_complete(points):
    front = feederopt.front("placement", "placement-small", points=points)
    whole = enumerated_front("placement", feederopt.load("placement-small"), front.objectives)
    assert (len(front.points), front.complete) == (points, False)
    assert all(np.isclose(whole, point.values).all(axis=1).any() and point.gap <= 1e-4 for point in front.points)
    if points >= 8:
        assert (
            moocore.igd_plus(objective_values(front) / np.ptp(whole, axis=0), ref=whole / np.ptp(whole, axis=0)) < 0.03
        )


def test_three_objectives_on_a_grid():
    case = feederopt.load("placement-small")
    front = feederopt.front("placement", case, "capex,saidi,saifi", points=12)
    whole = enumerated_front("placement", case, front.objectives)
    assert 6 <= len(front.points) <= 12
    assert not front.complete
    assert all(np.isclose(whole, point.values, rtol=2e-4).all(axis=1).any() for point in front.points)


def test_a_front_with_one_point_says_so(cli):
    assert "one point" in cli("front", "placement", "rbts2").out


def test_an_infeasible_front_is_empty(cli):
    answer = cli("front", "placement", "rbts2", "--set", "placement.max_saidi=1", "--json", status=3).json
    assert (answer["status"], answer["points"], answer["complete"]) == ("infeasible", [], False)


def test_the_last_point_of_a_short_front_is_the_best_of_those_that_tie_with_it():
    short, long = (
        feederopt.front("placement", "protection-small", objectives=["saifi", "maifi"], points=points).points[-1]
        for points in (3, 60)
    )
    assert short.values == pytest.approx(long.values, rel=1e-4)
