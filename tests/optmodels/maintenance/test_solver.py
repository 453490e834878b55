import numpy as np
import pandas as pd
import pytest

import feederopt
from feederopt.studies import study_type
from optmodels.maintenance import schedule_graph
from optmodels.maintenance import solver as maintenance
from tests.support.editing import faults_of, places, replace_in
from tests.support.networks import best_by_enumeration, random_plan
from tests.support.schedules import by_the_equations, small_maintenance_case

MaintenanceStudy = study_type("maintenance")
CONTINUITY = [
    "dic_month_hours",
    "dic_quarter_hours",
    "dic_year_hours",
    "fic_month",
    "fic_quarter",
    "fic_year",
    "dec_month_hours",
    "fec_month",
]
LIMITS = {
    "budget": 500,
    "crew_minutes_per_month": 200,
    "max_tasks_per_asset": 1,
    "max_total_fec": 2,
    **{f"max_{name}": 3.5 if "hours" in name else 1.6 for name in CONTINUITY},
}


def assert_equals_enumeration(case):
    case = feederopt.load(case, {"solver.gap": 1e-8})
    best = best_by_enumeration(MaintenanceStudy(case).evaluator, case.settings.maintenance.objective)
    solution = feederopt.solve("maintenance", case)
    assert solution.status == ("infeasible" if best is None else "optimal")
    assert best is None or (solution.objective, solution.bound) == pytest.approx((best, best), rel=1e-7)
    return solution


@pytest.fixture(params=["whole model", "priced core"])
def route(request, monkeypatch):
    """Small cases would never reach the pricing that large ones rest on."""
    if request.param == "priced core":
        monkeypatch.setattr(maintenance, "_SMALL_ARCS", 0)
        monkeypatch.setattr(maintenance, "_FIRST_SPARE_ARCS", 6)


@pytest.mark.parametrize("seed", range(20))
def test_evaluator_equals_the_equations(seed):
    limits = {"max_dic_quarter_hours": 2, "dic_quarter_factor": 1.5, "max_fic_month": 1.2, "max_fec_month": 1}
    case = small_maintenance_case(seed, months=7, assets=5, min_failure_rate=0.1 * (seed % 2), **limits)
    study = MaintenanceStudy(case)
    table = study.plan_table(random_plan(study.evaluator, seed))
    score = feederopt.evaluate(case, study="maintenance", plan=table)
    objectives, reliability, fic, dic = by_the_equations(case, table.to_dict("records"))
    assert score.objectives == pytest.approx(objectives, rel=1e-12)
    np.testing.assert_allclose(
        score.details["load_months"][["reliability", "fic", "dic_hours"]].T,
        [x.ravel() for x in (reliability, fic, dic)],
    )
    quarters, fec = (
        np.add.reduceat(dic, [0, 3, 6], axis=1) / 1.5,
        np.average(fic, axis=0, weights=case.tables["loads"]["customers"]),
    )
    broken = {("maintenance.max_dic_quarter_hours", f"L{load}", 3 * q + 1) for load, q in np.argwhere(quarters > 2)}
    broken |= {("maintenance.max_fic_month", f"L{load}", month + 1) for load, month in np.argwhere(fic > 1.2)}
    broken |= {("maintenance.max_fec_month", None, month + 1) for month in np.flatnonzero(fec > 1)}
    assert {
        (row.limit, row.id if isinstance(row.id, str) else None, row.month) for row in score.violations.itertuples()
    } == broken


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("seed", [0, 1])
def test_exact_equals_enumeration_with_each_limit_binding(seed, limit, route):
    free = best_by_enumeration(MaintenanceStudy(small_maintenance_case(seed)).evaluator, "unreliability")
    cases = (small_maintenance_case(seed, **{limit: LIMITS[limit] / 2**halvings}) for halvings in range(4))
    binding = next(
        case for case in cases if best_by_enumeration(MaintenanceStudy(case).evaluator, "unreliability") != free
    )
    assert assert_equals_enumeration(binding).objective > free


@pytest.mark.parametrize("objective", ["cost", "fec"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_equals_enumeration_under_floors_lives_and_priority_loads(seed, objective, route):
    case = small_maintenance_case(seed, objective=objective, min_failure_rate=0.15)
    loads, assets = case.tables["loads"], case.tables["assets"]
    idle = feederopt.evaluate(case, study="maintenance")
    worst = idle.details["load_months"].groupby("load")["reliability"].min().to_numpy()
    types = pd.DataFrame({"type": ["A", "B"], "max_tasks_per_asset": [2, 1], "life_years": 20})
    variants = [
        feederopt.load(case, tables={"loads": loads.assign(min_reliability=worst**0.6)}),
        feederopt.load(case, tables={"assets": assets.assign(age_years=[None, 19.9, 25]), "asset_types": types}),
        feederopt.load(case, {"maintenance.max_unreliability": idle.objectives["unreliability"] / 2}),
    ]
    for variant in variants:
        assert len(assert_equals_enumeration(variant).plan) > 0


def test_merged_states_still_give_a_valid_bound(monkeypatch):
    case = feederopt.load(small_maintenance_case(0, months=9, assets=1, budget=400), {"solver.gap": 0.5})
    monkeypatch.setattr(schedule_graph, "_MAX_STATES", 1)
    solution = feederopt.solve("maintenance", case)
    assert 0 < solution.bound <= best_by_enumeration(MaintenanceStudy(case).evaluator, "unreliability") * (1 + 1e-9)


def test_a_case_with_no_cap_on_tasks_gets_a_bound():
    case = feederopt.load("maintenance-28", {"maintenance.max_tasks_per_asset": None, "solver.gap": 0.05})
    solution = feederopt.solve("maintenance", case)
    assert solution.status == "optimal"
    assert solution.objective < 0.0788  # the best with three tasks an asset


def test_limits_that_cannot_be_met_name_the_load_and_the_month(cli):
    answer = cli(
        "solve", "maintenance", "maintenance-28", "--set", "maintenance.crew_minutes_per_month=0", "--json", status=3
    ).json
    assert (answer["status"], answer["bound"]) == ("infeasible", None)
    assert {(row["limit"], row["id"]) for row in answer["violations"]} == {("min_reliability", "C2")}
    assert answer["violations"][-1]["month"] == 24


def test_unknown_types_and_a_missing_level_0_are_input_errors(copy_of):
    folder = copy_of("maintenance-small")
    replace_in(folder / "tasks.csv", "LN,0,0,1.04,0,0,0\n", "")
    assert "no level 0" in str(feederopt.check(folder)[0])
    replace_in(folder / "assets.csv", "CS1,CS", "CS1,XX")
    assert places(faults_of(feederopt.load, folder)) == {("assets.csv", 3, "type", "CS1")}


def starting_rates(**tables):
    case = feederopt.load("maintenance-small")
    assets = case.tables["assets"].assign(failure_rate=1, **tables.pop("columns"))
    score = feederopt.evaluate(feederopt.load(case, tables={"assets": assets} | tables), study="maintenance")
    return score.details["asset_rates"]["starting_rate"].tolist()


def test_fuzzy_inference_gives_the_centroids_of_the_built_in_sets():
    assert starting_rates(columns={"condition": [1, 0, None]}) == pytest.approx([0.6, 1.6, 1], abs=1e-4)
    young, middle, old = starting_rates(columns={"age_years": [5, 15, 25], "life_years": 30})
    assert young < middle < old


def test_the_rule_base_can_be_replaced():
    sets = pd.DataFrame(
        [("condition", "any", 0, 0.5, 1), ("factor", "skewed", 1, 1, 4)],
        columns=["variable", "term", "left", "peak", "right"],
    )
    rules = pd.DataFrame([{"condition": "any", "factor": "skewed"}])
    assert starting_rates(columns={"condition": 0.5}, fuzzy_sets=sets, fuzzy_rules=rules) == pytest.approx(
        [2] * 3, abs=2e-3
    )
    assert places(faults_of(starting_rates, columns={"condition": 0.5}, fuzzy_rules=rules)) >= {
        ("fuzzy_rules", 2, "condition", None)
    }
