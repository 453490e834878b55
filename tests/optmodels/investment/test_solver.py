import pytest

import feederopt
from feederopt.studies import study_type
from tests.support.cables import small_investment
from tests.support.literal import Literal
from tests.support.networks import best_by_enumeration, random_plan


@pytest.mark.parametrize("seed", range(12))
def test_joint_optimum_equals_enumeration(seed):
    limits = [
        {},
        {"investment.budget": 160_000},
        {"placement.max_devices": 1, "renewal.budget_m": 100, "investment.objective": "saidi"},
    ]
    case = feederopt.load(small_investment(seed), limits[seed % 3])
    best = best_by_enumeration(study_type("investment")(case).evaluator, case.settings.investment.objective)
    solution = feederopt.solve("investment", case)
    assert solution.status == "optimal"
    assert (solution.objective, solution.bound) == pytest.approx((best, best), rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_investment_cost_is_the_sum_over_years_of_the_literal_rules(seed):
    case = small_investment(seed)
    study = study_type("investment")(case)
    plan = random_plan(study.evaluator, seed)
    table = study.plan_table(plan)
    devices = table.dropna(subset="device").to_dict("records")
    rates = [
        offer.yearly_failures[option] for offer, option in zip(study.problem.renewal.offers, plan[3:], strict=True)
    ]
    total = 1500 * table["length_m"].sum() + sum(getattr(case.settings.devices, row["device"]).capex for row in devices)
    branches = case.tables["branches"].set_index("id")
    for year in range(10):
        branches.loc[["B1", "B4"], "failure_rate"] = rates[0][year], rates[1][year] + rates[2][year]
        loads = Literal(feederopt.load(case, tables={"branches": branches.reset_index()}), devices).load_figures()
        outages = sum(load["outage_cost"] for load in loads) * 1.02**year
        total += (outages + 300 * branches["failure_rate"].sum() + 20 * len(devices)) / 1.05**year
    score = feederopt.evaluate(case, study="investment", plan=table)
    assert score.objectives["cost"] == pytest.approx(total)
    assert score.details["costs"]["after"].sum() == pytest.approx(total)
