"""Scores batches of investment plans, with placement's kernel at each plan's own failure rates.

Outages are linear in the rates, so a whole horizon takes two runs of the kernel: one at the mean rates, for
the indices, and one at the rates weighted by present value and load growth, for the cost.
"""

import numpy as np
import pandas as pd

from evaluators.core.scoring import Evaluator, Limit, Scores, Violation, limits_given
from evaluators.placement.evaluator import PlacementEvaluator
from evaluators.placement.layout import OBJECTIVES as PLACEMENT_OBJECTIVES
from evaluators.renewal.evaluator import RenewalEvaluator, summed
from instances.arrays import Floats, Ints
from instances.investment.problem import InvestmentProblem
from instances.offers import total

_NUMBERS_AT_A_TIME = 4_000_000
_SHARED = tuple(name for name in PLACEMENT_OBJECTIVES if name != "unrestored_weight")
_COST = _SHARED.index("cost")


class InvestmentEvaluator(Evaluator):
    objectives = (*_SHARED, "length_m", "renewal_capex", "device_capex", "failures_left")

    def __init__(self, problem: InvestmentProblem) -> None:
        self.problem = problem
        self.placement = PlacementEvaluator(problem.placement)
        self.renewal = RenewalEvaluator(problem.renewal)
        self.choices = problem.catalogue.choices
        self.repair_cost = problem.placement.settings.investment.repair_cost

        layout = self.placement.layout
        network = problem.placement.network
        # The branches that hold no cable section keep their rates, whatever the plan.
        is_fixed = ~np.isin(np.arange(len(network.body)), problem.branch)
        self.fixed_rate = float(network.failure_rate[is_fixed].sum())
        fixed_weight = layout.segments.total(network.body[is_fixed], layout.faults.branch_weight[is_fixed])
        self.fixed_weight = np.ascontiguousarray(fixed_weight.T)  # by layer and segment

        factors = problem.placement.present_value
        self.segment = layout.segments.of_point[network.body[problem.branch]]  # by cable section
        self.unit_weight = layout.faults.branch_weight[problem.branch]  # by section and layer, for one fault a year
        self.mean_rate = problem.yearly_rate.mean(axis=2)  # by section and option
        self.costed_rate = problem.yearly_rate @ (factors.discount * factors.growth) / factors.outage
        self.spending = self._spending()
        self.limits = self._limits()

    def _limits(self) -> list[Limit]:
        settings = self.problem.placement.settings
        least_avoided = settings.renewal.min_failures_avoided
        most_left = None if least_avoided is None else self.renewal.failures[:, 0].sum() - least_avoided
        return limits_given(
            ("investment.budget", "capex", settings.investment.budget),
            ("placement.budget", "device_capex", settings.placement.budget),
            ("placement.max_devices", "devices", settings.placement.max_devices),
            ("placement.max_saidi", "saidi", settings.placement.max_saidi),
            ("placement.max_saifi", "saifi", settings.placement.max_saifi),
            ("placement.max_maifi", "maifi", settings.placement.max_maifi),
            ("renewal.budget_m", "length_m", settings.renewal.budget_m),
            ("renewal.budget", "renewal_capex", settings.renewal.budget),
            ("renewal.min_failures_avoided", "failures_left", most_left),
        )

    def _spending(self) -> Floats:
        """What is a plain sum over the decisions, by decision, option and objective."""
        problem = self.problem
        catalogue = problem.catalogue
        factors = problem.placement.present_value
        placement = problem.placement.catalogue
        repairs = catalogue.spread(problem.renewal, self.repair_cost * problem.yearly_rate @ factors.discount)
        repairs[0] += self.repair_cost * self.fixed_rate * factors.upkeep  # the same under every option
        sums = {
            "cost": catalogue.capex * factors.capital + catalogue.opex_per_year * factors.upkeep + repairs,
            "capex": catalogue.capex,
            "devices": catalogue.spread(placement, self.placement.layout.spending[..., _SHARED.index("devices")]),
            "length_m": catalogue.spread(problem.renewal, problem.renewal.length_m),
            "renewal_capex": catalogue.spread(problem.renewal, problem.renewal.capex),
            "device_capex": catalogue.spread(placement, placement.capex),
            "failures_left": catalogue.spread(problem.renewal, self.renewal.failures),
        }
        return np.stack([sums.get(name, np.zeros_like(repairs)) for name in self.objectives], axis=-1)

    def _outages(self, plans: Ints, rates: Floats) -> Floats:
        """Placement's objectives without its spending. `rates` is by plan and cable section."""
        weight = np.repeat(self.fixed_weight[None], len(plans), axis=0)
        np.add.at(weight.T, self.segment, self.unit_weight[:, :, None] * rates.T[:, None, :])
        devices = np.ascontiguousarray(self.problem.placement_part(plans))
        return self.placement.outage_objectives(devices, weight)[:, : len(_SHARED)]

    def measure(self, plans: Ints) -> Scores:
        values = summed(self.spending, plans)
        sections = np.arange(len(self.segment))
        batch_size = max(1, _NUMBERS_AT_A_TIME // max(1, self.fixed_weight.size))
        for start in range(0, len(plans), batch_size):
            batch = plans[start : start + batch_size]
            renewals = self.problem.renewal_part(batch)
            outages = self._outages(batch, self.mean_rate[sections, renewals])
            outages[:, _COST] = self._outages(batch, self.costed_rate[sections, renewals])[:, _COST]
            values[start : start + batch_size, : len(_SHARED)] += outages
        devices = np.ascontiguousarray(self.problem.placement_part(plans))
        return Scores(values, self.placement.too_many_in_series(devices))

    def other_violations(self, plan: Ints) -> list[Violation]:
        return self.placement.other_violations(self.problem.placement_part(plan))

    def yearly(self, plan: Ints) -> pd.DataFrame:
        """The course of failures, costs (not discounted) and indices."""
        problem = self.problem
        factors = problem.placement.present_value
        rates = problem.yearly_rate[np.arange(len(self.segment)), problem.renewal_part(plan)].T
        each_year = np.tile(plan, (len(rates), 1)).astype(np.int32)
        outages = dict(zip(_SHARED, self._outages(each_year, rates).T, strict=True))
        failures = rates.sum(axis=1) + self.fixed_rate
        return pd.DataFrame(
            {
                "year": np.arange(1, len(rates) + 1),
                "failures": failures,
                "capex": total(problem.catalogue.capex, plan) * factors.capital_charge,
                "opex": total(problem.catalogue.opex_per_year, plan) + self.repair_cost * failures,
                "outage_cost": outages["cost"] / factors.outage * factors.growth,
                "ens_kwh": outages["ens_kwh"] * factors.growth,
                "saidi": outages["saidi"],
                "saifi": outages["saifi"],
            }
        )
