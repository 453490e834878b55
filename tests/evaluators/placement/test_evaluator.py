import numpy as np
import pandas as pd
import pytest

from evaluators.core.jit import threads
from evaluators.placement.assessment import Assessment
from evaluators.placement.evaluator import PlacementEvaluator
from instances.generators.synthetic import placement_case
from instances.placement.problem import build_placement
from instances.reading.case import load_case
from tests.support.literal import Literal
from tests.support.networks import random_case, random_plan


def planned(case, seed):
    problem = build_placement(case)
    plan = random_plan(problem, seed)
    return (
        problem,
        plan,
        Literal(
            case, [row for site in np.flatnonzero(plan) for row in problem.catalogue.option_rows(site, plan[site])]
        ),
    )


@pytest.mark.parametrize("seed", range(120))
def test_kernel_equals_the_literal_rules(seed):
    case = random_case(seed, branches=6 + seed % 12, candidates=8, generators=seed % 3)
    problem, plan, literal = planned(case, seed)
    assessment, expected = Assessment(problem, plan, markov=False), pd.DataFrame(literal.load_figures())
    np.testing.assert_allclose(assessment.loads()[expected.columns], expected, rtol=1e-9, atol=1e-9)

    values, system = PlacementEvaluator(problem).values(plan), assessment.system()
    for name in ("saifi", "saidi", "ens_kwh"):
        assert values[name] == pytest.approx(system[name])
    opex = problem.catalogue.opex_per_year[np.arange(len(plan)), plan].sum()
    yearly = [(opex + expected["outage_cost"].sum() * 1.02**t) / 1.05**t for t in range(10)]
    assert values["cost"] == pytest.approx(values["capex"] + sum(yearly))


@pytest.mark.parametrize("seed", range(40))
def test_branch_ranking_equals_the_literal_rules(seed):
    problem, plan, literal = planned(random_case(seed, candidates=8, generators=seed % 3), seed)
    caused = literal.ens_kwh_by_branch()
    ranking = Assessment(problem, plan, markov=False).branches()
    assert dict(zip(ranking["id"], ranking["ens_kwh"], strict=True)) == pytest.approx(caused, abs=1e-7)
    assert ranking["ens_kwh"].is_monotonic_decreasing


@pytest.mark.parametrize("seed", range(30))
def test_split_into_unreserved_reserved_and_auxiliary_elements(seed):
    problem, plan, literal = planned(random_case(seed, candidates=8), seed)
    table = Assessment(problem, plan, markov=False).loads()
    for load, row in zip(literal.loads, table.itertuples(), strict=True):
        outcomes = [(f, o) for f in literal.failures if (o := literal.outcome(f, load["node"]))]
        unreserved = [f.rate for f, o in outcomes if o.hours == f.repair]
        auxiliary = [f.rate for f, o in outcomes if o.source_hours < f.repair]
        assert (row.unreserved_elements, row.auxiliary_elements) == (len(unreserved), len(auxiliary))
        assert row.reserved_elements == len(outcomes) - len(unreserved) - len(auxiliary)
        assert (row.unreserved_rate, row.auxiliary_rate) == pytest.approx((sum(unreserved), sum(auxiliary)))


@pytest.mark.parametrize("seed", range(40))
def test_a_sound_switch_at_an_empty_end_never_raises_ens(seed):
    problem = build_placement(random_case(seed, candidates=20, failing=False))
    evaluator, plan = PlacementEvaluator(problem), random_plan(problem, seed) * (np.arange(20) % 3 == 0)
    before = evaluator.values(plan)["ens_kwh"]
    for site in np.flatnonzero((plan == 0) & (problem.network.device[problem.device_offers.ends] == 0)):
        for option in (1, 2, 3):
            assert evaluator.values(np.where(np.arange(20) == site, option, plan))["ens_kwh"] <= before * (1 + 1e-12)


@pytest.mark.parametrize("generators", [0, 1, 2])
@pytest.mark.parametrize("seed", range(15))
def test_product_form_equals_the_transition_matrix(seed, generators):
    problem, plan, literal = planned(
        random_case(seed, 4 - generators // 2, 3, generators, ties=False, instant=True), seed
    )
    hours = Assessment(problem, plan, markov=True).loads()["outage_hours"]
    np.testing.assert_allclose(hours, literal.hours_by_transition_matrix(), rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_markov_adds_switched_outages_to_the_product(seed):
    problem, plan, literal = planned(random_case(seed), seed)
    expected = []
    for load in literal.loads:
        events = [event for event in literal.interruptions(load["node"]) if event[1] and event[2] > 5 / 60]
        up = np.prod([8760 / (8760 + rate * hours) for f, rate, hours in events if hours == f.repair])
        expected.append(8760 * (1 - up) + sum(rate * hours for f, rate, hours in events if hours < f.repair))
    np.testing.assert_allclose(Assessment(problem, plan, markov=True).loads()["outage_hours"], expected, atol=1e-9)


def test_a_batch_scores_the_same_on_any_number_of_threads():
    evaluator = PlacementEvaluator(build_placement(placement_case(300, 0)))
    plans = np.array([random_plan(evaluator, seed) for seed in range(400)])
    with threads(3):
        together = evaluator.score(plans).objective_values
    with threads(1):
        assert np.array_equal(together, evaluator.score(plans).objective_values)
        np.testing.assert_allclose(together[-1], evaluator.score(plans[-1]).objective_values[0], rtol=1e-13)


def test_loans_turn_capex_into_a_yearly_charge():
    terms = {"economics": {"loan_years": 10, "loan_rate": 0.07, "inflation": 0.03, "life_years": 25}}
    cash, loan = (PlacementEvaluator(build_placement(load_case("rbts2", given))) for given in ({}, terms))
    plan = random_plan(cash, 0)
    capex = cash.values(plan)["capex"]
    charges = sum(capex * (1.07 / 1.03) ** 10 / 25 / 1.06**t for t in range(15))
    assert loan.values(plan)["cost"] == pytest.approx(cash.values(plan)["cost"] - capex + charges)
