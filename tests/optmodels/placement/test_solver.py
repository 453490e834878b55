import math

import numpy as np
import pytest

from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.placement.evaluator import PlacementEvaluator
from instances.generators.synthetic import placement_case
from instances.placement.parts import independent_parts
from instances.placement.problem import build_placement
from instances.reading.case import load_case
from optmodels.core import highs
from optmodels.core.cut_loop import prove
from optmodels.placement.solver import ExactPlacement
from tests.support.literal import Literal
from tests.support.networks import best_by_enumeration, every_plan, random_case, random_plan

OBJECTIVES = ["cost", "ens_kwh", "saidi", "saifi", "cost"]


def evaluator_of(case, **overrides):
    return PlacementEvaluator(build_placement(load_case(case, overrides)))


def with_binding_limits(case, seed):
    """Caps between the best and the worst that any plan gives, so that they bind or cannot all be met."""
    evaluator = evaluator_of(case)
    objective_values = dict(
        zip(evaluator.objectives, evaluator.score(every_plan(evaluator)).objective_values.T, strict=True)
    )
    limits = {
        "budget": np.quantile(objective_values["capex"], 0.1),
        "max_devices": 2,
        "max_saidi": np.quantile(objective_values["saidi"], 0.2),
        "max_saifi": np.quantile(objective_values["saifi"], 0.3),
    }
    return evaluator_of(case, placement={name: limits[name] for bit, name in enumerate(limits) if seed >> bit & 1})


def by_single_milp(evaluator, objective, gap=1e-9):
    time_budget = TimeBudget(gap=gap)
    incumbent = Incumbent(evaluator, Goal({objective: 1}), time_budget)
    prove(ExactPlacement(evaluator).formulate(time_budget), incumbent, time_budget)
    return incumbent


def by_decomposition(evaluator, objective, gap=1e-9):
    time_budget = TimeBudget(gap=gap)
    incumbent = Incumbent(evaluator, Goal({objective: 1}), time_budget)
    ExactPlacement(evaluator).decompose(incumbent, time_budget)
    return incumbent


@pytest.mark.parametrize("seed", range(64))
def test_milp_optimum_equals_enumeration(seed):
    evaluator, objective = with_binding_limits(random_case(seed, 12, 5), seed), OBJECTIVES[seed % 5]
    best, incumbent = best_by_enumeration(evaluator, objective), by_single_milp(evaluator, objective)
    assert (incumbent.upper, incumbent.bound) == pytest.approx((math.inf if best is None else best,) * 2, rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_fuses_are_bought_only_where_they_can_carry_the_load(seed):
    case = random_case(seed, 12, 6, **{"placement.devices": ["fuse", "remote"], "devices.fuse.capex": 1})
    free, limited = evaluator_of(case), evaluator_of(case, placement={"max_fuse_kw": 500})
    offers = free.problem.device_offers
    too_heavy = [Literal(case).carried_kw(offers.end_at(end)) > 500 for end in offers.ends]
    plans = every_plan(free)
    optimum = free.score(plans[~((plans == 1) & too_heavy).any(axis=1)]).objective_values[:, 0].min()
    for incumbent in (by_single_milp(limited, "cost"), by_decomposition(limited, "cost")):
        assert (incumbent.value, incumbent.bound) == pytest.approx((optimum, optimum), rel=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_milp_scores_any_fixed_plan_as_the_evaluator_does(seed):
    """With no cut to mend it. With generators or Markov terms it may only be a little lower."""
    method = "markov" if seed % 4 == 3 else "analytic"
    evaluator = evaluator_of(random_case(seed, 14, 9, generators=seed % 3), placement={"method": method})
    model, plan = ExactPlacement(evaluator).formulate(TimeBudget()), random_plan(evaluator, seed)
    for (site, option), variable in model.model.choose.items():
        variable.fix(int(plan[site] == option))
    for objective in ("cost", "saidi", "saifi"):
        model.set_goal(Goal({objective: 1}))
        bound, value = highs.solve(model.model, TimeBudget(gap=0)).bound, evaluator.values(plan)[objective]
        assert bound <= value + 1e-7 * (1 + value)
        assert bound == pytest.approx(value, rel=1e-7 if method == "analytic" and seed % 3 < 2 else 0.2, abs=1e-8)


@pytest.mark.parametrize("method", ["analytic", "markov"])
@pytest.mark.parametrize(("capex_per_kva", "pays"), [(1, True), (1880, False)])
@pytest.mark.parametrize("seed", [2, 3, 5])
def test_optimum_with_generators_equals_enumeration(seed, capex_per_kva, pays, method):
    case = random_case(seed, 8, 3, generators=2, ties=False)
    evaluator = evaluator_of(case, rdg={"capex_per_kva": capex_per_kva}, placement={"method": method})
    incumbent = ExactPlacement(evaluator).solve(Goal({"cost": 1}), TimeBudget(gap=1e-8))
    assert (incumbent.value, incumbent.bound) == pytest.approx((best_by_enumeration(evaluator, "cost"),) * 2, rel=1e-7)
    assert incumbent.plan[3:].any() == pays


@pytest.mark.parametrize("seed", range(48))
def test_decomposition_bound_never_exceeds_the_single_milp_optimum(seed):
    evaluator = with_binding_limits(random_case(100 + seed, 16, 6), seed)
    optimum, incumbent = by_single_milp(evaluator, "cost").upper, by_decomposition(evaluator, "cost")
    assert incumbent.bound <= optimum * (1 + 1e-8)
    if seed % 16 < 4:
        assert (incumbent.upper, incumbent.bound) == pytest.approx((optimum, optimum), rel=1e-7)


@pytest.mark.parametrize("gap", [1e-9, 0.05])
@pytest.mark.parametrize("seed", range(4))
def test_decomposition_agrees_with_the_single_milp_on_several_feeders(seed, gap):
    evaluator = evaluator_of(placement_case(48, seed, feeder_branches=12), placement={"budget": 14_000})
    optimum, incumbent = by_single_milp(evaluator, "cost").value, by_decomposition(evaluator, "cost", gap)
    assert incumbent.settled
    assert incumbent.bound <= optimum * (1 + 1e-8) <= incumbent.value * (1 + 2e-8)


@pytest.mark.parametrize("objective", ["capex", "devices"])
@pytest.mark.parametrize("seed", range(16))
def test_the_least_spending_that_meets_caps_on_the_indices_equals_enumeration(seed, objective):
    """The prices of every other seed are not round, so that only the lists can close the gap."""
    prices = {f"devices.{kind}.capex": 1000 * math.pi**n for n, kind in enumerate(("manual", "remote", "recloser"))}
    case = load_case(placement_case(9, seed, feeder_branches=3), prices if seed % 2 else {})
    free = evaluator_of(case)
    values = dict(zip(free.objectives, free.score(every_plan(free)).objective_values.T, strict=True))
    limits = {"max_saidi": np.quantile(values["saidi"], 0.3)}
    if seed % 4 > 1:
        limits |= {"max_saifi": np.quantile(values["saifi"], 0.5), "max_devices": 5}
    evaluator = evaluator_of(case, placement=limits)

    optimum, incumbent = best_by_enumeration(evaluator, objective), by_decomposition(evaluator, objective)

    assert 0 < incumbent.bound <= optimum * (1 + 1e-8)
    if len(limits) == 1:
        assert (incumbent.upper, incumbent.bound) == pytest.approx((optimum, optimum), rel=1e-7)


def test_a_bound_on_round_prices_goes_up_to_the_next_amount_that_can_be_spent():
    prices = {"devices.manual.capex": 1500, "devices.remote.capex": 6000, "devices.recloser.capex": 9000}
    evaluator = evaluator_of(placement_case(9, 0), **prices)
    for objective, given, raised in (("capex", 3100, 4500), ("capex", 3000.001, 3000.001), ("cost", 3100, 3100)):
        incumbent = Incumbent(evaluator, Goal({objective: 1}), TimeBudget())
        incumbent.raise_bound(given)
        assert incumbent.bound == raised


@pytest.mark.parametrize("seed", range(40))
def test_independent_parts_add_up_to_the_whole(seed):
    problem = build_placement(random_case(seed, 20, 6, generators=seed % 3, failing=seed % 2))
    plan = random_plan(problem, seed)
    parts = [
        PlacementEvaluator(p.problem).score(plan[p.decisions]).objective_values for p in independent_parts(problem)
    ]
    whole = PlacementEvaluator(problem).score(plan).objective_values
    np.testing.assert_allclose(sum(parts)[0, 2:5], whole[0, 2:5], rtol=1e-10)


def test_a_utility_that_cannot_meet_its_cap_is_proven_infeasible():
    evaluator = evaluator_of(placement_case(300, 0), placement={"max_saidi": 0.01})
    incumbent = ExactPlacement(evaluator).solve(Goal({"cost": 1}), TimeBudget(), closest=True)
    assert incumbent.bound == math.inf
    least = by_decomposition(evaluator_of(placement_case(300, 0)), "saidi").value
    assert evaluator.values(incumbent.plan)["saidi"] == pytest.approx(least, rel=0.01)


def test_no_time_still_gives_a_plan_and_no_false_bound():
    incumbent = ExactPlacement(evaluator_of(placement_case(300, 0))).solve(Goal({"cost": 1}), TimeBudget(seconds=0))
    assert incumbent.feasible
    assert incumbent.bound == -math.inf


@pytest.mark.parametrize("seed", range(3))
def test_a_case_with_generators_starts_from_the_best_plan_without_them(seed):
    evaluator = PlacementEvaluator(build_placement(random_case(seed, 10, 4, generators=2)))
    plans = every_plan(evaluator)
    plans = plans[~plans[:, len(evaluator.problem.device_offers) :].any(axis=1)]
    costs = evaluator.score(plans).objective_values[:, evaluator.objectives.index("cost")]
    time_budget = TimeBudget(60, gap=1e-9)
    incumbent = Incumbent(evaluator, Goal({"cost": 1.0}), time_budget)
    ExactPlacement(evaluator).start_without_generators(incumbent, time_budget)
    assert incumbent.value == pytest.approx(costs.min())
