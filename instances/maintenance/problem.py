"""The maintenance problem: assets, their tasks, and whom their faults interrupt.

A plan has one number for each asset and month, asset by asset: the place of a level among those of its type.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from instances.arrays import Floats, Ints
from instances.case import Case, Rows, needed, optional
from instances.errors import refuse
from instances.maintenance.fuzzy import RuleBase, build_rule_base
from instances.network.building import build_network
from instances.network.model import Network
from instances.schema.maintenance import Maintenance


class Tasks(NamedTuple):
    """By type and option. Option 0 is level 0."""

    options: Ints
    level: Ints
    cost: Floats
    multiplier: Floats
    crew_minutes: Floats
    interrupts: Floats  # 1, or 0 for no work and for live work
    outage_hours: Floats


@dataclass(frozen=True)
class MaintenanceProblem:
    network: Network
    asset_ids: list[str]
    type_names: list[str]
    type: Ints
    point: Ints
    typical_rate: Floats
    fuzzy_inputs: Floats  # by asset and input; NaN where the case gives none
    rule_base: RuleBase | None
    max_tasks: Ints
    renew_by_month: Ints  # the month by which the top level is due, or 0
    tasks: Tasks
    min_reliability: Floats  # by load
    settings: Maintenance

    def option_rows(self, decision: int, option: int) -> list[dict[str, Any]]:
        asset, month = divmod(decision, self.settings.months)
        return [
            {"asset": self.asset_ids[asset], "month": month + 1, "level": self.tasks.level[self.type[asset], option]}
        ]


def build_maintenance(case: Case) -> MaintenanceProblem:
    settings, network = case.settings.maintenance, build_network(case)
    assets = needed(case, "assets", "maintenance")
    names, tasks = _tasks(needed(case, "tasks", "maintenance"))
    kind = np.array([names.index(name) for name in assets.texts("type")])
    by_type = optional(case, "asset_types")

    def of_type(column: str, blank: float) -> Floats:
        given = dict(zip(by_type.texts("type"), by_type.numbers(column, blank), strict=True)) if by_type else {}
        return np.array([given.get(names[index], blank) for index in kind], dtype=float)

    life, age, rate = (assets.numbers(column) for column in ("life_years", "age_years", "failure_rate"))
    life = np.where(np.isnan(life), of_type("life_years", np.nan), life)
    due = np.maximum(1, np.ceil(np.nan_to_num(life - age, nan=1e6) * 12 - 1e-9))
    history = assets.numbers("failures_per_year") / np.where(rate > 0, rate, np.nan)
    inputs = np.column_stack((age / life, assets.numbers("condition"), history))
    cap = settings.months if settings.max_tasks_per_asset is None else settings.max_tasks_per_asset
    body = dict(zip(network.branch_ids, network.body, strict=True))
    return MaintenanceProblem(
        network,
        assets.texts("id"),
        names,
        kind,
        np.array([body[branch] for branch in assets.texts("branch")]),
        rate,
        inputs,
        None if np.isnan(inputs).all() else build_rule_base(case),
        np.minimum(of_type("max_tasks_per_asset", cap), settings.months).astype(np.int64),
        np.where((due <= settings.months) & (tasks.options[kind] > 1), due, 0).astype(np.int64),
        tasks,
        needed(case, "loads", "maintenance").numbers("min_reliability", 0.0),
        settings,
    )


def _tasks(rows: Rows) -> tuple[list[str], Tasks]:
    frame = rows.frame.sort_values("level", kind="stable")
    first = frame.drop_duplicates("type")
    faults = [rows.fault(row, "level", "this type has no level 0 (no work)") for row in first.index[first["level"] > 0]]
    minutes = ["preparation_minutes", "travel_minutes", "execution_minutes"]
    for column in ("cost", *minutes):
        faults += rows.faults((rows.frame["level"] == 0) & (rows.frame[column] > 0), column, "must be 0 at level 0")
    refuse(faults)
    kind, names = pd.factorize(frame["type"])
    option = frame.groupby("type").cumcount().to_numpy()

    def table(values: pd.Series) -> Floats:
        spread = np.zeros((len(names), option.max() + 1))
        spread[kind, option] = values
        return spread

    interrupts = table((frame["level"] > 0) & ~frame["live_work"].astype(bool))
    return list(names), Tasks(
        np.bincount(kind),
        table(frame["level"]).astype(np.int64),
        table(frame["cost"]),
        table(frame["multiplier"]),
        table(frame[minutes].sum(axis=1)),
        interrupts,
        interrupts * table(frame["execution_minutes"]) / 60,
    )


def read_plan(problem: MaintenanceProblem, rows: Rows) -> Ints:
    schedule = np.zeros((len(problem.type), problem.settings.months), np.int32)
    number = {name: asset for asset, name in enumerate(problem.asset_ids)}
    faults = []
    for row, cells in rows.records():
        asset = number[cells["asset"]]
        kind = problem.type[asset]
        levels = problem.tasks.level[kind, : problem.tasks.options[kind]].tolist()
        if cells["month"] > problem.settings.months:
            faults.append(rows.fault(row, "month", f"is after the last month, {problem.settings.months}"))
        elif cells["level"] not in levels:
            faults.append(
                rows.fault(row, "level", f"is not allowed for type {problem.type_names[kind]}, which has {levels}")
            )
        else:
            schedule[asset, int(cells["month"]) - 1] = levels.index(cells["level"])
    refuse(faults)
    return schedule.ravel()
