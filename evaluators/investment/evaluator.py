"""Scores batches of investment plans, with placement's kernel at each plan's own failure rates.

Outages are linear in the rates, so a whole horizon takes two runs of the kernel: one at the mean rates, for
the indices, and one at the rates weighted by present worth and load growth, for the cost.
"""

import numpy as np
import pandas as pd

from evaluators.core.scoring import Evaluator, Scores, limits_given
from evaluators.placement.evaluator import OBJECTIVES as PLACEMENT_OBJECTIVES
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.renewal.evaluator import RenewalEvaluator, summed
from instances.arrays import Floats, Ints
from instances.investment.problem import InvestmentProblem

_NUMBERS_AT_A_TIME = 4_000_000
_SHARED = 6  # the first objectives are placement's


class InvestmentEvaluator(Evaluator):
    objectives = (*PLACEMENT_OBJECTIVES[:_SHARED], "length_m", "renewal_capex", "device_capex", "failures_left")

    def __init__(self, problem: InvestmentProblem) -> None:
        self.problem, settings, worth = problem, problem.placement.settings, problem.placement.worth
        self.placement, self.renewal = (PlacementEvaluator(problem.placement), RenewalEvaluator(problem.renewal))
        self.sites = len(self.placement.choices)
        self.choices = np.concatenate((self.placement.choices, self.renewal.choices))
        layout, network = self.placement.layout, problem.placement.network
        fixed = ~np.isin(np.arange(len(network.body)), problem.branch)
        self.fixed_rate = float(network.failure_rate[fixed].sum())
        self.fixed_weight = np.ascontiguousarray(
            layout.segments.total(network.body[fixed], layout.faults.branch_weight[fixed]).T
        )
        self.section, self.unit_weight = (
            layout.segments.of_point[network.body[problem.branch]],
            layout.faults.branch_weight[problem.branch],
        )
        self.mean_rate = problem.yearly_rate.mean(axis=2)
        self.costed_rate = problem.yearly_rate @ (worth.discount * worth.growth) / worth.outage
        self.repair_cost = settings.investment.repair_cost
        self.spending = self._spending()
        least = settings.renewal.min_failures_avoided
        self.limits = limits_given(
            ("investment.budget", "capex", settings.investment.budget),
            ("placement.budget", "device_capex", settings.placement.budget),
            ("placement.max_devices", "devices", settings.placement.max_devices),
            ("placement.max_saidi", "saidi", settings.placement.max_saidi),
            ("placement.max_saifi", "saifi", settings.placement.max_saifi),
            ("renewal.budget_m", "length_m", settings.renewal.budget_m),
            ("renewal.budget", "renewal_capex", settings.renewal.budget),
            (
                "renewal.min_failures_avoided",
                "failures_left",
                None if least is None else self.renewal.failures[:, 0].sum() - least,
            ),
        )

    def _spending(self) -> Floats:
        """What is a plain sum over the decisions, by decision, option and objective."""
        worth, devices, column = (self.problem.placement.worth, self.placement.layout.spending, self.objectives.index)
        table = np.zeros((len(self.choices), self.choices.max(), len(self.objectives)))
        sites, sections = (table[: self.sites, : devices.shape[1]], table[self.sites :, : self.renewal.table.shape[1]])
        sites[..., :_SHARED], sites[..., column("device_capex")] = (
            devices[..., :_SHARED],
            devices[..., column("capex")],
        )
        _, length_m, capex = np.moveaxis(self.renewal.table, 2, 0)
        sections[..., column("cost")] = (
            capex * worth.capital + self.repair_cost * self.problem.yearly_rate @ worth.discount
        )
        sections[0, :, column("cost")] += self.repair_cost * self.fixed_rate * worth.upkeep
        sections[..., column("capex")] = sections[..., column("renewal_capex")] = capex
        sections[..., column("length_m")], sections[..., column("failures_left")] = (length_m, self.renewal.failures)
        return table

    def _outages(self, plans: Ints, rates: Floats) -> Floats:
        """Placement's objectives without its spending. `rates` is by plan and section."""
        weight = np.repeat(self.fixed_weight[None], len(plans), axis=0)
        np.add.at(weight.T, self.section, self.unit_weight[:, :, None] * rates.T[:, None, :])
        return self.placement.outage_objectives(np.ascontiguousarray(plans[:, : self.sites]), weight)[:, :_SHARED]

    def measure(self, plans: Ints) -> Scores:
        objective_values, sections = summed(self.spending, plans), np.arange(len(self.section))
        batch = max(1, _NUMBERS_AT_A_TIME // max(1, self.fixed_weight.size))
        for start in range(0, len(plans), batch):
            part = plans[start : start + batch]
            mean, costed = (
                self._outages(part, rate[sections, part[:, self.sites :]])
                for rate in (self.mean_rate, self.costed_rate)
            )
            objective_values[start : start + batch, :_SHARED] += np.column_stack((costed[:, 0], mean[:, 1:]))
        return Scores(objective_values, np.zeros(len(plans)))

    def yearly(self, plan: Ints) -> pd.DataFrame:
        """The course of failures, costs (not discounted) and indices."""
        problem, worth = self.problem.placement, self.problem.placement.worth
        rates = self.problem.yearly_rate[np.arange(len(self.section)), plan[self.sites :]].T
        outages = dict(
            zip(self.objectives, self._outages(np.tile(plan, (len(rates), 1)).astype(np.int32), rates).T, strict=False)
        )
        failures = rates.sum(axis=1) + self.fixed_rate
        upkeep = problem.opex_per_year[np.arange(self.sites), plan[: self.sites]].sum()
        return pd.DataFrame(
            {
                "year": np.arange(1, len(rates) + 1),
                "failures": failures,
                "capex": self.values(plan)["capex"] * worth.capital_charge,
                "opex": upkeep + self.repair_cost * failures,
                "outage_cost": outages["cost"] / worth.outage * worth.growth,
                "ens_kwh": outages["ens_kwh"] * worth.growth,
                "saidi": outages["saidi"],
                "saifi": outages["saifi"],
            }
        )
