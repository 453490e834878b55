"""Local search on a schedule: a good incumbent lets the prices rule out far more arcs."""

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.maintenance.evaluator import MaintenanceEvaluator
from evaluators.maintenance.repair import ScheduleRepair

_TRIALS = 48
_PATIENCE_PER_ASSET = 8


def polish(evaluator: MaintenanceEvaluator, incumbent: Incumbent, time_budget: TimeBudget) -> None:
    """Clears, shifts or adds to an asset or two, and lets the others make room or take up the slack."""
    repair = ScheduleRepair(evaluator, incumbent.goal.all_caps(evaluator).get("cost"))
    random, trials, stale = np.random.default_rng(time_budget.seed), np.arange(_TRIALS), 0
    levels = evaluator.tasks.options[evaluator.assets.type]
    months = np.arange(evaluator.layout.months)
    while incumbent.plan is not None and stale < _PATIENCE_PER_ASSET * len(levels) and not time_budget.over:
        before = incumbent.plan.reshape(len(levels), -1).astype(np.int32)
        schedules, held = np.tile(before, (_TRIALS, 1, 1)), np.zeros((_TRIALS, len(levels)), bool)
        for rows in (trials, trials[::2]):
            asset, move = random.integers(len(levels), size=len(rows)), random.integers(4, size=(len(rows), 1))
            own, month = schedules[rows, asset], (len(months) * random.random((len(rows), 1)) ** 4).astype(int)
            shifted = np.take_along_axis(own, (months + random.choice([-1, 1, 1], (len(rows), 1))) % len(months), 1)
            changed = np.where(months == month, random.integers(levels[asset])[:, None], own * (move == 1))
            schedules[rows, asset] = np.where(move == 0, shifted, changed * (move < 3))
            held[rows, asset] = random.random(len(rows)) < 0.7
        spent = evaluator.score(incumbent.plan).objective_values[0, 0] * random.uniform(0.98, 1.2, _TRIALS)
        taste, value = random.lognormal(0, 0.3, held.shape), (incumbent.violation, incumbent.value)
        incumbent.offer(repair.rebalanced(schedules, spent, held, taste).reshape(_TRIALS, -1))
        stale = stale + 1 if (incumbent.violation, incumbent.value) == value else 0
