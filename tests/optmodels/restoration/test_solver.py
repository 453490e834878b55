import math

import numpy as np
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.evaluator import restoration_evaluator
from optmodels.core.cut_loop import prove
from optmodels.restoration.solver import ExactRestoration
from tests.support.networks import best_by_enumeration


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
    """An independent check: the manual's formula for demand, and a power flow by complex current injections."""
    settings = case.settings.restoration
    loads = case.tables["loads"].set_index("id")
    branches = case.tables["branches"]
    delay = plan.set_index("load")["delay_minutes"]
    minutes = np.arange(delay.max() + 120)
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


@pytest.mark.parametrize("seed", range(18))
def test_order_search_and_milp_both_equal_enumeration(seed):
    case = small_event(seed)
    evaluator = restoration_evaluator(case)
    objective = case.settings.restoration.objective
    best = best_by_enumeration(evaluator, objective)
    solution = feederopt.solve("restoration", case)
    assert solution.status == ("infeasible" if best is None else "optimal")
    time_budget = TimeBudget(gap=1e-9)
    by_milp = Incumbent(evaluator, Goal({objective: 1}), time_budget)
    prove(ExactRestoration(evaluator).formulate(time_budget), by_milp, time_budget)
    if best is None:
        assert not by_milp.feasible
    else:
        assert (solution.objective, by_milp.value, by_milp.bound) == pytest.approx((best,) * 3)


def test_a_case_too_large_for_the_plain_search_is_proven():
    solution = feederopt.solve("restoration", feederopt.generate("restoration", 25, 1), time_limit=60)
    assert solution.status == "optimal"


def test_a_start_is_kept_and_its_order_is_used():
    """With no time the start is the answer. A start that waits needlessly still gives its order."""
    evaluator = restoration_evaluator(feederopt.generate("restoration", 14, 2))
    solver, goal = ExactRestoration(evaluator), Goal({"delay_minutes": 1})
    best = solver.solve(goal, TimeBudget())
    assert solver.solve(goal, TimeBudget(0), starts=best.plan[None]).value == best.value
    values = []
    for start in (evaluator.idle(), 2 * best.plan):
        incumbent = Incumbent(evaluator, goal, TimeBudget())
        incumbent.offer(start)
        solver.try_simple_orders(incumbent, np.zeros(1, bool))
        values.append(incumbent.value)
    assert values[0] > values[1] == best.value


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


@pytest.mark.parametrize(("load_factor", "limit"), [(2.5, "restoration.overload"), (60, "restoration.min_voltage")])
def test_no_plan_fits_and_nothing_is_nan(cli, load_factor, limit):
    answer = cli(
        "solve", "restoration", "restoration-10", "--set", f"restoration.load_factor={load_factor}", "--json", status=3
    ).json
    assert answer["status"] == "infeasible"
    assert len(answer["plan"]) == 10
    assert limit in [row["limit"] for row in answer["violations"]]
    assert all(math.isfinite(row["value"]) for row in answer["violations"])
