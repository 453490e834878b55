import moocore
import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.core.pareto import normalised
from feederopt.api.choosing import objective_values
from feederopt.studies import study_type
from heuristics.encodings.feeders import Feeders
from instances.bundled import benchmark_set
from instances.generators.synthetic import placement_case
from instances.reading.case import make_case
from tests.support.networks import best_by_enumeration, protection_case, random_case

BASELINES = ["greedy", "local", "memetic", "random"]


def gap(name, solver, evaluations):
    entry = benchmark_set()[name]
    solution = feederopt.solve(entry["study"], name, solver, evaluations=evaluations)
    assert solution.feasible
    assert solution.evaluations <= evaluations
    return abs(solution.objective / entry["best_known"] - 1)


@pytest.mark.parametrize(
    ("name", "evaluations", "most_for_greedy", "most_for_the_others"),
    [
        ("bench-placement-1000", 5000, 0.03, 0.008),
        ("bench-renewal-1000", 500, 0.001, 0.001),
        ("bench-investment-200", 3500, 0.02, 0.005),
        ("bench-maintenance-10", 10_000, 0.12, 0.03),
    ],
)
def test_the_baselines_reach_gaps_that_random_search_does_not(name, evaluations, most_for_greedy, most_for_the_others):
    assert gap(name, "greedy", evaluations) < most_for_greedy
    assert gap(name, "local", evaluations) < most_for_the_others
    assert gap(name, "memetic", evaluations) < most_for_the_others
    assert gap(name, "random", evaluations) > 2 * most_for_the_others


def test_a_greedy_order_of_pickup_beats_a_random_one_and_local_search_finds_the_best():
    assert gap("bench-restoration-40", "greedy", 2) < 0.1 < gap("bench-restoration-40", "random", 2)
    assert gap("bench-restoration-16", "local", 1000) == 0


def test_greedy_takes_the_best_benefit_for_the_money_first_and_local_search_knows_better():
    rows = [
        ("A", 0, 70),
        ("A", 60, 0),
        ("B", 0, 50),
        ("B", 50, 0),
        ("C", 0, 50),
        ("C", 50, 0),
        ("D", 0, 4),
        ("D", 40, 0),
    ]
    options = pd.DataFrame(rows, columns=["section", "length_m", "expected_failures"])
    case = make_case({"renewal.budget_m": 100}, {"renewal_options": options})
    assert feederopt.solve("renewal", case, "greedy").plan["section"].tolist() == ["A", "D"]
    assert feederopt.solve("renewal", case, "local", evaluations=200).plan["section"].tolist() == ["B", "C"]


@pytest.mark.parametrize(
    ("study", "case"),
    [
        ("placement", lambda: feederopt.load(placement_case(60, 1, 15), {"placement.max_in_series": 3})),
        ("investment", lambda: "town"),
    ],
)
def test_scoring_the_changed_feeders_gives_what_scoring_the_whole_plan_does_for_their_share(study, case):
    subject = study_type(study)(feederopt.load(case()))
    evaluator = subject.evaluator
    feeders = subject.encoding().neighbourhood(["cost"])
    assert isinstance(feeders, Feeders)
    random = np.random.default_rng(0)
    for centre in [*feeders.enablers, *random.integers(len(evaluator.choices), size=5)]:
        state = (random.integers(evaluator.choices) * (random.random(len(evaluator.choices)) < 0.3)).astype(np.int32)
        moves = feeders.moves(state, feeders.window(state, int(centre), random))
        plans = np.tile(state, (moves.total, 1))
        plans[moves.number, moves.decision] = moves.option
        charged = []
        effects = feeders.effects(state, moves, charged.append)
        values, violation = evaluator.measure(plans)
        np.testing.assert_allclose(effects[:, :-1], values - evaluator.measure(state[None])[0], atol=1e-6)
        by_parts = feeders.violation_by_parts(state, 1, lambda _: None) + effects[:, -1]
        assert ((by_parts > 0) == (violation > 0)).all()
        smallest = min(map(len, evaluator.split.decisions)) / len(state)
        assert smallest * moves.total < sum(charged) < 0.5 * moves.total


@pytest.mark.parametrize("seed", range(6))
def test_small_cases_under_several_limits_reach_the_enumerated_optimum(seed):
    limits = {"placement.devices": ["recloser", "fuse", "spare"], "placement.max_in_series": 2}
    case = feederopt.load(
        protection_case(seed, 12, 6), limits | {"placement.budget": 30_000, "placement.max_devices": 3}
    )
    if seed % 2:  # the least spending that meets a cap, where doing nothing is infeasible
        evaluator = study_type("placement")(case).evaluator
        saidi = (best_by_enumeration(evaluator, "saidi") + evaluator.values(evaluator.idle())["saidi"]) / 2
        case = feederopt.load(case, {"placement.max_saidi": saidi, "placement.objective": "capex"})
    best = best_by_enumeration(study_type("placement")(case).evaluator, case.settings.placement.objective)
    assert feederopt.solve("placement", case, "greedy").feasible
    for solver in ("local", "memetic"):
        solution = feederopt.solve("placement", case, solver, evaluations=1000)
        assert (solution.feasible, solution.objective) == (True, pytest.approx(best))


def test_generators_are_placed_by_the_markov_method():
    settings = {"placement.method": "markov", "rdg.capex_per_kva": 1}
    case = feederopt.load(random_case(2, 8, 3, generators=2, ties=False), settings)
    best = best_by_enumeration(study_type("placement")(case).evaluator, "cost")
    assert feederopt.solve("placement", case, "local", evaluations=600).objective == pytest.approx(best)


@pytest.mark.parametrize("solver", BASELINES)
def test_a_seed_repeats_and_any_budget_gives_a_plan(solver):
    case = feederopt.load("maintenance-28")
    one, same, other = (feederopt.solve("maintenance", case, solver, evaluations=555, seed=s) for s in (1, 1, 2))
    assert one.evaluations <= 555
    assert one.plan.equals(same.plan)
    assert not one.plan.equals(other.plan)
    for budget in ({"evaluations": 1}, {"time_limit": 0}):
        solution = feederopt.solve("renewal", "renewal-morocco", solver, **budget)
        assert solution.feasible
        assert any("ran out" in note for note in solution.notes) == (solver != "random")


def test_fronts_hold_a_hypervolume_that_random_search_does_not():
    case = feederopt.load(placement_case(60, 0, 20), {"placement.devices": ["remote", "manual"]})
    exact = objective_values(feederopt.front("placement", case, points=12))
    shares = {}
    for solver in BASELINES:
        found = objective_values(feederopt.front("placement", case, solver=solver, points=12, evaluations=2500))
        volumes = [moocore.hypervolume(normalised(points, exact), ref=[1.1, 1.1]) for points in (found, exact)]
        shares[solver] = volumes[0] / volumes[1]
    assert shares.pop("random") < 0.98 < min(shares.values()), shares
