import math

import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from feederopt.studies import study_type
from optmodels.maintenance import schedule_graph
from optmodels.maintenance import solver as maintenance
from tests.support.networks import best_by_enumeration, every_plan
from tests.support.schedules import small_maintenance_case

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


@pytest.fixture(params=["whole model", "cores", "branching"])
def route(request, monkeypatch):
    """Each way to a proof must hold on its own. The whole model is the one that users extend."""
    monkeypatch.setattr(maintenance, "polish", lambda *_: None)
    monkeypatch.setattr(maintenance, "_search_under_tight_limits", lambda *_: None)
    if request.param == "whole model":
        monkeypatch.setattr(maintenance.ExactMaintenance, "search", maintenance.ExactSolver.search)
    if request.param == "cores":
        monkeypatch.setattr(maintenance, "_FIRST_SPARE_ARCS", 2)
        monkeypatch.setattr(maintenance.BranchAndBound, "run", lambda *_: None)
    if request.param == "branching":
        monkeypatch.setattr(maintenance, "prove", lambda *_: None)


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
    loads = case.tables["loads"]
    assets = case.tables["assets"]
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


def limits_near_a_random_plan(seed):
    """An evaluator, and a goal like a front's. Some limits are met exactly, and some cannot be met."""
    random = np.random.default_rng(seed)
    case = small_maintenance_case(seed, months=3, assets=2, min_failure_rate=random.choice([0, 0.4]))
    study = MaintenanceStudy(case)
    plan = random.integers(study.evaluator.choices).astype(np.int32)
    values = study.evaluator.values(plan)
    totals = study.evaluator.layout.named(study.evaluator.quantities(plan))
    fic = (totals.planned_interruptions + totals.unreliability).max()
    dic = (totals.planned_hours + totals.unreliability * case.settings.maintenance.emergency_response_hours).max()
    uses = {"crew_minutes_per_month": totals.crew_minutes.max(), "max_fec_month": fic, "max_dec_month_hours": dic}

    def some_of(limits):
        return {name: float(most * random.choice([0.8, 1, 1.1])) for name, most in limits if random.random() < 0.7}

    evaluator = MaintenanceStudy(feederopt.load(case, {"maintenance": some_of(uses.items())})).evaluator
    minimised = evaluator.objectives[seed % 3]
    caps = some_of((name, value) for name, value in values.items() if name != minimised)
    return evaluator, Goal({minimised: 1.0} | {name: 1e-3 / (values[name] or 1) for name in caps}, caps)


@pytest.mark.parametrize("gap", [1e-8, 0.3])
def test_a_goal_with_caps_is_settled_and_its_bound_is_valid(gap, route):
    for seed in range(9):
        evaluator, goal = limits_near_a_random_plan(seed)
        values, violations = Incumbent(evaluator, goal, TimeBudget()).judge(every_plan(evaluator))
        found = maintenance.ExactMaintenance(evaluator).solve(goal, TimeBudget(gap=gap))
        assert found.settled
        assert found.bound <= values[violations == 0].min(initial=math.inf) * (1 + 1e-7)


def test_diving_finds_a_cheap_plan_under_tight_limits_on_dec_and_fec(monkeypatch):
    """Local search alone ends about 20 % above the bound."""
    monkeypatch.setattr(maintenance, "polish", lambda *_: None)
    monkeypatch.setattr(maintenance, "prove", lambda *_: pytest.fail("the dives left a gap"))
    limits = {"budget": None, "max_unreliability": 0.1118, "max_dec_month_hours": 5, "max_fec_month": 2.5}
    study = MaintenanceStudy(feederopt.load("maintenance-28", {"maintenance": limits}))
    assert study.exact_solver().solve(Goal({"cost": 1.0}), TimeBudget(gap=0.04)).settled


def test_grafting_builds_up_a_plan_under_a_tight_limit_on_each_load(monkeypatch):
    """Every plan that is drawn whole breaks the limit, and the polish cannot add tasks to a plan that has none."""
    for name in ("price_out_breaches", "polish", "dive"):
        monkeypatch.setattr(maintenance, name, lambda *_: None)
    monkeypatch.setattr(maintenance, "prove", lambda *_: pytest.fail("grafting found no good plan"))
    study = MaintenanceStudy(
        feederopt.load(feederopt.generate("maintenance", 30, 3), {"maintenance.max_dic_month_hours": 6})
    )
    assert study.exact_solver().solve(Goal({"unreliability": 1.0}), TimeBudget(gap=0.45)).settled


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


def test_a_generated_case_is_proven_within_half_a_per_cent_and_sooner_from_a_good_start():
    study = MaintenanceStudy(feederopt.generate("maintenance", 90, 5))
    cold, warm = TimeBudget(gap=0.005), TimeBudget(gap=0.005)
    first = study.exact_solver().solve(Goal({"unreliability": 1.0}), cold)
    second = study.exact_solver().solve(Goal({"unreliability": 1.0}), warm, starts=first.plan[None])
    assert first.settled
    assert second.settled
    assert warm.record.evaluations < cold.record.evaluations


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_required_renewals_of_assets_that_never_fail_leave_nothing_to_price():
    case = small_maintenance_case(0, budget=5000)
    assets = case.tables["assets"].assign(failure_rate=0, age_years=25, life_years=20)
    assert assert_equals_enumeration(feederopt.load(case, tables={"assets": assets})).objective == 0
