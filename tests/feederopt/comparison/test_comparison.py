import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA

import feederopt
from feederopt.comparison.statistics import holm, median_interval, rank_tests
from tests.support.editing import faults_of


def test_gaps_are_to_the_optimum_and_budgets_are_equal(cli):
    options = "--solvers", "ga,lsa", "--seeds", 3, "--evaluations", 400, "--json"
    runs = pd.DataFrame(cli("compare", "renewal", "renewal-morocco", *options).json["runs"])
    assert runs[["solver", "seed"]].to_numpy().tolist() == [
        [solver, seed] for solver in ("ga", "lsa") for seed in range(3)
    ]
    assert set(runs["evaluations"]) == {400}
    np.testing.assert_allclose(runs["gap"], (522 - runs["objective"]) / runs["objective"])
    assert (runs["evaluations_to_target"].notna() == (runs["objective"] >= 0.99 * 522)).all()


def test_a_users_algorithm_enters_a_comparison_of_fronts():
    solvers = {"exact": "exact", "mola": "mola", "mine": SMSEMOA(40)}
    result = feederopt.compare(
        "placement", "placement-small", solvers, "capex,ens_kwh", seeds=2, evaluations=600, points=40
    )
    runs = result.runs.set_index("solver")
    assert runs.loc["exact", ["hypervolume_ratio", "igd_plus", "epsilon"]].tolist() == pytest.approx(
        [1, 0, 0], abs=1e-9
    )
    assert runs.loc["mine", "hypervolume_ratio"].between(0.7, 1).all()
    assert result.details["coverage"].query("solver == 'exact'")["coverage"].tolist() == [1, 1]


@pytest.mark.parametrize("kind", [MOEAD, RVEA])
def test_algorithms_with_their_own_demands_run_under_a_budget(kind):
    case, share = feederopt.load("placement-small", {"placement.budget": 12_000}), np.linspace(0, 1, 20)
    front = feederopt.front("placement", case, solver=kind(np.column_stack((share, 1 - share))), evaluations=400)
    assert (front.evaluations, len(front.points) > 2) == (400, True)
    assert front.table["capex"].max() <= 12_000


def test_saved_fronts_are_one_solvers_runs_only_if_their_seeds_differ():
    first, second = (
        feederopt.front("renewal", "renewal-morocco", solver="mola", evaluations=200, seed=s) for s in (0, 1)
    )
    assert feederopt.compare_fronts([first, second]).summary["runs"].tolist() == [2]
    assert feederopt.compare_fronts([first, first]).summary["runs"].tolist() == [1, 1]


def test_a_csv_from_pandas_with_a_reports_labels_is_a_front(tmp_path):
    front = feederopt.front("placement", "placement-small", points=4)
    front.table[["capex", "ens_kwh"]].rename(columns={"ens_kwh": "ENS (kWh/year)"}).to_csv(tmp_path / "other.csv")
    summary = feederopt.compare_fronts([front, tmp_path / "other.csv"]).summary
    assert summary["hypervolume_ratio"].tolist() == pytest.approx([1, 1])
    assert summary["on_target"].tolist() == [1, 1]


def test_indicators_equal_a_calculation_by_hand(cli, tmp_path):
    (tmp_path / "a.csv").write_text("cost,risk\n0,20\n5,10\n10,0\n")
    (tmp_path / "b.csv").write_text("Risk;Cost;remark\n20;0;kept\n12,0;6,0;\n")
    answer = cli("compare-fronts", tmp_path / "a.csv", tmp_path / "b.csv", "--json", "--out", tmp_path / "out").json
    a, b = answer["runs"]
    assert (a["hypervolume"], b["hypervolume"]) == pytest.approx((0.05 + 0.3 + 0.11, 0.06 + 0.25))
    assert (b["igd_plus"], b["epsilon"]) == pytest.approx(((0 + 0.02**0.5 + 0.6) / 3, 0.6))
    assert [row["coverage"] for row in answer["details"]["coverage"]] == pytest.approx([1, 1 / 3])
    assert {"fronts.svg", "summary.tex", "runs.csv"} <= {file.name for file in (tmp_path / "out").iterdir()}


def test_a_saved_front_equals_its_own_csv(tmp_path):
    feederopt.save(feederopt.front("renewal", "renewal-morocco", points=6), tmp_path)
    runs = feederopt.compare_fronts([tmp_path, tmp_path / "front.csv"]).runs
    assert runs["hypervolume_ratio"].tolist() == [1, 1]
    assert runs["hypervolume"][0] > 0.5


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("cost,loss\n1,2\n", "has the objectives cost, loss"),
        ("cost,risk\n1,nan\n2,3\n", "NaN"),
        ("1,2\n3,4\n", "header"),
    ],
)
def test_unusable_fronts_are_refused_with_the_reason(tmp_path, text, reason):
    (tmp_path / "b.csv").write_text(text)
    assert reason in str(
        faults_of(feederopt.compare_fronts, [pd.DataFrame({"cost": [1], "risk": [2]}), tmp_path / "b.csv"])
    )


def test_statistics_equal_textbook_values():
    assert median_interval(np.arange(1.0, 21)) == (10.5, 6, 15)
    assert holm(np.array([0.04, 0.01, 0.03])).tolist() == pytest.approx([0.06, 0.03, 0.06])
    (test,) = rank_tests({"a": np.arange(5.0), "b": 10 + np.arange(5.0), "once": np.zeros(1)}).to_dict("records")
    assert (test["chance_better"], test["p_value"], test["significant"]) == (1, pytest.approx(2 / 252), True)
