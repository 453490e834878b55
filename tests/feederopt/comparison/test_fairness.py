"""A comparison says what ran, and claims no more than its runs show."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.soo.nonconvex.ga import GA
from scipy import stats

import feederopt
from feederopt.api.solvers import built_in_solvers
from feederopt.comparison.best_known import stored_values
from feederopt.comparison.plan_measures import compare_solutions
from feederopt.comparison.statistics import RANGES_NOTE, rank_sum_p_value, rank_tests
from feederopt.report.charts.fronts import convergence
from instances.bundled import benchmark_set
from tests.support.editing import faults_of

SMALL = {"seeds": 1, "evaluations": 60, "yardstick": False}


def said(result):
    return " ".join(result.method["notes"])


def drawn(figure):
    figure.draw(canvas := Figure(layout="constrained"))
    return canvas


def test_the_stored_bound_serves_only_the_very_same_case(tmp_path):
    name = "bench-placement-30"
    result = feederopt.compare("placement", feederopt.load(name, {"solver.gap": 0.5}), "random", **SMALL)
    assert result.method["bound"] == pytest.approx(benchmark_set()[name]["bound"])
    assert "gap = |objective - bound| / |objective|" in said(result)
    assert not stored_values("placement", feederopt.load(name, {"placement.budget": 8000}))
    assert not stored_values("investment", feederopt.load(name))
    assert "no bound" in said(feederopt.compare("placement", name, "random", "saidi", **SMALL))
    feederopt.write_case("placement-small", tmp_path / name)  # another case, under its name
    (tmp_path / "c.toml").write_text(f'cases = ["{name}"]\nevaluations = 60\nsolvers = ["random"]')
    assert feederopt.bench(tmp_path / "c.toml", tmp_path / "out", workers=1).runs["gap"].isna().all()


def test_each_studys_benchmark_is_recognised():
    smallest = {entry["study"]: name for name, entry in reversed(benchmark_set().items())}
    assert all(stored_values(study, feederopt.load(name)) for study, name in smallest.items())


def test_a_loose_bound_is_called_loose():
    run = replace(feederopt.solve("placement", "placement-small"), bound=None)
    for share, is_loose in ((0.6, True), (0.999, False)):
        result = compare_solutions([("exact", run)], 1, [(None, share * run.objective)], "seconds", [])
        assert ("may be loose" in said(result)) == is_loose


def test_rank_tests_are_exact_with_ties():
    assert rank_tests({"a": np.zeros(3), "b": np.ones(3)})["p_value"].tolist() == pytest.approx([0.1])
    ranks = stats.rankdata([1, 1, 2, 4, 2, 4, 4, 5, 6])
    by_trial = stats.permutation_test(
        (ranks[:5], ranks[5:]), lambda a, _: abs(a.mean() - ranks.mean()), alternative="greater"
    )
    assert rank_sum_p_value(ranks, 5) == pytest.approx(by_trial.pvalue)
    assert rank_sum_p_value(np.arange(1.0, 121), 60) < 1e-9


def test_the_identical_runs_of_a_solver_count_as_one():
    result = feederopt.compare(
        "placement", "bench-placement-300", "greedy,again=greedy,random", seeds=3, evaluations=1500, yardstick=False
    )
    tests = result.details["tests"][["solver", "against", "chance_better", "p_value"]]
    assert tests.to_numpy().tolist() == [[name, "random", 1, pytest.approx(2 / 8)] for name in ("greedy", "again")]
    assert RANGES_NOTE in said(result)


@pytest.mark.parametrize("solvers", ["ga=lsa", "exact=random", "GA=lsa", {"ga": GA()}, {"local": "exact"}])
def test_a_label_cannot_be_another_solvers_name(solvers):
    assert "built-in solver" in str(faults_of(feederopt.compare, "renewal", "renewal-morocco", solvers, **SMALL))


def test_results_say_which_algorithm_ran_with_which_parameters(cli, tmp_path):
    options = "--solvers", "ga=ga,bold=lsa,pso", "--param", "pso.preset=thesis", "--param", "ga.mutation=0,1"
    shown = cli(
        "compare", "renewal", "bench-renewal-20", *options, "--seeds", 1, "--evaluations", 60, "--out", tmp_path
    )
    runs = feederopt.read_result(tmp_path).runs
    assert runs["algorithm"].tolist() == ["ga", "ga", "lsa", "pso"]
    assert runs["parameters"].iloc[-1] == "preset=thesis"
    assert runs["solver_label"].tolist() == ["ga mutation=0", "ga mutation=1", "bold: lsa", "pso preset=thesis"]
    assert "bold: lsa" in shown.out
    assert "95 % intervals" not in shown.out
    assert shown.out.index("gap =") > shown.out.index("bold: lsa")
    assert shown.out.count("mutation of ga has no effect") == 1


def test_a_campaign_tells_apart_solvers_that_share_a_label(tmp_path):
    groups = "".join(f'[[runs]]\nsolvers = ["mine={solver}"]\n' for solver in ("ga", "lsa"))
    (tmp_path / "c.toml").write_text(f'cases = ["bench-renewal-20"]\nevaluations = 60\n{groups}')
    summary = feederopt.bench(tmp_path / "c.toml", tmp_path / "out", workers=1).summary
    assert summary["solver_label"].tolist() == ["mine: ga", "mine: lsa"]


def test_saved_fronts_with_other_parameters_are_not_one_solvers_runs():
    fronts = [
        feederopt.front(
            "renewal", "bench-renewal-20", None, "nsga2", evaluations=60, seed=n, parameters={"population": n}
        )
        for n in (10, 20)
    ]
    assert feederopt.compare_fronts(fronts).summary["runs"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("study", "case", "solver", "parameters", "idle"),
    [
        ("placement", "placement-small", "ga", {"mutation": 0, "b": 2, "crossover": 0.5}, ["mutation", "b"]),
        ("restoration", "restoration-10", "ga", {"mutation": 0}, []),
        ("renewal", "renewal-morocco", "bpso", {"inner_population": 2}, ["inner_population"]),
        ("renewal", "renewal-morocco", "mola", {"archive": 5, "figure": "disc", "radius": 9}, ["archive", "radius"]),
    ],
)
def test_a_parameter_without_effect_gets_a_note(study, case, solver, parameters, idle):
    notes = feederopt.solve(study, case, solver, evaluations=60, parameters=parameters).notes
    assert [note.split()[2] for note in notes if "no effect" in note] == idle


def test_thinned_fronts_are_explained_and_the_exact_one_is_drawn_on_top():
    thinned, whole = (
        feederopt.compare(
            "placement", "placement-small", "exact,random", "capex,ens_kwh", seeds=2, evaluations=200, points=n
        )
        for n in (5, 100)
    )
    assert ["thinned" in said(result) for result in (thinned, whole)] == [True, False]
    (attainment,) = (drawn(figure) for figure in whole._figures() if figure.name == "attainment")
    exact, other = attainment.axes[0].lines
    assert exact.zorder > other.zorder
    assert "Band" in attainment.legends[0].get_title().get_text()


def test_convergence_has_a_colour_for_each_solver_and_leaves_out_the_empty_plan():
    steps = [(1, 1000.0), (50, 12.0), (100, 10.0)]
    rows = [(name, 0, count, value) for name in built_in_solvers() for count, value in steps]
    traces = pd.DataFrame(rows, columns=["solver", "seed", "evaluations", "value"])
    figure = drawn(convergence(traces, "evaluations", "cost", None))
    assert len({line.get_color() for line in figure.axes[0].lines}) == len(built_in_solvers()) - 1
    assert figure.axes[0].get_ylim()[1] < 13
    assert "Band" in figure.legends[0].get_title().get_text()
