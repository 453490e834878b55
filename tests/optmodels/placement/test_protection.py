"""The exact methods with temporary faults, protection and ties that may fail, MAIFI, and limits in series."""

import math

import numpy as np
import pyomo.core as pyo
import pytest

import feederopt
from evaluators.core.incumbent import Goal
from evaluators.core.time_budget import TimeBudget
from instances.reading.case import load_case
from optmodels.core import highs
from optmodels.placement.model import PlacementModel
from tests.optmodels.placement.test_solver import by_decomposition, by_single_milp, evaluator_of
from tests.support.networks import best_by_enumeration, every_plan, protection_case, random_case, random_plan

OBJECTIVES = ["cost", "saidi", "saifi", "maifi"]
IN_SERIES = {"placement.max_in_series": 1, "placement.max_fuses_in_series": 1}


def case_of(seed, *size, **options):
    """Every other one has reclosers and fuses on offer, and saves fuses."""
    saving = {"protection.fuse_saving": True, "placement.devices": ["recloser", "fuse", "smart"]}
    return load_case(protection_case(seed, *size, **options), saving if seed % 2 else {})


def with_binding_limits(case, seed):
    evaluator = evaluator_of(case)
    values = dict(zip(evaluator.objectives, evaluator.score(every_plan(evaluator)).objective_values.T, strict=True))
    limits = [
        {"placement.max_maifi": 1.0001 * np.quantile(values["maifi"], 0.3)},
        IN_SERIES | {"placement.max_in_series": 1 + seed % 2},
        {"placement.budget": np.quantile(values["capex"], 0.2)},
    ]
    for bit, limit in enumerate(limits):
        case = load_case(case, limit if (1 + seed % 7) >> bit & 1 else {})
    return case


def fixed_at(model, plan):
    for (decision, option), variable in model.model.choose.items():
        variable.fix(int(plan[decision] == option))
    return model


def least(model, objective):
    model.set_goal(Goal({objective: 1}))
    return highs.solve(model.model, TimeBudget(gap=0), **model.highs_options).bound


def optimum_of(evaluator, objective):
    best = best_by_enumeration(evaluator, objective)
    return math.inf if best is None else best


@pytest.mark.parametrize("seed", range(32))
def test_milp_scores_any_fixed_plan_as_the_evaluator_does(seed):
    evaluator = evaluator_of(case_of(seed, 14, 10))
    model = PlacementModel(evaluator, TimeBudget())
    assert model.is_exact
    for plan in (random_plan(evaluator, seed), random_plan(evaluator, seed + 1000)):
        for objective in OBJECTIVES:
            expected = evaluator.values(plan)[objective]
            assert least(fixed_at(model, plan), objective) == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(("seed", "probability"), [(207, 0.99), (207, 0.999), (246, 0.999), (246, 0.9999)])
def test_tiny_shares_do_not_make_a_plan_look_infeasible(seed, probability):
    nearly_sure = {f"devices.{kind}.clear_probability": probability for kind in ("breaker", "recloser", "fuse")}
    evaluator = evaluator_of(case_of(seed, 18, 16), **nearly_sure)
    plan = random_plan(evaluator, seed)
    model = fixed_at(PlacementModel(evaluator, TimeBudget()), plan)
    assert least(model, "maifi") == pytest.approx(evaluator.values(plan)["maifi"], rel=1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_with_generators_or_markov_terms_the_milp_is_never_above_the_evaluator(seed):
    """All objectives must be able to come that low at once, or a cap could shut out a plan that keeps it."""
    method = "analytic" if seed % 3 == 1 else "markov"
    evaluator = evaluator_of(case_of(seed, 14, 9, generators=seed % 3), placement={"method": method})
    plan = random_plan(evaluator, seed)
    values = evaluator.values(plan)
    model = fixed_at(PlacementModel(evaluator, TimeBudget()), plan)
    model.set_goal(Goal({"cost": 1}, {name: values[name] + 1e-6 for name in OBJECTIVES[1:]}))
    assert (
        0.8 * values["cost"]
        <= highs.solve(model.model, TimeBudget(gap=0), **model.highs_options).bound
        <= values["cost"] * (1 + 1e-7)
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_rows_in_series_hold_for_just_the_plans_that_the_evaluator_allows(seed):
    evaluator = evaluator_of(case_of(seed, 10, 4), **IN_SERIES | {"placement.max_in_series": 1 + seed % 3})
    model = PlacementModel(evaluator, TimeBudget())
    rows = model.other_limits()
    plans = every_plan(evaluator)
    for plan, surplus in zip(plans, evaluator.too_many_in_series(plans), strict=True):
        model.start_from(plan)
        for definition in model.model.defines_chosen.values():
            variable, chosen = definition.expr.args
            variable.set_value(pyo.value(chosen))
        assert all(pyo.value(count) <= most for count, most in rows) == (surplus == 0)


@pytest.mark.parametrize("seed", range(28))
def test_every_exact_method_equals_enumeration_under_binding_limits(seed):
    objective = ["cost", "maifi", "cost", "saidi", "saifi"][seed % 5]
    case = load_case(with_binding_limits(case_of(seed, 12, 5), seed), {"placement.objective": objective})
    evaluator = evaluator_of(case)
    best = optimum_of(evaluator, objective)
    close_to_best = pytest.approx((best, best), rel=1e-6, abs=1e-7)
    milp = by_single_milp(evaluator, objective)
    assert (milp.upper, milp.bound) == close_to_best
    decomposed = by_decomposition(evaluator, objective)
    assert decomposed.bound <= best * (1 + 1e-7) + 1e-9
    if case.settings.placement.max_maifi is None:  # A cap on an index stays priced, which may leave a gap.
        assert (decomposed.upper, decomposed.bound) == close_to_best
    solution = feederopt.solve("placement", load_case(case, {"solver.gap": 1e-8}))
    assert solution.status == ("optimal" if best < math.inf else "infeasible")
    assert best == math.inf or (solution.objective, solution.bound) == close_to_best


@pytest.mark.parametrize("seed", range(14))
def test_optimum_with_generators_or_markov_terms_equals_enumeration(seed):
    objective = "maifi" if seed % 4 == 3 else "cost"
    settings = {"placement.method": "analytic" if seed % 3 == 1 else "markov", "placement.objective": objective}
    case = with_binding_limits(load_case(case_of(seed, 8, 3, generators=seed % 3), settings), seed)
    best = optimum_of(evaluator_of(case), objective)
    assert by_decomposition(evaluator_of(case), objective).bound <= best * (1 + 1e-7) + 1e-9
    solution = feederopt.solve("placement", load_case(case, {"solver.gap": 1e-8}))
    assert solution.status == ("optimal" if best < math.inf else "infeasible")
    assert best == math.inf or (solution.objective, solution.bound) == pytest.approx((best, best), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("fuse_saving", "max_in_series", "optimum"),
    [(False, 9, 931417.6468), (False, 2, 931417.6468), (True, 9, 812869.782), (True, 2, 841311.3132)],
)
def test_the_small_case_has_the_optima_that_brute_force_gives(fuse_saving, max_in_series, optimum):
    settings = {"protection.fuse_saving": fuse_saving, "placement.max_in_series": max_in_series}
    case = feederopt.load("protection-small", settings)
    for method in (by_single_milp, by_decomposition):
        incumbent = method(evaluator_of(case), "cost")
        assert (incumbent.upper, incumbent.bound) == pytest.approx((optimum, optimum), rel=1e-8)
    assert feederopt.solve("placement", case).objective == pytest.approx(optimum, rel=1e-8)
    assert feederopt.solve("placement", case, model=feederopt.model("placement", case)).objective == pytest.approx(
        optimum, rel=1e-8
    )


def test_a_model_has_only_the_rows_that_its_case_and_goal_need():
    model = PlacementModel(evaluator_of(random_case(1, 14, 9), **{"placement.max_in_series": 30}), TimeBudget())
    model.set_goal(Goal({"cost": 1}, {"saidi": 9, "saifi": 9}))
    assert len(model.model.state_ceilings) == len(model.model.temporary_flow) == len(model.other_limits()) == 0
    model.set_goal(Goal({"cost": 1}, {"maifi": 9}))
    assert len(model.model.state_ceilings) > 0
