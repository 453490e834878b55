import itertools
import math

import numpy as np
import pandapower
import pandas as pd
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.cold_load import pickup_factor
from evaluators.restoration.evaluator import restoration_evaluator
from evaluators.restoration.power_flow import power_flow
from instances.restoration.problem import build_restoration
from optmodels.core import highs
from optmodels.core.cut_loop import prove
from optmodels.restoration.model import RestorationModel
from optmodels.restoration.solver import ExactRestoration
from tests.support.editing import faults_of, places, replace_in
from tests.support.networks import best_by_enumeration

HOT_AFTERNOON = {"restoration.start": "2018-07-03 12:00", "restoration.load_factor": 0.8}


def small_event(seed):
    """Short outages make K grow with the delay, and a tight voltage band makes the losses matter."""
    rng = np.random.default_rng(seed)
    settings = {
        "step_minutes": 40,
        "max_delay_minutes": 240,
        "outage_hours": rng.choice([1.5, 24, 100]),
        "load_factor": rng.uniform(1, 1.4),
        "min_voltage": rng.choice([0.95, 0.9965]),
        "objective": rng.choice(["delay_minutes", "customer_minutes", "energy_kwh"]),
    }
    tables = {}
    if seed % 3 == 2:
        settings |= {"start": "2018-07-03 10:00", "load_factor": 0.7, "decay_per_hour": 1.5}
        tables["weather"] = feederopt.load("restoration-10").tables["weather"]
    return feederopt.load(feederopt.generate("restoration", 4, seed), {"restoration": settings}, tables=tables)


def holds_at_every_minute(case, plan):
    """The model page's demand, and a complex current-injection sweep."""
    settings, loads, branches = case.settings.restoration, case.tables["loads"].set_index("id"), case.tables["branches"]
    delay, minutes = plan.set_index("load")["delay_minutes"], np.arange(plan["delay_minutes"].max() + 120)
    power = {node: np.zeros(len(minutes), complex) for node in ["SP", *branches["to"]]}
    for name, load in loads.iterrows():
        k = max(1, math.log((settings.outage_hours + delay[name] / 60) / 0.107) / 1.101)
        left = np.exp(-settings.decay_per_hour * np.maximum(0, minutes - delay[name] - settings.plateau_minutes) / 60)
        kw = (
            load["average_kw"]
            * settings.load_factor
            * (1 + load["thermostatic_share"] * (k - 1) * left)
            * (minutes >= delay[name])
        )
        power[load["node"]] += kw * (1 + 1j * math.tan(math.acos(load["power_factor"])))
    voltage = dict.fromkeys(power, 1 + 0j * minutes)
    for _ in range(30):
        current = {node: np.conj(power[node] / voltage[node]) for node in power}
        for _, branch in branches[::-1].iterrows():
            current[branch["from"]] = current[branch["from"]] + current[branch["to"]]
        for _, branch in branches.iterrows():
            impedance = complex(branch["r_ohm"], branch["x_ohm"]) / case.settings.voltage_kv**2 / 1000
            voltage[branch["to"]] = voltage[branch["from"]] - impedance * current[branch["to"]]
    return np.abs(list(voltage.values())).min() >= 0.95 and np.abs(current["LV"]).max() <= 1.25 * 6500


def test_pickup_factor_of_table_6_18():
    assert pickup_factor(6081 / 60) == pytest.approx(6.2248, abs=5e-5)
    assert pickup_factor(0.01) == 1


@pytest.mark.parametrize("seed", range(5))
def test_power_flow_agrees_with_pandapower(seed):
    case = feederopt.generate("restoration", 40, seed)
    feeder, net = build_restoration(case), pandapower.create_empty_network()
    bus = {name: pandapower.create_bus(net, 11) for name in feeder.node_names}
    pandapower.create_ext_grid(net, bus["BUS"])
    lines = case.tables["branches"][1:]
    pandapower.create_lines_from_parameters(
        net, lines["from"].map(bus), lines["to"].map(bus), 1, lines["r_ohm"], lines["x_ohm"], 0, 1
    )
    kw = feeder.network.loads.average_kw * 40
    pandapower.create_loads(net, feeder.circuit.load_node, kw / 1000, kw * feeder.circuit.kvar_per_kw / 1000)
    pandapower.runpp(net, tolerance_mva=1e-10, numba=False)
    voltage, kva, _ = power_flow(feeder.circuit._replace(min_voltage=0.5), kw)
    assert voltage.min() < 0.97
    np.testing.assert_allclose(voltage[0, 1:], net.res_bus["vm_pu"][1:], atol=1e-8)
    np.testing.assert_allclose(
        kva[0, lines["to"].map(bus)], 1000 * np.hypot(net.res_line["p_from_mw"], net.res_line["q_from_mvar"]), rtol=1e-7
    )


@pytest.mark.parametrize("seed", range(18))
def test_order_search_and_milp_both_equal_enumeration(seed):
    case = small_event(seed)
    evaluator, objective = restoration_evaluator(case), case.settings.restoration.objective
    best, solution = best_by_enumeration(evaluator, objective), feederopt.solve("restoration", case)
    assert solution.status == ("infeasible" if best is None else "optimal")
    time_budget = TimeBudget(gap=1e-9)
    by_milp = Incumbent(evaluator, Goal({objective: 1}), time_budget)
    prove(ExactRestoration(evaluator).formulate(time_budget), by_milp, time_budget)
    if best is None:
        assert not by_milp.feasible
    else:
        assert (solution.objective, by_milp.value, by_milp.bound) == pytest.approx((best,) * 3)


def test_a_coarse_grid_gives_a_lower_bound():
    model = RestorationModel(
        restoration_evaluator(feederopt.load("restoration-10")), np.append(0, np.arange(1, 150, 8)), TimeBudget()
    )
    model.set_goal(Goal({"delay_minutes": 1}))
    assert 100 < highs.solve(model.model, TimeBudget(), solve_relaxation=True).bound <= 226


@pytest.mark.parametrize("encoding", ["order", "delays"])
@pytest.mark.parametrize("solver", ["exact", "lsa", "ga", "pso", "de"])
def test_every_returned_plan_holds_at_every_minute(solver, encoding):
    case = feederopt.load("restoration-10", {"restoration": {"load_factor": 1.3, "encoding": encoding}})
    solution = feederopt.solve("restoration", case, solver, evaluations=3000)
    assert holds_at_every_minute(case, solution.plan)
    if encoding == "order":
        assert solution.objective <= 626 * 1.02
        hurried = solution.plan.assign(delay_minutes=(solution.plan["delay_minutes"] - 1).clip(lower=0))
        assert not holds_at_every_minute(case, hurried)


def test_varying_demand_is_checked_at_every_minute():
    evaluator = restoration_evaluator(feederopt.load("restoration-10", HOT_AFTERNOON))
    plans = evaluator.from_orders(np.random.default_rng(0).random((6, 10)))
    for plan in (*plans, *plans // 2):
        worst = evaluator.course(plan, evaluator.feeder.horizon_minutes)[2].max()
        assert evaluator.score(plan).violation[0] == pytest.approx(max(worst, 0), abs=1e-8)


def test_the_load_model_follows_table_6_2_the_hour_and_the_temperature():
    case = feederopt.load("restoration-10", HOT_AFTERNOON)
    model = build_restoration(case).load_model
    assert model.units[0, 0] == 510
    weather = case.tables["weather"]
    for celsius, use in ((21, 0), (36, 0.375), (9, 0.375), (60, 0.75)):
        event = restoration_evaluator(
            feederopt.load(case, tables={"weather": weather.assign(temperature_c=celsius)})
        ).event
        installed_kw = 0.8 * 249 / 0.285
        assert event.thermostatic_kw[:, 0].mean() == pytest.approx(0.7 * installed_kw * use, rel=0.01)
        assert event.thermostatic_kw[:, 0].std() == pytest.approx(
            0.7 * installed_kw * (use * (1 - use) / 510) ** 0.5, rel=0.1
        )
        assert event.other_kw[:1440, 0].mean() == pytest.approx(0.8 * 249 * 0.3, rel=0.02)


def test_a_load_may_not_come_back_before_one_on_its_way():
    plan = pd.DataFrame(
        {"load": [f"LP{n}" for n in range(1, 11)], "delay_minutes": [800, 700, 900, *range(0, 700, 100)]}
    )
    assert feederopt.evaluate("restoration-10", study="restoration", plan=plan).violations["id"].tolist() == ["LP2"]


@pytest.mark.parametrize(("load_factor", "limit"), [(2.5, "restoration.overload"), (60, "restoration.min_voltage")])
def test_no_plan_fits_and_nothing_is_nan(cli, load_factor, limit):
    answer = cli(
        "solve", "restoration", "restoration-10", "--set", f"restoration.load_factor={load_factor}", "--json", status=3
    ).json
    assert answer["status"] == "infeasible"
    assert len(answer["plan"]) == 10
    assert limit in [row["limit"] for row in answer["violations"]]
    assert all(math.isfinite(row["value"]) for row in answer["violations"])


def test_missing_impedances_and_gaps_in_the_weather_say_where(copy_of):
    folder = copy_of("restoration-10")
    weather = pd.read_csv(folder / "weather.csv")
    weather.drop([30, 31]).to_csv(folder / "weather.csv", index=False)
    assert places(faults_of(feederopt.solve, "restoration", feederopt.load(folder, HOT_AFTERNOON))) == {
        ("weather.csv", 32, "time", None)
    }
    replace_in(folder / "branches.csv", "0.0006,0.00148", ",0.00148")
    assert places(feederopt.check(folder)) == {("branches.csv", 5, "r_ohm", "S1"), ("weather.csv", 32, "time", None)}
    late = feederopt.load("restoration-10", {"restoration.start": "2018-07-14 20:00"})
    assert "needs weather from" in str(faults_of(feederopt.solve, "restoration", late))


def test_policies_are_compared_on_the_same_draws():
    plain = feederopt.evaluate("restoration-10", "montecarlo", years=4000, clpu="none")
    result = feederopt.evaluate("restoration-10", "montecarlo", years=4000, clpu="none,fixed:15,fixed:90,optimal")
    none, quick, slow, optimal = result.details["policies"].to_dict("records")
    assert result.system["saifi"] == pytest.approx(plain.system["saifi"], rel=0.01)
    assert result.system["saidi"] - plain.system["saidi"] == pytest.approx(optimal["added_saidi"])
    assert none["added_saidi"] == 0 < optimal["added_saidi"] < quick["added_saidi"] < slow["added_saidi"]
    assert none["violations"] == optimal["staged"] > 0 == optimal["violations"]
    assert slow["added_saidi"] == pytest.approx(6 * quick["added_saidi"], rel=0.01)


def test_simulation_with_the_load_model_repeats_with_its_seed():
    case = feederopt.load("restoration-10", HOT_AFTERNOON)
    one, other = (feederopt.evaluate(case, clpu="fixed:30", years=500, seed=4) for _ in range(2))
    assert one.clpu == other.clpu
    assert one.clpu["staged"] > 0


def test_a_fixed_interval_goes_nearest_the_source_first():
    evaluator = restoration_evaluator(feederopt.load("restoration-10"))
    order = evaluator.event.waiting[np.argsort(evaluator.at_intervals(10))] + 1
    assert order.tolist() == [1, 4, 6, 8, 2, 5, 7, 9, 3, 10]
    assert all(b - a == 10 for a, b in itertools.pairwise(sorted(evaluator.at_intervals(10))))
