"""Each bound on its own, against every plan of a small case. An incumbent would hide a bound that is too high."""

import numpy as np
import pytest
from scipy.optimize import linprog

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from feederopt.studies import study_type
from optmodels.maintenance import branching, secants
from optmodels.maintenance.lagrangian import Lagrangian
from optmodels.maintenance.pricing import Pricing
from optmodels.maintenance.schedule_graph import arcs_of, path_of, schedule_graphs
from tests.support.networks import every_plan
from tests.support.schedules import small_maintenance_case

SETTINGS = {
    "budget": {"budget": 350},
    "crew": {"budget": 500, "crew_minutes_per_month": 150},
    "floor": {"budget": 350, "min_failure_rate": 0.3},
    "one task each": {"budget": 350, "max_tasks_per_asset": 1},
    "DEC and FIC": {"budget": 600, "max_dec_month_hours": 3.5, "max_fic_quarter": 3.2},
    "FEC and DIC": {"budget": 600, "max_fec_month": 1.6, "max_dic_year_hours": 7},
    "least cost": {"objective": "cost", "max_unreliability": 0.1},
    "least FEC": {"objective": "fec", "max_unreliability": 0.1},
}


class Enumerated:
    """Four assets for two months, with loads of widely varying demand."""

    def __init__(self, seed, **settings):
        case = small_maintenance_case(seed, months=2, assets=4, **settings)
        loads = case.tables["loads"]
        demand = np.random.default_rng(seed).lognormal(4, 1, len(loads))
        case = feederopt.load(case, tables={"loads": loads.assign(average_kw=demand, peak_kw=2 * demand)})
        self.evaluator = study_type("maintenance")(case).evaluator
        self.goal = Goal({case.settings.maintenance.objective: 1.0})
        self.graphs = schedule_graphs(self.evaluator, TimeBudget())
        plans = every_plan(self.evaluator)
        tasks_done = np.count_nonzero(plans.reshape(-1, 4, 2), axis=2)
        self.plans = plans[(tasks_done <= self.evaluator.assets.max_tasks).all(axis=1)]
        self.values, violations = self.incumbent().judge(self.plans)
        self.feasible = violations == 0

    def incumbent(self):
        return Incumbent(self.evaluator, self.goal, TimeBudget(gap=0))

    def lagrangian(self):
        pricing = Pricing(self.evaluator, self.goal)
        lagrangian = Lagrangian(pricing, self.graphs, self.values.mean(), 1e4 * pricing.ceiling)
        list(lagrangian.cool(TimeBudget()))
        return lagrangian

    def best_mix_of_plans(self):
        """No bound from prices can be higher than the best mix of whole plans that keeps the limits on average."""
        quantities = np.array([self.evaluator.quantities(plan) for plan in self.plans])
        rows = [self.evaluator.objective_rows[name]._replace(most=most) for _, name, most in self.evaluator.limits]
        rows += self.evaluator.limit_rows
        uses = [quantities[:, row.columns] @ row.coefficients for row in rows]
        caps = [row.most for row in rows]
        return linprog(self.values, uses, caps, [np.ones(len(self.plans))], [1], options={"presolve": False}).fun


@pytest.mark.parametrize("seed", range(3))
def test_secants_never_overstate_unreliability_and_are_exact_at_their_plan(seed):
    case = Enumerated(seed, min_failure_rate=0.2 * seed)
    evaluator, graphs = case.evaluator, case.graphs
    random = np.random.default_rng(seed)
    plans = random.choice(case.plans, 40)
    position = random.uniform(1, secants.BANDS - 1, graphs.asset_start[-1])

    def shortfalls(cut, plan):
        charged = np.zeros((len(evaluator.zones), 2))
        for asset, own_zone in enumerate(evaluator.assets.zone):
            states = arcs_of(graphs, asset).head[path_of(graphs, asset, evaluator.schedule(plan)[asset])]
            for zone in range(own_zone, evaluator.zones.stop[own_zone]):
                charged[zone] += secants.state_charges(graphs, cut.position, asset, cut.slope[zone])[states]
        true = evaluator.layout.named(evaluator.quantities(plan)).unreliability
        return (true - charged)[evaluator.assets.zone_has_load]

    anywhere = secants.secants_at(graphs, evaluator.assets, position)
    exact = secants.secants_exact_at(graphs, evaluator.assets, position, evaluator.rates(plans[0]))
    assert min(shortfalls(cut, plan).min() for cut in (anywhere, exact) for plan in plans) > -1e-12
    assert shortfalls(exact, plans[0]) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("seed", [0, 3])
def test_the_bound_from_prices_is_valid_and_all_but_the_best_that_prices_allow(seed, name):
    """Jensen's inequality, with its shares tuned, falls short by 0.6 to 4 % in most of these."""
    case = Enumerated(seed, **SETTINGS[name])
    best_possible = case.best_mix_of_plans()
    lagrangian = case.lagrangian()
    assert best_possible * 0.998 < lagrangian.bound < best_possible * (1 + 1e-7)

    by_arc = lagrangian.reduced_costs().by_group
    for index in np.random.default_rng(seed).choice(np.flatnonzero(case.feasible), 10):
        for asset, options in enumerate(case.evaluator.schedule(case.plans[index])):
            dearest_arc = by_arc[asset][path_of(case.graphs, asset, options)].max()
            assert lagrangian.bound + dearest_arc <= case.values[index] * (1 + 1e-9)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SETTINGS)))
def test_branching_loses_no_plan_that_beats_the_incumbent(seed, name, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(branching, "_MAX_STORED_NUMBERS", 0)  # depth first
    monkeypatch.setattr(branching, "_DRAWS", 1)
    case = Enumerated(seed, **SETTINGS[name])
    ranked = np.flatnonzero(case.feasible)[np.argsort(case.values[case.feasible])]
    incumbent = case.incumbent()
    incumbent.offer(case.plans[ranked[8]])
    seen = set()
    incumbent.offer = lambda plans: seen.update(map(tuple, plans))  # so it never improves
    branching.BranchAndBound(case.lagrangian(), incumbent, repair=lambda plans: plans).run(TimeBudget())
    better = [index for index in ranked if case.values[index] < incumbent.value * (1 - 1e-9)]
    assert better
    assert {tuple(case.plans[index]) for index in better} <= seen
