import moocore
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO as THEIR_PSO
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import feederopt
from evaluators.core.pareto import normalised
from feederopt.api.choosing import objective_values
from feederopt.studies import study_type
from heuristics.algorithms.lichtenberg import grow_figure
from heuristics.algorithms.pso import PSO
from instances.bundled import benchmark_set
from tests.support.editing import faults_of
from tests.support.floors import floor, floor_of_problem, floor_values
from tests.support.networks import best_by_enumeration, random_case

SOLVERS = ["nsga2", "mola", "mola-paper", "ga", "lsa", "pso", "de", "bpso"]
# Each study's case and settings, and how far from the optimum any heuristic may end, and a genetic one.
STUDIES = {
    "placement": ("bench-placement-30", {"placement.budget": "none"}, 0.08, 0.01),
    "renewal": ("renewal-morocco", {}, 0.03, 0.01),
    "investment": ("bench-investment-60", {}, 0.1, 0.03),
    "maintenance": ("bench-maintenance-30", {}, 0.28, 0.05),
    "restoration": ("restoration-10", {"restoration.encoding": "delays"}, 1.5, 1.5),
}
# These cannot be relied on to beat random search at this budget, as the manual says.
# Their plans are still checked.
NO_BETTER = {(study, "mola-paper") for study in STUDIES}


@pytest.mark.parametrize("study", STUDIES)
def test_heuristics_come_nearer_to_the_optimum_than_random_search_and_doing_nothing(study):
    name, settings, allowed, allowed_if_genetic = STUDIES[study]
    case = feederopt.load(name, settings)
    is_listed = name in benchmark_set() and not settings
    optimum = benchmark_set()[name]["best_known"] if is_listed else feederopt.solve(study, case).objective
    assert floor(study, case, 4001) != pytest.approx(optimum, rel=allowed)
    for solver in SOLVERS:
        solution = feederopt.solve(study, case, solver, evaluations=4001, parameters={"population": 40})
        assert (solution.status, solution.bound, solution.gap) == ("feasible", None, None)
        assert solution.evaluations <= 4001
        most = allowed_if_genetic if solver in ("nsga2", "mola", "ga") else allowed
        assert solution.objective == pytest.approx(optimum, rel=most) or (study, solver) in NO_BETTER, solver
        assert feederopt.evaluate(case, study=study, plan=solution.plan).objectives == pytest.approx(
            solution.objectives
        )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_seed_repeats_and_a_budget_is_kept(solver):
    one, same, other = (
        feederopt.solve("maintenance", "maintenance-28", solver, evaluations=555, seed=s) for s in (1, 1, 2)
    )
    assert one.evaluations == 555
    assert one.plan.equals(same.plan)
    assert not one.plan.equals(other.plan)


@pytest.mark.parametrize(("name", "evaluations"), [("placement-small", 1000), ("rbts2-upgrades", 20_000)])
def test_fronts_reach_99_percent_of_the_exact_hypervolume(name, evaluations):
    exact_front = feederopt.front("placement", name, points=100)
    exact = objective_values(exact_front)

    def share(points):
        own, whole = (moocore.hypervolume(normalised(each, exact), ref=[1.1, 1.1]) for each in (points, exact))
        return own / whole

    assert share(floor_values("placement", feederopt.load(name), exact_front.objectives, evaluations)) < 0.99
    for solver in ("nsga2", "mola"):
        found = objective_values(feederopt.front("placement", name, solver=solver, evaluations=evaluations))
        assert len(found) <= 20
        assert 0.99 <= share(found) <= 1 + 1e-9, solver


@pytest.mark.parametrize("solver", ["nsga2", "mola"])
def test_schedules_come_within_5_percent_and_fronts_have_three_objectives(solver):
    assert feederopt.solve("maintenance", "maintenance-28", solver, evaluations=30_000).objective <= 1.05 * 0.07887
    assert floor("maintenance", feederopt.load("maintenance-28"), 3000) > 1.05 * 0.07887
    front = feederopt.front("maintenance", "maintenance-28", "cost,unreliability,fec", solver, evaluations=2000)
    assert len(front.points) == 20
    assert moocore.is_nondominated(objective_values(front)).all()
    assert feederopt.evaluate("maintenance-28", study="maintenance", plan=front.points[7].plan).feasible


def test_nested_bpso_places_switches_and_generators():
    case = feederopt.load(
        random_case(2, 12, 5, generators=3, ties=False), {"placement.method": "markov", "rdg.capex_per_kva": 1}
    )
    solution = feederopt.solve("placement", case, "bpso", evaluations=4000)
    assert solution.objective == pytest.approx(best_by_enumeration(study_type("placement")(case).evaluator, "cost"))
    assert floor("placement", case, 4000) != pytest.approx(solution.objective)
    assert "rdg" in solution.plan["device"].tolist()


def test_a_heuristic_that_finds_nothing_does_not_claim_infeasibility(cli):
    options = "--solver", "ga", "--evaluations", 500, "--set", "placement.max_saidi=0.1", "--json"
    answer = cli("solve", "placement", "placement-small", *options, status=3).json
    assert answer["status"] == "not_found"
    assert answer["violations"][0]["limit"] == "placement.max_saidi"


@pytest.mark.parametrize("name", ["sphere", "g6"])
@pytest.mark.parametrize("kind", [feederopt.LSA, PSO])
def test_lsa_and_pso_run_on_any_pymoo_problem(kind, name):
    problem = get_problem(name)
    optimum = pytest.approx(np.ravel(problem.pareto_front())[0], rel=0.03, abs=1e-3)
    result = minimize(problem, kind(40), ("n_eval", 20_000), seed=1)
    assert result.CV[0] == 0
    assert result.F[0] == optimum
    assert floor_of_problem(problem, 20_000).min(initial=np.inf) != optimum


def test_mola_runs_on_any_pymoo_problem():
    problem = get_problem("zdt1")
    result = minimize(problem, feederopt.MOLA(), ("n_eval", 15_000), seed=1)
    assert moocore.igd_plus(result.F, ref=problem.pareto_front()) < 0.02
    assert moocore.igd_plus(floor_of_problem(problem, 15_000), ref=problem.pareto_front()) > 0.02
    constrained = minimize(get_problem("bnh"), feederopt.MOLA(figure="run", radius=30), ("n_gen", 10), seed=1)
    assert (constrained.CV == 0).all()


def test_published_mola_samples_lie_in_a_plane():
    algorithm = feederopt.MOLA(variant="published", figure="iteration", radius=20, refinement=0).setup(
        get_problem("zdt1"), seed=0
    )
    genes = algorithm.ask().get("X")
    assert np.linalg.matrix_rank(genes - 0.5) == 2


def test_published_mola_beats_random_search_where_its_plane_is_the_whole_space():
    problem = get_problem("zdt1", n_var=2)
    found = minimize(problem, feederopt.MOLA(variant="published"), ("n_eval", 3000), seed=1).F
    ours, floors = (moocore.igd_plus(f, ref=problem.pareto_front()) for f in (found, floor_of_problem(problem, 3000)))
    assert ours < 0.5 * floors


def test_results_say_which_mola_ran(cli, tmp_path):
    def run(solver, **parameters):
        return feederopt.solve("renewal", "renewal-morocco", solver, evaluations=300, parameters=parameters)

    hybrid, paper, by_variant = run("mola"), run("mola-paper"), run("mola", variant="published")
    assert (hybrid.to_dict()["solver"], hybrid.to_dict()["solver_label"]) == ("mola", "mola (our hybrid)")
    assert (paper.solver_label, by_variant.solver_label) == ("mola-paper", "mola (as published)")
    assert paper.history["best"].equals(by_variant.history["best"])
    assert run(feederopt.MOLA()).solver_label == "MOLA (our hybrid)"
    options = "--objectives", "length_m,failures_avoided", "--solvers", "mola,mola-paper", "--no-yardstick"
    shown = cli(
        "compare", "renewal", "renewal-morocco", *options, "--seeds", 2, "--evaluations", 200, "--out", tmp_path
    )
    assert "hybrid" in shown.out
    assert feederopt.read_result(tmp_path).summary["solver"].tolist() == ["mola", "mola-paper"]
    for file in ("report.html", "summary.csv", "summary.tex", "tests.tex", "fronts.svg", "convergence.svg"):
        assert "mola (our hybrid)" in (tmp_path / file).read_text("utf-8"), file


def test_the_lichtenberg_figure_is_a_connected_fractal():
    points = grow_figure(60, 100_000, 1.0, 0)
    radii = np.hypot(*points.T)
    assert radii.max() == pytest.approx(1)
    dimension = np.log((radii < 0.5).sum() / (radii < 0.125).sum()) / np.log(4)
    assert 1.45 < dimension < 1.9  # 1.71 for diffusion-limited aggregation
    assert len(grow_figure(60, 100_000, 0.1, 0)) > len(points)


def test_a_users_own_algorithm_is_a_solver():
    assert feederopt.solve("restoration", "restoration-10", ES(50), evaluations=1500).objective == 226
    case = feederopt.load("bench-investment-60")
    assert feederopt.solve("investment", case, ES(50), evaluations=1500).objective < floor("investment", case, 1500)


@pytest.mark.parametrize(
    ("solver", "parameters", "message"),
    [
        ("ga", {"populaton": 5}, "did you mean 'population'"),
        ("lsa", {"population": "many"}, "whole number"),
        ("mola", {"variant": "x"}, "forked"),
        ("pso", {"preset": "tesis"}, "did you mean 'thesis'"),
    ],
)
def test_a_wrong_parameter_is_not_swallowed(solver, parameters, message):
    assert message in str(faults_of(feederopt.solve, "renewal", "renewal-morocco", solver, parameters=parameters))


def test_a_users_own_algorithm_starts_like_the_built_in_ones_unless_it_has_a_sampling():
    case = feederopt.load("bench-placement-300")

    def reached(solver, evaluations=100):
        return feederopt.solve("placement", case, solver, evaluations=evaluations).objective

    built_in = reached("ga")
    by_name = "pymoo.algorithms.soo.nonconvex.ga:GA"
    for own in (GA(100), by_name, DE(100), THEIR_PSO(100), RandomSearch(100), feederopt.LSA(100), feederopt.MOLA()):
        assert reached(own) == built_in, own
    assert reached(feederopt.LSA(), 600) == reached("lsa", 600)
    assert reached(GA(100, sampling=FloatRandomSampling())) > 1.1 * built_in


@pytest.mark.parametrize(
    ("study", "name"),
    [("placement", "bench-placement-300"), *((study, name) for study, (name, *_) in STUDIES.items())],
)
def test_pso_improves_on_its_first_generation(study, name):
    case = feederopt.load(name, {"restoration.encoding": "delays"} if study == "restoration" else {})
    first, later = (feederopt.solve(study, case, "pso", evaluations=count).objective for count in (120, 2400))
    assert later != pytest.approx(first, rel=0.02)


def test_published_mola_does_not_move_its_variables_together():
    """The plans of da Luz et al. have 74, 189, 262 and 427 tasks in 672 places, so theirs cannot have."""
    algorithm = feederopt.MOLA(variant="published", figure="run", radius=20).setup(get_problem("zdt1"), seed=0)
    assert np.unique(algorithm.ask().get("X"), axis=1).shape[1] == 30
    found = feederopt.solve("placement", "placement-small", "mola-paper", evaluations=5000).objective
    assert found == pytest.approx(feederopt.solve("placement", "placement-small").objective, rel=0.005)
