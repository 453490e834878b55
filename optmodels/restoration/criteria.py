"""A goal as weighted sums of the delays."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.scoring import TOLERANCE
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Floats

OBJECTIVE = 0  # its row among the criteria
_ROUNDING = 1e-9  # relative; a bound's sums are off by less


class Criteria(NamedTuple):
    """First the objective, and then one for each cap."""

    per_minute: Floats  # by criterion and waiting load
    ceiling: Floats  # the value that each may not pass


def criteria_to_beat(evaluator: RestorationEvaluator, incumbent: Incumbent) -> Criteria:
    """What a plan must meet to be better than the incumbent's."""
    goal = incumbent.goal
    capped = [evaluator.objectives.index(name) for name in goal.caps]
    per_minute = np.vstack((goal.vector(evaluator) @ evaluator.per_minute, evaluator.per_minute[capped]))
    just_below_best = incumbent.upper * (1 - 1e-12) - 0.99 * _grain(evaluator, per_minute[OBJECTIVE])
    caps = np.array(list(goal.caps.values()))
    return Criteria(per_minute, np.append(just_below_best, caps + np.abs(caps) * TOLERANCE))


def rounded_up(evaluator: RestorationEvaluator, criteria: Criteria, bound: float) -> float:
    """The least objective that a plan can have at or above this bound. It is infinite beyond that of any plan."""
    weight = criteria.per_minute[OBJECTIVE]
    highest = weight.sum() * evaluator.event.max_delay_minutes
    if bound > highest + _ROUNDING * max(highest, 1):
        return math.inf
    grain = _grain(evaluator, weight)
    if not grain or bound <= 0:
        return max(bound, 0.0)
    return grain * math.ceil(bound / grain * (1 - _ROUNDING) - _ROUNDING)


def _grain(evaluator: RestorationEvaluator, weight: Floats) -> float:
    """With whole weights every objective is a multiple of this. Otherwise it is 0."""
    if (weight % 1).any():
        return 0.0
    return float(np.gcd.reduce(weight.astype(np.int64)) * evaluator.event.step_minutes)
