"""Whole curves in one pass, and lists by the resources that plans use."""

import itertools

import numpy as np
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.pareto import nondominated
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from instances.generators.synthetic import line_case, placement_case, radial_case
from instances.placement.problem import build_placement
from instances.reading.case import load_case
from optmodels.core.curves import whole_curve
from optmodels.core.epsilon_constraint import EpsilonConstraint
from optmodels.placement.solver import ExactPlacement
from tests.support.networks import every_plan, protection_case, random_case


def evaluator_of(case):
    return PlacementEvaluator(build_placement(case))


def enumerated_front(evaluator, plans, objectives):
    values, violation = evaluator.score(plans)
    values = values[violation == 0][:, [evaluator.objectives.index(name) for name in objectives]]
    return values[nondominated(values)]


def plans_of_at_most_three_devices(evaluator):
    sites = np.array(list(itertools.combinations(range(len(evaluator.choices)), 3)))
    options = np.array(list(itertools.product(range(4), repeat=3)))
    plans = np.zeros((len(sites), len(options), len(evaluator.choices)), np.int32)
    for place in range(3):
        plans[np.arange(len(sites)), :, sites[:, place]] = options[:, place]
    return np.minimum(plans.reshape(-1, len(evaluator.choices)), evaluator.choices - 1)


def least_ens_by_count(case):
    """The textbook recursion, on the tables alone: by branch, nearest device above it, and number of devices."""
    branches = case.tables["branches"]
    load_kw = dict(zip(case.tables["loads"]["node"], case.tables["loads"]["average_kw"], strict=True))
    hours = branches["length_km"] * branches["failure_rate_per_km"] * branches["repair_hours"]
    children = {}
    for above, node, outage_hours in zip(branches["from"], branches["to"], hours, strict=True):
        children.setdefault(above, []).append((node, outage_hours))

    def kw_below(node):
        return load_kw.get(node, 0) + sum(kw_below(child) for child, _ in children.get(node, []))

    def below(node, kw_cut_off):
        """By count, and by each load that a fault reaching the node may cut off."""
        least = np.zeros((1, len(kw_cut_off)))
        for child, outage_hours in children.get(node, []):
            with_own = np.append(kw_cut_off, kw_below(child))
            inner = below(child, with_own) + outage_hours * with_own
            branch = np.vstack((inner[:, :-1], np.full(len(kw_cut_off), np.inf)))
            branch[1:] = np.minimum(branch[1:], inner[:, -1:])
            both = np.full((len(least) + len(branch) - 1, len(kw_cut_off)), np.inf)
            for count, ens in enumerate(branch):
                both[count : count + len(least)] = np.minimum(both[count : count + len(least)], least + ens)
            least = both
        return least

    return below("S0", np.array([kw_below("S0")]))[:, 0]


@pytest.mark.parametrize(("size", "feeders"), [(300, 7), (250, 1)])
def test_the_radial_benchmark_has_the_least_ens_for_every_count(size, feeders):
    case = radial_case(size, 1, feeders)
    front = feederopt.front("placement", case, "devices,ens_kwh", points=1000)
    assert front.complete
    assert len(front.points) >= size
    assert front.table["devices"].tolist() == [len(point.plan) for point in front.points]
    assert front.table["ens_kwh"].to_numpy() == pytest.approx(least_ens_by_count(case)[: len(front.points)], rel=1e-9)


@pytest.mark.parametrize("seed", range(36))
def test_a_curve_equals_enumeration(seed):
    objectives = ["devices", "capex"][seed % 2], ["ens_kwh", "saidi", "cost", "maifi"][seed // 2 % 4]
    on_the_resource = [{"placement.max_devices": 3}, {"placement.budget": 20_000}][seed % 2]
    limits = [{}, {"placement.max_in_series": 2}, on_the_resource][seed % 3]
    evaluator = evaluator_of(load_case((protection_case if seed % 5 else random_case)(seed, 12, 6), limits))
    expected = enumerated_front(evaluator, every_plan(evaluator), objectives)
    curve = ExactPlacement(evaluator).whole_curve(*objectives, 10_000, TimeBudget())
    plans = curve.plans_at(np.arange(len(curve.objective_values)))
    assert enumerated_front(evaluator, plans, objectives) == pytest.approx(expected, rel=1e-9)


def test_a_curve_joins_feeders_and_keeps_a_limit_on_either_objective():
    case = placement_case(30, 2, 10)
    evaluator = evaluator_of(case)
    whole = enumerated_front(evaluator, plans_of_at_most_three_devices(evaluator), ("devices", "saidi"))
    limited = evaluator_of(load_case(case, {"placement.max_devices": 3, "placement.max_saidi": whole[1, 1]}))
    solver = ExactPlacement(limited)
    solver.solve = None  # No point is solved by itself.
    front = EpsilonConstraint(solver, ("devices", "saidi"), 20, TimeBudget()).run()
    assert front.complete
    assert enumerated_front(limited, front.plans, ("devices", "saidi")) == pytest.approx(whole[1:])


@pytest.mark.parametrize("seed", range(10))
def test_the_convolution_equals_every_sum(seed):
    random = np.random.default_rng(seed)
    parts = [np.column_stack((random.integers(9, size=6), random.integers(30, size=6))).astype(float) for _ in range(4)]
    sums = np.array([sum(rows) for rows in itertools.product(*parts)])
    sums = sums[sums[:, 0] <= 20]
    curve = whole_curve(parts, 20, TimeBudget())
    rows = curve.plans_at(np.arange(len(curve.objective_values)))
    assert curve.objective_values.tolist() == sums[nondominated(sums)].tolist()
    assert sum(part[own] for part, own in zip(parts, rows.T, strict=True)).tolist() == curve.objective_values.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_lists_prove_the_best_few_devices_on_a_long_line(seed):
    """The prices alone leave a gap here, and the labels are many enough for mixes and for the margin to drop some."""
    limits = {"placement.budget": [9_900, 20_500, 43_000][seed % 3], "placement.max_devices": 3}
    evaluator = evaluator_of(load_case(line_case(40, seed), limits))
    values, violation = evaluator.score(plans_of_at_most_three_devices(evaluator))
    objective = ["cost", "ens_kwh"][seed % 2]
    best = values[violation == 0, evaluator.objectives.index(objective)].min()
    incumbent = Incumbent(evaluator, Goal({objective: 1.0}), TimeBudget(gap=1e-6))
    incumbent.offer(evaluator.idle())
    ExactPlacement(evaluator).decompose(incumbent, incumbent.time_budget)
    assert (incumbent.upper, incumbent.bound) == pytest.approx((best, best), rel=2e-6)
