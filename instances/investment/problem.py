"""The investment problem: a placement and a renewal on one network. A plan is the one's, then the other's."""

from dataclasses import dataclass, replace

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, optional, setting_fault
from instances.errors import Fault, refuse, suggestion
from instances.placement.problem import PlacementProblem
from instances.renewal.problem import RenewalProblem


@dataclass(frozen=True)
class InvestmentProblem:
    placement: PlacementProblem  # its renewable branches fail once a year; `yearly_rate` says how often they really do
    renewal: RenewalProblem
    branch: Ints  # by section
    yearly_rate: Floats  # by section, option and year of the economic horizon


def build_investment(case: Case, placement: PlacementProblem, renewal: RenewalProblem) -> InvestmentProblem:
    network, settings, sections = placement.network, case.settings, optional(case, "sections")
    named = dict(zip(sections.texts("id"), sections.texts("branch"), strict=True)) if sections else {}
    number = {name: index for index, name in enumerate(network.branch_ids)}
    names = [named.get(offer.section) or offer.section for offer in renewal.offers]
    faults = [
        Fault(f"is not a branch; name its branch in sections{suggestion(name, number)}", "renewal_options.csv", id=name)
        for name in names
        if name not in number
    ]
    faults += [
        Fault("is needed, since the branch is a renewable section", "branches.csv", column="repair_hours", id=name)
        for name in names
        if name in number and network.repair_hours[number[name]] == 0
    ]
    if settings.economics.years > settings.fit.forecast_years:
        faults.append(
            setting_fault(case, "fit.forecast_years", f"must cover economics.years, {settings.economics.years}")
        )
    if settings.placement.method != "analytic":
        faults.append(setting_fault(case, "placement.method", "must be analytic for investment"))
    if not renewal.cost_per_m.any() and "cost_per_m" not in settings.renewal.model_fields_set:
        faults.append(setting_fault(case, "renewal.cost_per_m", "is needed for investment"))
    refuse(faults)
    branch = np.array([number[name] for name in names])
    rate = network.failure_rate.copy()
    rate[branch] = 1.0
    years = range(settings.economics.years)
    yearly = np.stack(
        [renewal.by_option([offer.yearly_failures[:, year] for offer in renewal.offers]) for year in years], axis=-1
    )
    return InvestmentProblem(replace(placement, network=replace(network, failure_rate=rate)), renewal, branch, yearly)
