"""Every bundled case against its expected.json: published figures, and those of a separate brute-force program."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.restoration.power_flow import power_flow
from instances.bundled import FOLDER
from instances.restoration.problem import build_restoration

EXPECTED = {path.parent.name: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*/expected.json")}
ENTRIES = [(name, key) for name, entries in sorted(EXPECTED.items()) for key in entries]
PROTECTION_ENTRIES = [(setting, key) for setting, entries in EXPECTED["protection-small"].items() for key in entries]


def rows(plan):
    return sorted(map(str, plan))


@pytest.mark.parametrize(("name", "key"), [entry for entry in ENTRIES if entry[1].startswith("evaluate")])
def test_evaluations(cli, monkeypatch, name, key):
    monkeypatch.chdir(FOLDER / name)
    assert_same_indices(cli("evaluate", ".", *key.split()[1:], "--json").json, EXPECTED[name][key])


def assert_same_indices(answer, expected):
    system = expected.get("system", expected)
    assert {index: answer["system"][index] for index in system} == pytest.approx(system, rel=1e-9)
    for load, row in zip(answer["loads"], expected.get("loads", ()), strict="loads" in expected):
        assert load["id"] == row["id"]
        for column in row.keys() - {"id"}:
            assert load[column] == pytest.approx(row[column], rel=1e-8)


@pytest.mark.parametrize(
    ("name", "key"), [entry for entry in ENTRIES if entry[1].startswith(("placement", "maintenance", "restoration"))]
)
def test_optima(cli, name, key):
    settings = [word for setting in key.split() if "=" in setting for word in ("--set", setting)]
    study, expected = key.split(".")[0], EXPECTED[name][key]
    answer = cli("solve", study, name, *settings, "--json").json
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(expected["objective"], rel=1e-9)
    assert answer["bound"] == pytest.approx(expected["objective"], rel=1e-4)
    theirs = feederopt.evaluate(feederopt.load(name, settings[1::2]), study=study, plan=expected["plan"])
    assert theirs.feasible
    assert theirs.objectives == pytest.approx(answer["objectives"], rel=0.2 if study == "restoration" else 1e-9)
    if study != "restoration":
        assert rows(answer["plan"]) == rows(expected["plan"])


@pytest.mark.parametrize(("name", "key"), [entry for entry in ENTRIES if entry[1].startswith("front")])
def test_exact_fronts(name, key):
    expected = EXPECTED[name][key]
    front = feederopt.front(name.split("-")[0], name, key.split()[1], points=len(expected))
    assert front.complete
    np.testing.assert_allclose([point.values for point in front.points], expected, rtol=1e-7)


@pytest.mark.parametrize(("setting", "key"), PROTECTION_ENTRIES)
def test_protection_small(cli, setting, key):
    expected = EXPECTED["protection-small"][setting][key]
    settings = [setting, *key.split()[1:]]
    options = [word for each in settings for word in ("--set", each)]
    if key == "evaluate":
        assert_same_indices(cli("evaluate", "protection-small", *options, "--json").json, expected)
        return
    answer = cli("solve", "placement", "protection-small", *options, "--json").json
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(expected["objective"], rel=1e-9)
    assert answer["bound"] == pytest.approx(expected["objective"], rel=1e-4)
    assert rows(answer["plan"]) == rows(expected["plan"])
    if "system" in expected:
        system = feederopt.evaluate(feederopt.load("protection-small", settings), plan=answer["plan"]).system
        assert {index: system[index] for index in expected["system"]} == pytest.approx(expected["system"], rel=1e-9)


def textbook_feeder(devices, fuses_clear=1.0, transfer_probability=None):
    case = feederopt.load("billinton-fuses" if transfer_probability is None else "billinton-transfer")
    branches = case.tables["branches"]
    tables = {"branches": branches.assign(device=branches["device"].where(branches["device"].isin(devices), None))}
    if transfer_probability is not None:
        tables["ties"] = case.tables["ties"].assign(transfer_probability=transfer_probability)
    return feederopt.load(case, {"devices.fuse.clear_probability": fuses_clear}, tables=tables)


@pytest.mark.parametrize(
    ("devices", "chances", "indices"),
    [
        ("breaker", {}, (2.2, 6.0, 84_000)),
        ("breaker fuse", {}, (1.1533, 3.9067, 54_800)),
        ("breaker fuse manual", {}, (1.1533, 2.5767, 35_200)),
        ("breaker fuse manual", {"fuses_clear": 0.9}, (1.258, 2.629, 35_930)),
        ("breaker fuse manual", {"transfer_probability": 1.0}, (1.1533, 1.795, 25_050)),
        ("breaker fuse manual", {"transfer_probability": 0.6}, (1.1533, 2.1077, 29_110)),
    ],
)
def test_the_six_arrangements_of_the_textbook_feeder(devices, chances, indices):
    """Billinton and Allan, chapter 7. The figures are a brute-force program's, and not checked against the book."""
    system = feederopt.evaluate(textbook_feeder(devices.split(), **chances)).system
    assert (system["saifi"], system["saidi"], system["ens_kwh"]) == pytest.approx(indices, abs=5e-5)


def test_rbts2_gives_the_published_indices():
    system = feederopt.evaluate("rbts2").system
    found = {
        index: round(system[index], digits)
        for index, digits in {"saifi": 3, "saidi": 2, "caidi": 2, "ens_kwh": 0}.items()
    }
    assert found == EXPECTED["rbts2"]["published"]


def markov_mwh_by_feeder(overrides, plan="published_plan"):
    case = feederopt.load("markov-rbts2", overrides)
    ens_kwh = feederopt.evaluate(case, "markov", plan=FOLDER / "markov-rbts2" / f"{plan}.csv").loads["ens_kwh"]
    return np.add.reduceat(ens_kwh.to_numpy(), [0, 4, 6, 10]) * sum(1.07**year for year in range(15)) / 1000


@pytest.mark.parametrize(("plan", "published"), [("b", 713), ("c", 722)])
def test_two_rows_of_zarenias_table_9(plan, published):
    found = markov_mwh_by_feeder({"devices.manual.failure_rate": 0.2}, f"table_9_plan_{plan}")
    assert found[3] == pytest.approx(published, rel=0.004)


def test_markov_ens_by_feeder():
    for key, expected in EXPECTED["markov-rbts2"]["ens_mwh_15_years_by_feeder"].items():
        found = markov_mwh_by_feeder([key] if "=" in key else [])
        np.testing.assert_allclose(found, expected["computed, no RDG"], atol=0.006)
    failing_open = markov_mwh_by_feeder({"devices.manual": {"failure_rate": 0.05, "failure_mode": "open"}})
    assert failing_open[1] == pytest.approx(143.2, abs=0.05)


def test_the_markov_optimum_has_the_published_switches_and_no_generator():
    best = feederopt.solve("placement", "markov-rbts2")
    assert best.status == "optimal"
    pd.testing.assert_frame_equal(best.plan, pd.read_csv(FOLDER / "markov-rbts2" / "published_plan.csv"))


def test_all_thirty_renewal_optima():
    expected = pd.DataFrame(EXPECTED["renewal-morocco"]["failures_avoided"])
    runs = feederopt.sweep("renewal", "renewal-morocco", {"renewal.budget_m": expected["budget_m"]}).runs
    assert set(runs["status"]) == {"optimal"}
    assert runs["failures_avoided"].tolist() == expected["optimum"].tolist()
    assert (expected["optimum"] > expected["published_plan"]).sum() == 14


def test_the_renewal_curve_passes_through_them():
    front = feederopt.front("renewal", feederopt.load("renewal-morocco", {"renewal.budget_m": 3000}))
    assert front.complete
    for row in EXPECTED["renewal-morocco"]["failures_avoided"]:
        assert feederopt.choose(front, {"length_m": row["budget_m"]}).values[1] == row["optimum"]


def test_maintenance_28_plans():
    best, idle = (EXPECTED["maintenance-28"][key] for key in ("best_known", "no_maintenance"))
    score = feederopt.evaluate("maintenance-28", study="maintenance", plan=best["plan"])
    assert score.feasible
    assert score.objectives == pytest.approx(
        {"cost": best["cost"], "unreliability": best["objective"], "fec": best["fec"]}
    )
    nothing = feederopt.evaluate("maintenance-28", study="maintenance")
    assert nothing.objectives | {"feasible": nothing.feasible} == pytest.approx(idle)


def test_maintenance_28_is_proven_within_two_percent():
    best = feederopt.solve("maintenance", feederopt.load("maintenance-28", {"solver.gap": 0.012}))
    assert best.status == "optimal"
    assert best.bound <= EXPECTED["maintenance-28"]["best_known"]["objective"]
    assert best.objective <= 0.0793


def test_published_voltages():
    expected = EXPECTED["restoration-10"]["power_flow_at_peak"]
    nodes, feeder = pd.DataFrame(expected["nodes"]), build_restoration(feederopt.load("restoration-10"))
    circuit = feeder.circuit._replace(kvar_per_kw=np.array(nodes["kvar"] / nodes["kw"]))
    voltage, kva, *_ = power_flow(circuit, np.array(nodes["kw"]))
    np.testing.assert_allclose(voltage[0, circuit.load_node], nodes["published_voltage"], atol=1e-5)
    assert kva[0, 1] == pytest.approx(expected["published_source_kva"], abs=1)


@pytest.mark.parametrize(
    ("policy", "saidi_minutes"),
    [("none", 487.3), ("fixed:15", 489.04), ("fixed:30", 490.78), ("fixed:60", 494.26), ("fixed:90", 497.74)],
)
def test_replay_gives_tables_6_16_and_6_19(cli, policy, saidi_minutes):
    events = FOLDER / "restoration-10" / "published_events.csv"
    options = "--years", 200, "--clpu", policy, "--set", "indices.momentary_minutes=0", "--json"
    system = cli("evaluate", "restoration-10", "--replay", events, *options).json["system"]
    assert (system["saifi"], 60 * system["saidi"]) == pytest.approx((0.0535, saidi_minutes), rel=1e-9)


@pytest.mark.parametrize("key", [key for key, entry in EXPECTED["investment-small"].items() if "plan" in str(entry)])
def test_investment_optima(cli, key):
    settings = [setting for setting in key.split() if "=" in setting]
    expected = EXPECTED["investment-small"][key]
    options = [word for setting in settings for word in ("--set", setting)]
    answer = cli("solve", "investment", "investment-small", *options, "--json").json
    theirs = feederopt.evaluate(feederopt.load("investment-small", settings), study="investment", plan=expected["plan"])
    assert answer["status"] == "optimal"
    bought = [{name: cell for name, cell in row.items() if cell is not None} for row in answer["plan"]]
    assert rows(bought) == rows(expected["plan"])
    for ours, figures in (
        (answer["objectives"], expected["objectives"]),
        (theirs.objectives, expected["objectives"]),
        (answer["before"], EXPECTED["investment-small"]["do_nothing"]),
    ):
        assert {name: ours[name] for name in figures} == pytest.approx(figures, rel=1e-8)


def test_the_55_bus_investment_is_proven():
    best = feederopt.solve("investment", "morocco-55")
    assert (best.status, best.gap <= 1e-3) == ("optimal", True)
    assert best.objectives["devices"] > 0 < best.objectives["length_m"]


@pytest.mark.parametrize("area", ["average", "rural", "urban"])
def test_a_longer_loan_never_buys_more_switches(area):
    runs = feederopt.sweep("placement", f"zemite-{area}", {"economics.loan_years": [0, 10, 25]}).runs
    assert set(runs["status"]) == {"optimal"}
    assert runs["cost"].is_monotonic_increasing
    assert runs["capex"].is_monotonic_decreasing
