import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.core.jit import threads
from instances.placement.problem import build_placement
from instances.reading.case import make_case
from tests.support.editing import faults_of, places
from tests.support.networks import random_case, random_plan


def one_line(durations=None, rate=1.0, repair_hours=4.0, **tables):
    """A switch parts the faulty line from the first load, and the second waits for the repair."""
    branches = pd.DataFrame(
        [("A", "S", "N1", None, 0, None, None), ("B", "N1", "N2", "cable", rate, repair_hours, "manual")],
        columns=["id", "from", "to", "type", "failure_rate", "repair_hours", "device"],
    )
    loads = pd.DataFrame({"id": ["near", "far"], "node": ["N1", "N2"], "average_kw": 10})
    settings = {"sources": ["S"], "indices.momentary_minutes": 0, "economics.outage_cost_per_kwh": 2}
    return make_case(settings, {"branches": branches, "loads": loads, "durations": durations} | tables)


def assert_close_to_analytic(case, plan=None, years=40_000):
    exact = feederopt.evaluate(case, plan=plan)
    simulated = feederopt.evaluate(case, "montecarlo", plan=plan, years=years)
    overlap = 2 * max(exact.loads["outage_hours"].max(), 1) / 8760  # the chance that a fault finds a load out
    for index in ("saifi", "saidi", "maifi", "ens_kwh", "outage_cost"):
        allowed = 4 * simulated.standard_error[index] + overlap * exact.system[index] + 1e-12
        assert abs(simulated.system[index] - exact.system[index]) <= allowed, index


def test_rbts2_means_match_the_analytic_ones():
    assert_close_to_analytic("rbts2", years=300_000)


@pytest.mark.parametrize("seed", range(25))
def test_random_networks_match_the_analytic_means(seed):
    case = random_case(seed, branches=12, candidates=8, generators=seed % 3)
    problem = build_placement(case)
    plan = random_plan(problem, seed)
    assert_close_to_analytic(
        case, [row for site in np.flatnonzero(plan) for row in problem.catalogue.option_rows(site, plan[site])]
    )


def test_one_seed_gives_one_result_on_any_number_of_threads():
    def run(count, seed):
        with threads(count):
            return feederopt.evaluate("zemite-rural", "montecarlo", years=30_000, seed=seed).to_json()

    assert run(1, 5) == run(3, 5) != run(1, 6)


def test_standard_errors_match_the_spread_between_seeds():
    runs = [feederopt.evaluate("rbts2", "montecarlo", years=3000, seed=seed) for seed in range(80)]
    for index in ("saifi", "saidi", "caidi"):
        stated = np.mean([run.standard_error[index] for run in runs])
        assert np.std([run.system[index] for run in runs]) == pytest.approx(stated, rel=0.25)


def test_overlapping_outages_count_once():
    second = pd.DataFrame(
        {"id": ["A", "B"], "from": ["S", "N1"], "to": ["N1", "N2"], "failure_rate": 4, "repair_hours": 1000}
    )
    result = feederopt.evaluate(one_line(branches=second), "montecarlo", years=40_000)
    up = 8760 / (8760 + 4 * 1000)
    assert result.system["saidi"] == pytest.approx(8760 * (1 - up**2), rel=0.01)
    assert result.system["saifi"] == pytest.approx(8 * up**2, rel=0.01)


@pytest.mark.parametrize("distribution", ["exponential", "weibull", "gamma", "beta", "normal", "lognormal"])
def test_every_distribution_keeps_its_mean_and_spread(distribution):
    cv = 1.0 if distribution == "exponential" else 0.3
    durations = pd.DataFrame([{"type": "cable", "stage": "repair", "distribution": distribution, "cv": cv}])
    case = one_line(durations, loads=pd.DataFrame({"id": ["far"], "node": "N2", "average_kw": 1}))
    result = feederopt.evaluate(case, "montecarlo", years=200_000)
    assert result.system["saidi"] == pytest.approx(4, rel=0.015)
    # A Poisson sum of durations has the variance rate x E[duration^2].
    assert result.standard_error["saidi"] ** 2 * result.years == pytest.approx(16 * (1 + cv**2), rel=0.03)


def test_stages_replace_the_plain_times():
    stages = {"waiting": 1, "locating": 0.25, "isolating": 0.5, "repair": 2, "restoring": 0.125}
    case = one_line(pd.DataFrame({"stage": list(stages), "mean_hours": list(stages.values())}))
    loads = feederopt.evaluate(case, "montecarlo", years=2000).loads
    assert (loads["outage_hours"] / loads["failure_rate"]).tolist() == pytest.approx([0.75, 3.875])


def test_percentiles_and_the_chance_of_passing_a_limit_are_poissons():
    result = feederopt.evaluate(feederopt.load(one_line(), {"montecarlo.saifi_limit": 1.5}), "montecarlo")
    saifi = result.details["percentiles"].iloc[0]
    assert (saifi["p5"], saifi["p50"], saifi["p95"]) == (0, 1, 3)
    assert saifi["chance_above_limit"] == pytest.approx(1 - 2 / np.e, abs=0.006)


def test_it_stops_at_the_precision_asked_for():
    result = feederopt.evaluate(feederopt.load("rbts2", {"montecarlo.precision": 0.005}), "montecarlo")
    assert 0.003 < result.standard_error["saidi"] / result.system["saidi"] <= 0.005


def test_time_factors_scale_the_customers_loss():
    factors = pd.DataFrame(
        [("hour", 12, 25), ("weekday", 7, 0), ("month", 1, 2)], columns=["period", "number", "factor"]
    )
    case = one_line(time_factors=factors)
    assert feederopt.evaluate(case).system["iear"] == pytest.approx(2 * 2 * 6 / 7 * (365 + 31) / 365)
    assert_close_to_analytic(case, years=200_000)


def test_losses_are_split_among_operator_customers_and_society():
    case = feederopt.load(one_line(), {"economics": {"operator_cost_per_kwh": 0.2, "society_cost_per_kwh": 0.05}})
    system = feederopt.evaluate(case).system
    assert [system[name] for name in ("customer_loss", "operator_loss", "society_loss", "iear")] == pytest.approx(
        [100, 10, 2.5, 2.25]
    )


def test_bad_distributions_and_cost_tables_name_the_cell():
    durations = pd.DataFrame(
        [("cable", "repair", "beta", 5), ("cabel", "waiting", "fixed", None)],
        columns=["type", "stage", "distribution", "cv"],
    )
    assert places(faults_of(feederopt.evaluate, one_line(durations), "montecarlo")) == {
        ("durations", 2, "cv", "cable"),
        ("durations", 3, "type", "cabel"),
        ("durations", 3, "mean_hours", "cabel"),
    }
    falling = pd.DataFrame({"sector": "shops", "duration_hours": [1, 2], "cost_per_kw": [5, 4]})
    assert places(faults_of(feederopt.evaluate, one_line(damage=falling))) == {("damage", 3, "cost_per_kw", "shops")}
    assert places(faults_of(one_line, profiles=pd.DataFrame({"output": [0.5, 7], "load": 1}))) == {
        ("profiles", 3, "output", None)
    }
