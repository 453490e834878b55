import tracemalloc

import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.core.jit import threads
from evaluators.restoration.evaluator import restoration_evaluator
from instances.placement.problem import build_placement
from instances.reading.case import make_case
from tests.support.literal import Literal
from tests.support.networks import protection_case, random_plan

INDICES = ("saifi", "saidi", "maifi", "ens_kwh", "outage_cost")


def assert_agrees(simulated, expected):
    overlap = 2 * max(simulated.loads["outage_hours"].max(), 1) / 8760  # the chance that a fault finds a load out
    for index in INDICES:
        allowed = 4 * simulated.standard_error[index] + overlap * expected[index] + 3 / simulated.years
        assert abs(simulated.system[index] - expected[index]) <= allowed, index


@pytest.mark.parametrize("seed", range(30))
def test_random_networks_match_the_literal_rules_and_the_analytic_means(seed):
    case = protection_case(seed, branches=12, candidates=8, generators=seed % 3)
    problem = build_placement(case)
    chosen = random_plan(problem, seed)
    plan = [row for site in np.flatnonzero(chosen) for row in problem.catalogue.option_rows(site, chosen[site])]
    simulated = feederopt.evaluate(case, "montecarlo", plan=plan, years=30_000)
    assert_agrees(simulated, Literal(case, plan).system())
    assert_agrees(simulated, feederopt.evaluate(case, plan=plan).system)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("billinton-fuses", (1.258, 2.629, 35_930)), ("billinton-transfer", (1.1533333, 2.1076667, 29_110))],
)
def test_the_textbook_feeder(name, expected):
    literal = Literal(feederopt.load(name)).system()
    assert (literal["saifi"], literal["saidi"], literal["ens_kwh"]) == pytest.approx(expected)
    assert_agrees(feederopt.evaluate(name, "montecarlo"), literal)


def line(ties=None, durations=None, settings=None, **rates):
    """The second of three branches fails. A switch parts it from the only load."""
    branches = pd.DataFrame(
        {"id": list("ABC"), "from": list("SMN"), "to": list("MNO"), "device": ["recloser", "fuse", "manual"]}
    )
    branches = branches.assign(repair_hours=4, **{column: [0, rate, 0] for column, rate in rates.items()})
    loads = pd.DataFrame({"id": ["end"], "node": "O", "average_kw": 1})
    tables = {"branches": branches, "loads": loads, "ties": ties, "durations": durations}
    return make_case({"sources": ["S"]} | (settings or {}), tables)


def hours_per_interruption(case):
    load = feederopt.evaluate(case, "montecarlo", years=50_000).loads.iloc[0]
    return load["ens_kwh"] / (load["failure_rate"] + load["momentary_rate"])


def test_all_ties_share_one_draw():
    ties = pd.DataFrame({"id": ["T", "U"], "node": "O", "operating_hours": [1, 2], "transfer_probability": [0.5, 0.6]})
    assert hours_per_interruption(line(ties, failure_rate=1)) == pytest.approx(0.5 * 1 + 0.1 * 2 + 0.4 * 4, rel=0.015)


@pytest.mark.parametrize(("fuse_saving", "hours"), [(False, 1), (True, 0.05)])
def test_a_temporary_fault_has_no_stages_and_uses_no_tie(fuse_saving, hours):
    stages = pd.DataFrame(
        {"stage": ["locating", "isolating", "repair"], "distribution": "exponential", "mean_hours": 3}
    )
    ties = pd.DataFrame({"id": ["T"], "node": "O", "operating_hours": 0})
    settings = {"protection.fuse_saving": fuse_saving, "devices.manual.operating_hours": 0}
    assert hours_per_interruption(line(ties, stages, settings, temporary_rate=1)) == pytest.approx(hours)


def test_random_repairs_with_an_uncertain_tie():
    ties = pd.DataFrame({"id": ["T"], "node": "O", "transfer_probability": 0.6})
    repair = pd.DataFrame({"stage": ["repair"], "distribution": "exponential"})
    with_tie = 4 * (1 - np.exp(-1 / 4))  # the mean of the earlier of the repair and one hour
    expected = (0.6 * with_tie + 0.4 * 4 + 1) / 2
    case = line(ties, repair, failure_rate=2, temporary_rate=2)
    assert hours_per_interruption(case) == pytest.approx(expected, rel=0.015)


def test_one_seed_gives_one_result_on_any_number_of_threads():
    def run(count):
        with threads(count):
            return feederopt.evaluate("protection-small", "montecarlo", years=30_000).to_json()

    assert run(1) == run(3)


def test_no_cold_load_is_picked_up_after_a_temporary_fault():
    case = feederopt.load("restoration-10", {"devices.breaker.operating_hours": 20, "devices.fuse.operating_hours": 20})
    branches = case.tables["branches"]
    temporary = branches.assign(temporary_rate=0.1, failure_rate=0.0, failure_rate_per_km=0.0)
    result = feederopt.evaluate(feederopt.load(case, tables={"branches": temporary}), clpu="optimal", years=200)
    assert result.system["saidi"] > 1
    assert (result.clpu["events"], result.clpu["staged"], result.clpu["added_saidi"]) == (0, 0, 0)


def with_tie_and_protection(probability):
    case = feederopt.load("restoration-10")
    nodes = case.tables["loads"]["node"]
    ties = pd.DataFrame({"id": ["T"], "node": nodes.iloc[-1], "transfer_probability": probability})
    settings = {f"devices.{kind}.clear_probability": probability for kind in ("breaker", "recloser", "fuse")}
    branches = case.tables["branches"].assign(far_device="fuse")
    return feederopt.load(case, settings, tables={"ties": ties, "branches": branches})


def test_a_pickup_policy_meets_the_loads_that_a_failed_transfer_leaves_waiting():
    never, always = (feederopt.evaluate(with_tie_and_protection(p), clpu="optimal", years=300) for p in (0, 1))
    assert never.clpu["staged"] > always.clpu["staged"]


def test_the_restoration_study_keeps_its_own_rules():
    never, always = (restoration_evaluator(with_tie_and_protection(p)).event.waiting for p in (0, 1))
    assert never.tolist() == always.tolist()
    assert len(never) < len(feederopt.load("restoration-10").tables["loads"])


def test_fuses_that_never_clear_do_not_lengthen_the_table_of_effects():
    names = [f"N{i}" for i in range(500)]
    branches = pd.DataFrame({"id": names, "from": "S", "to": names, "device": "fuse"})
    tables = {
        "branches": branches.assign(failure_rate=0.01, repair_hours=1),
        "loads": pd.DataFrame({"id": names, "node": names, "average_kw": 1}),
    }
    case = make_case({"sources": ["S"], "devices.fuse.clear_probability": 0}, tables)
    feederopt.evaluate(case, "montecarlo", years=2)  # compiles
    tracemalloc.start()
    with threads(1):
        result = feederopt.evaluate(case, "montecarlo", years=4000)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.system["saifi"] == pytest.approx(5, rel=0.03)
    assert peak_bytes < 20e6
