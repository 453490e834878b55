"""Local search on a whole utility's plan, which after each move scores only the feeder that has changed."""

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.scoring import excess
from evaluators.core.time_budget import TimeBudget
from instances.arrays import Floats, Ints
from optmodels.core.local_search import MAX_DECISIONS_TO_CLIMB, single_changes
from optmodels.placement.feeder import Feeder


def polish(feeders: list[Feeder], incumbent: Incumbent, time_budget: TimeBudget) -> None:
    """Makes the best change of one site that keeps the limits, until none helps."""
    if incumbent.plan is None or not incumbent.feasible:
        return
    evaluator = incumbent.evaluator
    plan = incumbent.plan.copy()
    weights = incumbent.goal.vector(feeders[0].evaluator)
    caps = {evaluator.objectives.index(name): most for name, most in incumbent.goal.all_caps(evaluator).items()}
    values = evaluator.score(plan).objective_values[0, : len(weights)]
    effects = [_effects_of_changes(feeder, plan, time_budget) for feeder in feeders]
    while not time_budget.over:
        every_effect = np.concatenate(effects)
        gain = -every_effect @ weights
        for objective, most in caps.items():
            gain[excess(values[objective] + every_effect[:, objective], most) > 0] = 0.0
        if gain.max(initial=0.0) <= 1e-12 * abs(incumbent.value):
            break
        best = int(np.argmax(gain))
        starts = np.cumsum([0, *map(len, effects)])
        number = int(np.searchsorted(starts, best, side="right")) - 1
        feeder = feeders[number]
        plan[feeder.decisions] = single_changes(plan[feeder.decisions], feeder.evaluator.choices)[best - starts[number]]
        values = values + every_effect[best]
        effects[number] = _effects_of_changes(feeder, plan, time_budget)
    incumbent.offer(plan)


def _effects_of_changes(feeder: Feeder, whole_plan: Ints, time_budget: TimeBudget) -> Floats:
    """What each single change to the feeder's plan adds to the objectives; 0 for one that is not allowed."""
    evaluator = feeder.evaluator
    plan = whole_plan[feeder.decisions]
    if time_budget.over or not 0 < len(plan) <= MAX_DECISIONS_TO_CLIMB:
        return np.zeros((0, len(evaluator.objectives)))
    time_budget.count(int(evaluator.choices.sum()))
    changed = evaluator.score(single_changes(plan, evaluator.choices))
    effects = changed.objective_values - evaluator.score(plan).objective_values
    return np.where(changed.violation[:, None] == 0, effects, 0.0)
