"""How much of each limit a plan uses. A plan is the best only within its limits, so an answer names them all."""

import numpy as np

from feederopt.studies.base import Use
from instances.arrays import Ints
from instances.maintenance.problem import MaintenanceProblem
from instances.network.coordination import KINDS_IN_SERIES, count_in_series
from instances.placement.problem import PlacementProblem


def devices_in_series(problem: PlacementProblem, plan: Ints) -> list[Use]:
    network = problem.network
    uses = []
    for setting, kinds in KINDS_IN_SERIES.items():
        if (most := getattr(problem.settings.placement, setting)) is not None:
            points = np.flatnonzero(network.types.acts_as(*kinds)[problem.devices(plan)])
            longest = count_in_series(network, points).max(initial=0)
            scope = "existing ones included" if longest > most else ""
            uses.append(Use(f"placement.{setting}", longest, most, scope=scope))
    return uses


def tasks_per_asset(problem: MaintenanceProblem, tasks_done: Ints) -> list[Use]:
    """`tasks_done` is by asset. An asset with no cap may have a task in every month."""
    capped = np.flatnonzero(problem.max_tasks < problem.settings.months)
    if len(capped) == 0:
        return []
    tightest = capped[np.argmax((tasks_done - problem.max_tasks)[capped])]
    return [Use("maintenance.max_tasks_per_asset", tasks_done[tightest], problem.max_tasks[tightest])]
