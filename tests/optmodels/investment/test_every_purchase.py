"""Both exact methods on cases with every kind of purchase, against enumeration."""

import math

import numpy as np
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from feederopt.studies import study_type
from optmodels.core.cut_loop import prove
from optmodels.investment.model import InvestmentModel
from optmodels.investment.solver import ExactInvestment
from optmodels.placement.decomposition import feeder, search
from tests.optmodels.placement.test_protection import fixed_at, least
from tests.support.cables import small_investment
from tests.support.investments import investment_case
from tests.support.networks import every_plan, random_plan

OBJECTIVES = ["cost", "saidi", "cost", "ens_kwh", "maifi"]
CAPS = [(), ("totex",), ("capex",), ("totex", "capex"), ("saidi",), ("totex", "maifi")]


def evaluator_of(case):
    return study_type("investment")(case).evaluator


def goal_and_optimum(evaluator, objective, capped):
    """Each cap lies between the best and the worst that any plan gives."""
    values, violation = evaluator.score(every_plan(evaluator))
    column = dict(zip(evaluator.objectives, values.T, strict=True))
    caps = {name: float(np.quantile(column[name], 0.15)) + 1e-3 for name in capped}
    is_feasible = np.all([violation == 0, *(column[name] <= most for name, most in caps.items())], axis=0)
    return Goal({objective: 1.0}, caps), column[objective].min(where=is_feasible, initial=math.inf)


def decomposed(solver, goal):
    time_budget = TimeBudget(gap=1e-8)
    incumbent = Incumbent(solver.evaluator, goal, time_budget)
    solver.decompose(incumbent, time_budget)
    return incumbent


@pytest.fixture
def without_milp(monkeypatch):
    """So that no MILP hides a fault of the tree programme."""
    monkeypatch.setattr(feeder, "MAX_SITES_FOR_CUTS", -1)


@pytest.mark.parametrize("seed", [seed for seed in range(16) if seed % 4 != 3])
def test_the_model_scores_a_fixed_plan_as_the_evaluator_does(seed):
    evaluator = evaluator_of(investment_case(seed, 10, 6))
    plan = random_plan(evaluator, seed)
    model = fixed_at(InvestmentModel(evaluator, TimeBudget()), plan)
    for objective in ("cost", "maifi"):
        assert least(model, objective) == pytest.approx(evaluator.values(plan)[objective], rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_both_methods_equal_enumeration(seed, without_milp):
    evaluator = evaluator_of(investment_case(seed))
    goal, optimum = goal_and_optimum(evaluator, OBJECTIVES[seed % 5], CAPS[seed // 2 % 6])
    time_budget = TimeBudget(gap=1e-8)
    single = Incumbent(evaluator, goal, time_budget)
    prove(InvestmentModel(evaluator, time_budget), single, time_budget)
    assert (single.upper, single.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-8)

    apart = decomposed(ExactInvestment(evaluator), goal)
    assert apart.bound <= optimum + 1e-7 * abs(optimum) + 1e-9
    if set(goal.caps) <= {"totex", "capex"}:  # A cap on an index is only priced, which can leave a gap.
        assert (apart.upper, apart.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_least_totex_for_a_target_on_saidi_equals_enumeration(seed, without_milp):
    evaluator = evaluator_of(investment_case(seed))
    goal, optimum = goal_and_optimum(evaluator, "totex", ("saidi",))
    apart = decomposed(ExactInvestment(evaluator), goal)
    assert (apart.upper, apart.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_forecasts_that_change_by_year_are_decomposed_exactly(seed, without_milp):
    evaluator = evaluator_of(small_investment(seed))
    goal = Goal({"cost": 1.0, "saidi": 2e4})
    optimum = (evaluator.score(every_plan(evaluator)).objective_values @ goal.vector(evaluator)).min()
    apart = decomposed(ExactInvestment(evaluator), goal)
    assert (apart.upper, apart.bound) == pytest.approx((optimum, optimum), rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_a_search_that_is_cut_short_keeps_its_bound_valid(seed, without_milp, monkeypatch):
    monkeypatch.setattr(search.Decomposition, "efforts", ((3, 1e6), (3, 1e6)))
    evaluator = evaluator_of(investment_case(3 * seed))
    goal, optimum = goal_and_optimum(evaluator, "cost", CAPS[seed % 2])
    assert -math.inf < decomposed(ExactInvestment(evaluator), goal).bound <= optimum * (1 + 1e-8)


def test_what_one_budget_has_proven_serves_the_next(without_milp):
    evaluator = evaluator_of(feederopt.load("investment-small"))
    values = evaluator.score(every_plan(evaluator)).objective_values
    cost, totex = (values[:, evaluator.objectives.index(name)] for name in ("cost", "totex"))
    solver = ExactInvestment(evaluator)
    for budget in (15_000, 4000, 25_000, 9000):
        best = decomposed(solver, Goal({"cost": 1.0}, {"totex": budget}))
        assert (best.upper, best.bound) == pytest.approx((cost[totex <= budget].min(),) * 2, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_more_offers_never_make_a_proven_result_worse(seed):
    case = investment_case(4 * seed + 3, **{"investment.totex_budget": 6000})
    left_out = np.random.default_rng(seed).permutation(["measures", "tie_options", "generators"]).tolist()
    costs = []
    for count in (3, 2, 1, 0):
        solution = feederopt.solve("investment", feederopt.load(case, tables=dict.fromkeys(left_out[:count])))
        assert solution.status == "optimal"
        costs.append(solution.objective)
    assert (np.diff(costs) <= 1e-7 * costs[0]).all()
    assert costs[-1] < costs[0]
