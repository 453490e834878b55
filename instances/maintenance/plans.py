"""Between a maintenance plan and the rows of `plan.csv`.

A plan has one decision for each asset and month, asset by asset. Its option is the place of a level among those of
the asset's type.
"""

from typing import Any

import numpy as np

from instances.arrays import Ints
from instances.case import Rows
from instances.errors import refuse
from instances.maintenance.problem import MaintenanceProblem


def option_rows(problem: MaintenanceProblem, decision: int, option: int) -> list[dict[str, Any]]:
    asset, month = divmod(decision, problem.settings.months)
    level = problem.tasks.level[problem.type[asset], option]
    return [{"asset": problem.asset_ids[asset], "month": month + 1, "level": level}]


def read_plan(problem: MaintenanceProblem, rows: Rows) -> Ints:
    months = problem.settings.months
    schedule = np.zeros((len(problem.type), months), np.int32)
    asset_of_id = {name: asset for asset, name in enumerate(problem.asset_ids)}
    faults = []
    for row, cells in rows.records():
        asset = asset_of_id[cells["asset"]]
        kind = problem.type[asset]
        levels = problem.tasks.level[kind, : problem.tasks.options[kind]].tolist()
        if cells["month"] > months:
            faults.append(rows.fault(row, "month", f"is after the last month, {months}"))
        elif cells["level"] not in levels:
            message = f"is not allowed for type {problem.type_names[kind]}, which has {levels}"
            faults.append(rows.fault(row, "level", message))
        else:
            schedule[asset, int(cells["month"]) - 1] = levels.index(cells["level"])
    refuse(faults)
    return schedule.ravel()
