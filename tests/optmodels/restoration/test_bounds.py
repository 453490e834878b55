"""Each bound is read before the incumbent can clip it to its own value, so that one that is too high shows."""

import math
from functools import cache
from itertools import permutations

import numpy as np
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.restoration.evaluator import restoration_evaluator
from evaluators.restoration.power_flow import power_flow
from optmodels.core import highs
from optmodels.restoration.beam_search import beam_search
from optmodels.restoration.bounds.ascent import ascend
from optmodels.restoration.bounds.pricer import Pricer
from optmodels.restoration.bounds.queue import Queue, build_queue, queue_pricing, tabulate_queue
from optmodels.restoration.bounds.relaxation import mean_use, relax, time_grid
from optmodels.restoration.bounds.tangents import tangent_limits
from optmodels.restoration.criteria import criteria_to_beat, rounded_up
from optmodels.restoration.order_search import branch_and_bound
from optmodels.restoration.solver import ExactRestoration
from tests.support.networks import every_plan
from tests.support.restoration import tangled_event

NEVER_STOP = np.zeros(1, bool)
SEEDS = range(14)
SECONDS_FOR_A_FINE_GRID = 1
SECONDS_FOR_A_COARSE_GRID = 0.0005


def priced(evaluator, goal, start, seconds):
    """The pricer once it has all its prices, the guide, and an incumbent that holds only the start."""
    incumbent = Incumbent(evaluator, goal, TimeBudget())
    incumbent.offer(start)
    pricer = Pricer(evaluator, incumbent, criteria_to_beat(evaluator, incumbent), seconds)
    list(pricer.price_queue(TimeBudget()))
    list(pricer.price_rows(TimeBudget()))
    return pricer, pricer.guide([evaluator.minutes(start)], TimeBudget()), incumbent


def assert_no_bound_passes(best, pricer, guide, incumbent):
    """Returns the bound of a beam that is wide enough."""
    beams = [beam_search(guide, math.inf, width, True, TimeBudget()).bound for width in (1, 5, 10_000)]
    for bound in (pricer.queue_bound, pricer.row_bound, *beams):
        assert rounded_up(pricer.evaluator, pricer.criteria, bound) <= best * (1 + 1e-9)
    branch_and_bound(pricer.evaluator, incumbent, NEVER_STOP, guide=guide)
    assert incumbent.bound == pytest.approx(best)
    return beams[-1]


def lossless_linear_bound(evaluator, goal):
    model = ExactRestoration(evaluator).formulate(TimeBudget())
    model.set_goal(goal)
    return highs.solve(model.model, TimeBudget(), solve_relaxation=True).bound


@cache
def enumerated(seed):
    """Every fourth goal has a cap that rules out the plans that would be best without it, if any other is left."""
    evaluator = tangled_event(seed, loads=4, step_minutes=20, steps=8)
    objective = evaluator.problem.settings.objective
    plans = every_plan(evaluator)
    measures, violation = evaluator.score(plans)
    plans, measures = plans[violation == 0], measures[violation == 0]
    values = measures[:, evaluator.objectives.index(objective)]
    caps = {}
    if seed % 4 == 3 and len(plans):
        other = "energy_kwh" if objective == "customer_minutes" else "customer_minutes"
        capped = measures[:, evaluator.objectives.index(other)]
        caps[other] = max(capped.min(), 0.99 * capped[values == values.min()].min())
        plans, values = plans[capped <= caps[other]], values[capped <= caps[other]]
    return evaluator, Goal({objective: 1}, caps), plans, values


@pytest.mark.parametrize("seed", SEEDS)
def test_every_feasible_plan_meets_every_row_and_every_bound(seed):
    evaluator, goal, plans, values = enumerated(seed)
    # From the second-best value, the searches must find the best plan through the tightest ceiling.
    worse = np.flatnonzero(values > values.min(initial=math.inf))
    start = plans[worse[values[worse].argmin()]] if len(worse) else evaluator.idle()
    for seconds in (SECONDS_FOR_A_FINE_GRID, 0):
        pricer, guide, incumbent = priced(evaluator, goal, start, seconds)
        assert_no_bound_passes(values.min(initial=math.inf), pricer, guide, incumbent)
        first, rows = guide.relaxation.first, guide.relaxation.rows
        delays = evaluator.minutes(plans)
        on_the_grid = delays[((delays == 0) | (delays >= first[1])).all(axis=1)]
        for intervals in np.searchsorted(first, on_the_grid, side="right") - 1:
            assert (mean_use(rows, np.eye(len(first))[intervals]) <= rows.room).all()


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 7])
def test_the_bounds_pass_the_lossless_linear_one_and_the_beam_all_but_closes_the_gap(seed):
    evaluator, goal, plans, values = enumerated(seed)
    pricer, guide, incumbent = priced(evaluator, goal, plans[values.argmin()], SECONDS_FOR_A_FINE_GRID)
    assert pricer.row_bound > 1.01 * lossless_linear_bound(evaluator, goal)
    assert assert_no_bound_passes(values.min(), pricer, guide, incumbent) >= 0.99 * values.min()


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_passes_the_plain_search_on_a_grid_of_minutes(seed):
    evaluator = tangled_event(seed, loads=8, step_minutes=1, steps=240)
    goal = Goal({evaluator.problem.settings.objective: 1})
    plain = Incumbent(evaluator, goal, TimeBudget())
    branch_and_bound(evaluator, plain, NEVER_STOP)
    start = evaluator.from_orders(np.arange(8))[0]
    seconds = SECONDS_FOR_A_COARSE_GRID if seed >= 3 else SECONDS_FOR_A_FINE_GRID
    assert_no_bound_passes(plain.bound, *priced(evaluator, goal, start, seconds))


def test_the_queue_is_stronger_than_the_rows_for_one_transformer():
    settings = {"restoration": {"step_minutes": 3, "max_delay_minutes": 180}}
    evaluator = restoration_evaluator(feederopt.load(feederopt.generate("restoration", 16, 0), settings))
    goal = Goal({"delay_minutes": 1})
    plain = Incumbent(evaluator, goal, TimeBudget())
    branch_and_bound(evaluator, plain, NEVER_STOP)
    pricer, _, _ = priced(evaluator, goal, plain.plan, SECONDS_FOR_A_FINE_GRID)
    assert 1.1 * lossless_linear_bound(evaluator, goal) < pricer.row_bound < pricer.queue_bound <= plain.value


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_no_feasible_plan_runs_ahead_of_the_queue_and_no_order_beats_its_bound(seed):
    """Small loads can fill a limit nearly as well as divisible ones, so the queue must be close to them too."""
    case = feederopt.generate("restoration", 300, seed)
    shares = np.random.default_rng(seed).uniform(0.7 - seed / 100, 0.7, 300)
    loads = case.tables["loads"].assign(thermostatic_share=shares)
    evaluator = restoration_evaluator(feederopt.load(case, tables={"loads": loads}))
    relaxation = relax(evaluator.event, *time_grid(evaluator, 150, 200), np.ones((1, 300)), np.zeros(0))
    flows = evaluator.course(evaluator.idle(), 60)
    use, room = tangent_limits(evaluator.circuit, flows, np.array([59]), np.array([1]))
    queue = build_queue(evaluator.event, relaxation, use[0], room[0], TimeBudget())
    plan = evaluator.from_orders(np.random.default_rng(seed).random(300))[0]
    place = np.array([1 - queue.size[plan > minute].sum() for minute in relaxation.last])
    assert (place <= queue.furthest).all()
    assert (queue.furthest - place)[queue.furthest > 0.5].min() < 0.04

    # A queue of five loads has few orders. In one chain it has only one, and the bound comes closer still.
    rng = np.random.default_rng(seed)
    small = Queue(rng.uniform(0.25, 0.4, 5), queue.furthest)
    for above, least_share in (([-1, 0, 1, -1, 3], 0.8), ([-1, 0, 1, 2, 3], 0.9)):
        five = relaxation._replace(weight=rng.uniform(1, 3, 5), above=np.array(above))
        orders = [list(order) for order in permutations(range(5)) if in_sequence(order, above)]
        places = [1 - small.size.sum() + small.size[order].cumsum() for order in orders]
        best = (five.first[np.searchsorted(small.furthest, places)] * five.weight[orders]).sum(axis=1).min()
        pricing = queue_pricing(small, five, 500, 50, best)
        reward = ascend(pricing, np.zeros(50), 1.0, 2 * best, TimeBudget()).price
        assert least_share * best <= tabulate_queue(small, five, reward, 10_000)[1] <= best * (1 + 1e-9)
        assert tabulate_queue(small, five, reward, 50)[1] <= best * (1 + 1e-9)


def in_sequence(order, above):
    return all(above[load] < 0 or above[load] in order[:place] for place, load in enumerate(order))


@pytest.mark.parametrize("seed", range(3))
def test_a_tangent_touches_the_power_flow_and_never_passes_it(seed):
    circuit = tangled_event(seed, loads=8, step_minutes=1, steps=1).circuit
    nodes = len(circuit.parent)
    circuit = circuit._replace(limit_kva=np.full(nodes, 500.0))
    load_kw = np.random.default_rng(seed).uniform(0, 200, (200, 9))
    flows = power_flow(circuit, load_kw)
    loading = np.hstack((flows.kva / 500, (1 - flows.voltage_pu**2) / (1 - circuit.min_voltage**2)))
    limits = np.flatnonzero(loading[0] > 0)
    use, room = tangent_limits(circuit, flows, 0 * limits, limits)
    linear = load_kw @ use.T + 1 - room
    assert linear[0] == pytest.approx(loading[0, limits], rel=1e-3)
    assert (linear <= loading[:, limits]).all()
