"""Good schedules, from prices and by local search. The better the incumbent, the more arcs can be ruled out."""

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair
from instances.arrays import Ints
from optmodels.core.local_search import improve
from optmodels.maintenance.lagrangian import Lagrangian

_DECISIONS_AT_A_TIME = 400_000
_FIRST_RISE = 0.03
_MOST_RISES = 40
_LITTLE_SMOOTHING = 0.001
_GRAFT_SMOOTHINGS = (0.01, 0.03, 0.1, 0.3)
_NEARBY = 5  # how far apart, in the order of their zones, two assets of one graft may be
_NEIGHBOURS = 48
_PATIENCE_PER_ASSET = 8
_MOST_PATIENCE = 250
_CHANCE_TO_HOLD = 0.7  # that the rebalancing leaves a changed asset as it is
_MOVES = _SHIFT, _SET_ONE_MONTH, _ONE_NEW_TASK, _CLEAR = range(4)


def batch_size(evaluator: MaintenanceEvaluator, wanted: int) -> int:
    """A large case gets fewer plans at a time, so that the clock is still looked at often."""
    return int(np.clip(_DECISIONS_AT_A_TIME // len(evaluator.choices), 1, wanted))


def price_out_breaches(
    lagrangian: Lagrangian, repair: ScheduleRepair, incumbent: Incumbent, time_budget: TimeBudget
) -> None:
    """Draws a plan again and again, and each time raises the prices of the limits that it breaks.

    The repair knows only the budget and the crew. With many other limits, a plain draw nearly always breaks one.
    """
    pricing = lagrangian.pricing
    multipliers = lagrangian.duals.multipliers.copy()
    least_price = lagrangian.size / len(lagrangian.graphs.graph)
    rise = np.full(len(multipliers), _FIRST_RISE)
    for _ in range(_MOST_RISES):
        time_budget.check()
        same_draws = np.random.default_rng(time_budget.seed)
        (plan,) = repair(lagrangian.draw(1, _LITTLE_SMOOTHING, same_draws, multipliers))
        incumbent.offer(plan)
        broken = pricing.limits @ pricing.evaluator.quantities(plan) > pricing.caps
        if not broken.any():
            return
        multipliers[broken] += rise[broken] * (multipliers[broken] + least_price)
        rise[broken] *= 1.5


def polish(evaluator: MaintenanceEvaluator, incumbent: Incumbent, time_budget: TimeBudget) -> None:
    """A neighbour changes one or two assets at random. The others then make room, or spend what is left."""
    repair = ScheduleRepair(evaluator, incumbent.goal.all_caps(evaluator).get("cost"))
    random = np.random.default_rng(time_budget.seed)
    asset_count = len(evaluator.level_counts)
    count = batch_size(evaluator, _NEIGHBOURS)

    def neighbours(plan: Ints) -> Ints:
        schedules = np.tile(evaluator.schedule(plan).astype(np.int32), (count, 1, 1))
        held = np.zeros((count, asset_count), bool)
        all_rows = np.arange(count)
        for rows in (all_rows, all_rows[::2]):  # Every other neighbour gets a second change.
            assets = random.integers(asset_count, size=len(rows))
            schedules[rows, assets] = _changed(schedules[rows, assets], evaluator.level_counts[assets], random)
            held[rows, assets] = random.random(len(rows)) < _CHANCE_TO_HOLD
        budgets = evaluator.values(plan)["cost"] * random.uniform(0.98, 1.2, count)
        noise = random.lognormal(0, 0.3, held.shape)
        return repair.rebalanced(schedules, budgets, held, noise).reshape(count, -1)

    improve(incumbent, neighbours, time_budget, patience=min(_PATIENCE_PER_ASSET * asset_count, _MOST_PATIENCE))


def graft(lagrangian: Lagrangian, incumbent: Incumbent, time_budget: TimeBudget) -> None:
    """A neighbour gives one or two nearby assets a drawn schedule or an empty one, and leaves the others as they are.

    Where each zone has room for only a task or two a month, this builds up a plan that keeps the limits.
    """
    evaluator = lagrangian.pricing.evaluator
    random = np.random.default_rng(time_budget.seed)
    asset_count = len(evaluator.level_counts)
    count = batch_size(evaluator, _NEIGHBOURS)
    by_zone = np.argsort(evaluator.assets.zone, kind="stable")
    drawn = [np.tile(evaluator.idle(), (count, 1))]
    for smoothing in _GRAFT_SMOOTHINGS:
        time_budget.check()
        drawn.append(lagrangian.draw(count, smoothing, random))
    donors = np.vstack(drawn).reshape(-1, asset_count, evaluator.layout.months)

    def neighbours(plan: Ints) -> Ints:
        schedules = np.tile(evaluator.schedule(plan).astype(np.int32), (count, 1, 1))
        first = random.integers(asset_count, size=count)
        second = (first + random.integers(-_NEARBY, _NEARBY + 1, count)) % asset_count
        rows = np.arange(count)
        for assets in (by_zone[first], by_zone[second]):
            schedules[rows, assets] = donors[random.integers(len(donors), size=len(rows)), assets]
        return schedules.reshape(count, -1)

    improve(incumbent, neighbours, time_budget, patience=_PATIENCE_PER_ASSET * asset_count)


def _changed(options: Ints, level_counts: Ints, random: np.random.Generator) -> Ints:
    """Makes one random move in each row of `options`, which is one asset's schedule."""
    count, month_count = options.shape
    months = np.arange(month_count)
    move = random.integers(len(_MOVES), size=(count, 1))
    early_month = (month_count * random.random((count, 1)) ** 4).astype(int)  # Early work pays for longest.
    months_earlier = random.choice([-1, 1, 1], (count, 1))
    level = random.integers(level_counts)[:, None]
    outcomes = {
        _SHIFT: np.take_along_axis(options, (months + months_earlier) % month_count, axis=1),
        _SET_ONE_MONTH: np.where(months == early_month, level, options),
        _ONE_NEW_TASK: np.where(months == early_month, level, 0),
        _CLEAR: np.zeros_like(options),
    }
    return np.asarray(np.choose(move, [outcomes[each] for each in _MOVES]))
