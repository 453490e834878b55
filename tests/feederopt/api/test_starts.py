import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.callback import Callback

import feederopt
from feederopt.api.choosing import objective_values
from feederopt.api.starts import read_start
from feederopt.studies import study_type
from heuristics.solvers import MAKERS
from tests.support.editing import faults_of

CASES = {
    "placement": "bench-placement-30",
    "renewal": "renewal-morocco",
    "investment": "town",
    "maintenance": "maintenance-small",
    "restoration": "restoration-10",
}


@pytest.mark.parametrize("study", CASES)
def test_any_plan_of_a_study_is_read_as_itself(study):
    subject = study_type(study)(feederopt.load(CASES[study]))
    plan = np.random.default_rng(0).integers(subject.evaluator.choices)
    assert read_start(subject, subject.plan_table(plan)).tolist() == plan.tolist()


def test_no_solver_ends_worse_than_a_feasible_start():
    case = feederopt.load("bench-renewal-200")
    start = feederopt.solve("renewal", case, "greedy")
    assert feederopt.solve("renewal", case, "ga", evaluations=300).objective < 0.9 * start.objective
    for solver in (*MAKERS, GA(10)):
        assert feederopt.solve("renewal", case, solver, evaluations=150, start=start).objective >= start.objective
    assert feederopt.solve("renewal", case, time_limit=0, start=start).objective >= start.objective


@pytest.mark.parametrize("study", ["placement", "maintenance", "restoration"])
def test_the_start_is_in_the_first_generation_of_a_users_algorithm(study):
    first_values = []

    class Watch(Callback):
        def notify(self, algorithm):
            first_values.append(algorithm.pop.get("F").min())

    case = feederopt.load(
        {"maintenance": "maintenance-28", "restoration": "bench-restoration-16"}.get(study, CASES[study])
    )
    start = feederopt.solve(study, case, "local", evaluations=1500)
    feederopt.solve(study, case, GA(4, callback=Watch()), evaluations=5, start=start)
    assert first_values[0] == pytest.approx(start.objective)


@pytest.mark.parametrize("solver", ["exact", "nsga2", "local"])
def test_a_front_keeps_a_point_as_good_as_the_start(solver):
    start = feederopt.solve("placement", feederopt.load("placement-small", {"placement.budget": 3000}), "greedy")
    wanted = [start.objectives["capex"], start.objectives["ens_kwh"] * (1 + 1e-9)]
    for given, is_kept in ((None, False), (start, True)):
        front = feederopt.front("placement", "placement-small", solver=solver, points=2, evaluations=300, start=given)
        assert len(front.points) == 2
        assert (objective_values(front) <= wanted).all(axis=1).any() == is_kept


def test_a_users_own_schedule_becomes_one_on_offer_that_is_no_worse():
    case = feederopt.load("town")
    tasks = pd.DataFrame({"asset": case.tables["assets"]["id"], "month": 7, "level": 1})
    subject = study_type("investment")(case)
    own = feederopt.evaluate(case, study="investment", plan=tasks).objectives
    taken = subject.evaluator.values(read_start(subject, tasks))
    assert 0 < taken["totex"] <= own["totex"] * (1 + 1e-9)
    assert taken["cost"] < own["cost"]


def test_an_infeasible_start_is_noted_and_mended(cli, tmp_path):
    feederopt.solve("placement", "placement-small", "greedy").plan.to_csv(tmp_path / "plan.csv", index=False)
    options = "--solver", "greedy", "--start", tmp_path / "plan.csv", "--set", "placement.budget=5000", "--json"
    answer = cli("solve", "placement", "placement-small", *options).json
    assert 0 < answer["objectives"]["capex"] <= 5000
    assert any("breaks placement.budget" in note for note in answer["notes"])
    assert answer["options"]["start"] == "plan.csv"


def test_a_start_that_cannot_be_used_is_refused():
    case = feederopt.load("placement-small", {"placement.devices": ["manual"]})
    start = [{"branch": "F0B3", "end": "near", "device": "remote"}]
    assert "not on offer at this branch end, which has manual" in str(
        faults_of(feederopt.solve, "placement", case, start=start)
    )
    assert "model= takes no start" in str(faults_of(feederopt.solve, "placement", case, start=[], model=object()))
