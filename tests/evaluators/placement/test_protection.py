"""The analytic kernel with every feature of protection on, against the literal rules."""

import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.placement.assessment import Assessment
from evaluators.placement.evaluator import PlacementEvaluator
from instances.placement.problem import build_placement
from tests.support.literal import Literal
from tests.support.networks import protection_case, random_plan


def planned(case, seed):
    problem = build_placement(case)
    plan = random_plan(problem, seed)
    rows = [row for site in np.flatnonzero(plan) for row in problem.catalogue.option_rows(site, plan[site])]
    return problem, plan, rows


@pytest.mark.parametrize("seed", range(120))
def test_figures_equal_the_literal_rules(seed):
    case = protection_case(seed, 6 + seed % 12, 8, generators=seed % 3)
    problem, plan, rows = planned(case, seed)
    assessment = Assessment(problem, plan, markov=False)
    expected = pd.DataFrame(Literal(case, rows).load_figures())
    np.testing.assert_allclose(assessment.loads()[expected.columns], expected, rtol=1e-9, atol=1e-9)
    values, system = PlacementEvaluator(problem).values(plan), assessment.system()
    for name in ("saifi", "saidi", "maifi", "ens_kwh"):
        assert values[name] == pytest.approx(system[name], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_each_branch_is_blamed_for_what_its_faults_cause(seed):
    case = protection_case(seed, 9, 6, generators=seed % 3)
    problem, plan, rows = planned(case, seed)
    literal = Literal(case, rows)
    caused = literal.ens_kwh_by_branch()
    ranking = Assessment(problem, plan, markov=False).branches()
    assert dict(zip(ranking["id"], ranking["ens_kwh"], strict=True)) == pytest.approx(caused, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_markov_hours_fall_short_of_the_analytic_only_in_second_order(seed):
    problem, plan, _ = planned(protection_case(seed, 12, 6), seed)
    analytic, markov = (Assessment(problem, plan, markov).loads() for markov in (False, True))
    shortfall = analytic["outage_hours"] - markov["outage_hours"]
    assert (shortfall >= -1e-9).all()
    assert (shortfall <= analytic["outage_hours"] * (analytic["outage_hours"] + 15) / 8760 + 1e-9).all()
    np.testing.assert_allclose(markov["failure_rate"], analytic["failure_rate"], atol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_is_refused_exactly_when_it_adds_too_many_in_series(seed):
    limits = {"placement.max_in_series": 1 + seed % 2, "placement.max_fuses_in_series": 1}
    case = feederopt.load(protection_case(seed, 10, 5), limits)
    problem, plan, rows = planned(case, seed)
    before, after = Literal(case).in_series(), Literal(case, rows).in_series()
    broken = {
        name
        for node in after
        for (name, most), was, now in zip(limits.items(), before[node], after[node], strict=True)
        if now > max(most, was)
    }
    evaluator = PlacementEvaluator(problem)
    assert (evaluator.score(plan).violation[0] > 0) == bool(broken)
    assert {violation.limit for violation in evaluator.violations(plan)} == broken
