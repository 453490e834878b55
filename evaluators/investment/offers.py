"""The investment problem of a case. Some of its offers take forecasts and searches to work out."""

from typing import NamedTuple

import numpy as np

from evaluators.investment.schedules import efficient_schedules, given_schedules
from evaluators.renewal.options import build_renewal
from instances.arrays import Ints
from instances.case import Case, Rows, optional
from instances.errors import refuse
from instances.investment.fault_offers import MAINTENANCE
from instances.investment.problem import InvestmentProblem, build_investment
from instances.maintenance.plans import read_plan
from instances.maintenance.problem import build_maintenance
from instances.placement.problem import PlacementProblem
from instances.renewal.problem import RenewalProblem


class Offered(NamedTuple):
    problem: InvestmentProblem
    renewal: RenewalProblem | None


def offered(case: Case, sites: PlacementProblem, tasks: Rows | None = None) -> Offered:
    """With a table of `tasks`, the assets are offered those schedules in place of the efficient ones."""
    has_cables = optional(case, "renewal_options") or optional(case, "failures")
    renewal = build_renewal(case) if has_cables else None
    if not case.settings.investment.maintenance:
        _refuse_any(tasks)
        return Offered(build_investment(case, sites, renewal, None, []), renewal)
    maintenance = build_maintenance(case)
    if tasks is None:
        schedules = efficient_schedules(maintenance)
    else:
        options = read_plan(maintenance, tasks).reshape(len(maintenance.type), -1)
        schedules = given_schedules(maintenance, options)
    return Offered(build_investment(case, sites, renewal, maintenance, schedules), renewal)


def schedules_as_good(case: Case, problem: InvestmentProblem, tasks: Rows) -> Ints:
    """By asset: the schedule on offer that stands for a user's own. It is the best one that costs no more."""
    faults = problem.faults
    assets = np.flatnonzero(faults.kind == MAINTENANCE)
    chosen = np.zeros(len(assets), np.int32)
    if not case.settings.investment.maintenance:
        _refuse_any(tasks)
    elif tasks:
        maintenance = build_maintenance(case)
        options = read_plan(maintenance, tasks).reshape(len(assets), -1)
        opex_per_year = maintenance.tasks.cost[maintenance.type[:, None], options].mean(axis=1) * 12
        for asset in np.flatnonzero(options.any(axis=1)):
            rows = faults.first_row[assets[asset]] + np.arange(faults.choices[assets[asset]])
            is_no_dearer = faults.options.opex_per_year[rows] <= opex_per_year[asset] * (1 + 1e-12)
            chosen[asset] = np.argmin(np.where(is_no_dearer, faults.options.yearly_rate[rows, 0], np.inf))
    return chosen


def _refuse_any(tasks: Rows | None) -> None:
    if tasks:
        refuse([tasks.fault(tasks.frame.index[0], "asset", "a task needs investment.maintenance = true")])
