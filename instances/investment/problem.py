"""The investment problem: a placement and a renewal on one network."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, optional, setting_fault
from instances.errors import Fault, refuse, suggestion
from instances.network.model import Network
from instances.offers import Catalogue
from instances.placement.problem import PlacementProblem
from instances.renewal.problem import RenewalProblem


@dataclass(frozen=True)
class InvestmentProblem:
    placement: PlacementProblem  # its renewable branches fail once a year; `yearly_rate` says how often they really do
    renewal: RenewalProblem
    branch: Ints  # by cable section
    yearly_rate: Floats  # by cable section, option and year of the economic horizon

    @cached_property
    def catalogue(self) -> Catalogue:
        """Placement's decisions come first, so they have the same numbers as in that study."""
        return Catalogue(self.placement.catalogue, self.renewal)

    def placement_part(self, plans: Ints) -> Ints:
        return self.catalogue.part(plans, self.placement.catalogue)

    def renewal_part(self, plans: Ints) -> Ints:
        return self.catalogue.part(plans, self.renewal)

    def renewed(self, plan: Ints) -> PlacementProblem:
        """The placement problem at the mean failure rates that the plan's renewals leave."""
        network = self.placement.network
        rate = network.failure_rate.copy()
        rate[self.branch] = 0.0
        section_rates = self.yearly_rate[np.arange(len(self.branch)), self.renewal_part(plan)]
        np.add.at(rate, self.branch, section_rates.mean(axis=1))
        return replace(self.placement, network=replace(network, failure_rate=rate))


def build_investment(case: Case, placement: PlacementProblem, renewal: RenewalProblem) -> InvestmentProblem:
    network = placement.network
    number = {name: index for index, name in enumerate(network.branch_ids)}
    names = _branch_names(case, renewal)
    refuse(_branch_faults(names, number, network) + _setting_faults(case, renewal))
    branch = np.array([number[name] for name in names])
    rate = network.failure_rate.copy()
    rate[branch] = 1.0
    by_year = [
        renewal.by_option([offer.yearly_failures[:, year] for offer in renewal.offers])
        for year in range(case.settings.economics.years)
    ]
    placement = replace(placement, network=replace(network, failure_rate=rate))
    return InvestmentProblem(placement, renewal, branch, np.stack(by_year, axis=-1))


def _branch_names(case: Case, renewal: RenewalProblem) -> list[str]:
    """A cable section lies in the branch that `sections` names, or else in the one with its own id."""
    sections = optional(case, "sections")
    named = dict(zip(sections.texts("id"), sections.texts("branch"), strict=True)) if sections else {}
    return [named.get(offer.section) or offer.section for offer in renewal.offers]


def _branch_faults(names: list[str], number: dict[str, int], network: Network) -> list[Fault]:
    unknown = [
        Fault(f"is not a branch; name its branch in sections{suggestion(name, number)}", "renewal_options.csv", id=name)
        for name in names
        if name not in number
    ]
    never_repaired = [
        Fault("is needed, since the branch is a renewable section", "branches.csv", column="repair_hours", id=name)
        for name in names
        if name in number and network.repair_hours[number[name]] == 0
    ]
    return unknown + never_repaired


def _setting_faults(case: Case, renewal: RenewalProblem) -> list[Fault]:
    settings = case.settings
    faults = []
    if settings.economics.years > settings.fit.forecast_years:
        message = f"must cover economics.years, {settings.economics.years}"
        faults.append(setting_fault(case, "fit.forecast_years", message))
    if settings.placement.method != "analytic":
        faults.append(setting_fault(case, "placement.method", "must be analytic for investment"))
    if not renewal.cost_per_m.any() and "cost_per_m" not in settings.renewal.model_fields_set:
        faults.append(setting_fault(case, "renewal.cost_per_m", "is needed for investment"))
    return faults
