"""The maintenance problem: assets, their tasks, and whom their faults interrupt."""

from dataclasses import dataclass

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, needed, optional
from instances.maintenance.fuzzy import RuleBase, build_rule_base
from instances.maintenance.tasks import Tasks, build_tasks
from instances.network.building import build_network
from instances.network.model import Network
from instances.schema.maintenance import Maintenance


@dataclass(frozen=True)
class MaintenanceProblem:
    """The arrays are by asset, unless noted."""

    network: Network
    asset_ids: list[str]
    type_names: list[str]
    type: Ints
    point: Ints  # the network's point for the branch that the asset lies in
    typical_rate: Floats  # failures a year, before the fuzzy rules adjust it
    fuzzy_inputs: Floats  # by asset and input; NaN where the case gives none
    rule_base: RuleBase | None
    max_tasks: Ints
    renew_by_month: Ints  # the month by which the top level is due, or 0
    tasks: Tasks
    min_reliability: Floats  # by load
    settings: Maintenance


def build_maintenance(case: Case) -> MaintenanceProblem:
    settings = case.settings.maintenance
    network = build_network(case)
    assets = needed(case, "assets", "maintenance")
    type_names, tasks = build_tasks(needed(case, "tasks", "maintenance"))
    asset_types = assets.texts("type")
    kind = np.array([type_names.index(name) for name in asset_types])
    point_of_branch = dict(zip(network.branch_ids, network.body, strict=True))

    typical_rate = assets.numbers("failure_rate")
    age_years = assets.numbers("age_years")
    own_life_years = assets.numbers("life_years")
    life_years = np.where(np.isnan(own_life_years), _by_type(case, asset_types, "life_years", np.nan), own_life_years)
    failures_over_typical = assets.numbers("failures_per_year") / np.where(typical_rate > 0, typical_rate, np.nan)
    fuzzy_inputs = np.column_stack((age_years / life_years, assets.numbers("condition"), failures_over_typical))

    last_month_of_life = np.maximum(1, np.ceil(np.nan_to_num(life_years - age_years, nan=1e6) * 12 - 1e-9))
    needs_renewal = (last_month_of_life <= settings.months) & (tasks.options[kind] > 1)
    usual_max_tasks = settings.months if settings.max_tasks_per_asset is None else settings.max_tasks_per_asset
    max_tasks = _by_type(case, asset_types, "max_tasks_per_asset", usual_max_tasks)

    return MaintenanceProblem(
        network=network,
        asset_ids=assets.texts("id"),
        type_names=type_names,
        type=kind,
        point=np.array([point_of_branch[branch] for branch in assets.texts("branch")]),
        typical_rate=typical_rate,
        fuzzy_inputs=fuzzy_inputs,
        rule_base=None if np.isnan(fuzzy_inputs).all() else build_rule_base(case),
        max_tasks=np.minimum(max_tasks, settings.months).astype(np.int64),
        renew_by_month=np.where(needs_renewal, last_month_of_life, 0).astype(np.int64),
        tasks=tasks,
        min_reliability=needed(case, "loads", "maintenance").numbers("min_reliability", 0.0),
        settings=settings,
    )


def _by_type(case: Case, asset_types: list[str], column: str, default: float) -> Floats:
    """For each asset, what the table `asset_types` says of its type, or else the default."""
    rows = optional(case, "asset_types")
    given = dict(zip(rows.texts("type"), rows.numbers(column, default), strict=True)) if rows else {}
    return np.array([given.get(name, default) for name in asset_types], dtype=float)
