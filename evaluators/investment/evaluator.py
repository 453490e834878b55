"""Scores batches of investment plans, with placement's kernel at each plan's own failure rates and ties."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evaluators.core.jit import in_threads, kernel, lean
from evaluators.core.scoring import Limit, Scores, Violation, limits_given
from evaluators.core.time_budget import TimeBudget
from evaluators.investment.fault_sources import FaultSources, add_sources, fault_sources, repair_times
from evaluators.network.optional_ties import OptionalTies, optional_ties, set_loop_tops
from evaluators.network.outages import Zones, empty_zones, sums_below
from evaluators.network.temporary_faults import TemporaryFaults
from evaluators.network.time_layers import Layers, Variety
from evaluators.placement.evaluator import PlacementEvaluator, outage_totals
from evaluators.placement.layout import Generators, Tree, lay_out
from evaluators.placement.split import NetworkEvaluator, Split
from instances.arrays import Floats, Ints
from instances.investment.fault_offers import RENEWAL
from instances.investment.parts import investment_parts
from instances.investment.problem import InvestmentProblem
from instances.investment.ties import FIXED
from instances.offers import first_rows, total

OUTAGE_OBJECTIVES = ("cost", "capex", "ens_kwh", "saidi", "saifi", "maifi", "devices")  # placement's first ones


class InvestmentEvaluator(NetworkEvaluator):
    objectives = (*OUTAGE_OBJECTIVES, "length_m", "renewal_capex", "device_capex", "failures_left", "totex")

    def __init__(self, problem: InvestmentProblem) -> None:
        self.problem = problem
        self.choices = problem.catalogue.choices
        self.first_row = first_rows(self.choices)
        self.repair_cost = problem.placement.settings.investment.repair_cost
        network = problem.placement.network
        self.fixed_rate = float(network.failure_rate @ problem.keeps_its_rate)

        ties = problem.ties
        with_every_tie = replace(problem.placement, network=replace(network, ties=ties.ties))
        layout = lay_out(with_every_tie, markov=False, variety=Variety(repair_times(problem), len(ties) > 0))
        self.sources, self.layout = fault_sources(problem, layout)
        self.tie_decisions = problem.catalogue.part(np.arange(len(self.choices)), ties)
        decision = np.append(self.tie_decisions, FIXED)[ties.decision]
        self.ties = optional_ties(layout.segments, self.layout.faults.ready_ties, decision, ties.option)
        self.placement = PlacementEvaluator(with_every_tie, layout=self.layout)

        self.spending = self._spending()
        fixed_repairs = self.repair_cost * self.fixed_rate * problem.placement.present_value.upkeep
        self.fixed_cost = np.where(np.array(self.objectives) == "cost", fixed_repairs, 0.0)  # that no plan changes
        self.limits = self._limits()
        self._has_surplus_tasks = problem.faults.options.surplus_tasks.any()

    @property
    def linear(self) -> bool:
        return self.placement.linear

    def _limits(self) -> list[Limit]:
        settings = self.problem.placement.settings
        faults = self.problem.faults
        least_avoided = settings.renewal.min_failures_avoided
        failures_today = faults.options.failures_left[faults.first_row].sum()
        most_left = None if least_avoided is None else failures_today - least_avoided
        return limits_given(
            ("investment.budget", "capex", settings.investment.budget),
            ("investment.totex_budget", "totex", settings.investment.totex_budget),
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
        problem = self.problem
        factors = problem.placement.present_value
        placed, options, ties = problem.placement.catalogue, problem.faults.options, problem.ties
        is_renewal = np.repeat(problem.faults.kind == RENEWAL, problem.faults.choices)
        table = np.zeros((self.choices.sum(), len(self.objectives)))
        column = dict(zip(self.objectives, table.T, strict=True))
        of_placement = slice(0, placed.choices.sum())
        of_faults = slice(of_placement.stop, of_placement.stop + len(is_renewal))

        opex = np.concatenate(
            (placed.by_row(placed.opex_per_year), options.opex_per_year, ties.by_row(ties.opex_per_year))
        )
        column["capex"][:] = np.concatenate((placed.by_row(placed.capex), options.capex, ties.by_row(ties.capex)))
        column["totex"][:] = column["capex"] * factors.capital + opex * factors.upkeep
        column["cost"][:] = column["totex"]
        column["cost"][of_faults] += self.repair_cost * options.yearly_rate @ factors.discount
        column["devices"][of_placement] = self.placement.spending[:, OUTAGE_OBJECTIVES.index("devices")]
        column["device_capex"][of_placement] = column["capex"][of_placement]
        column["renewal_capex"][of_faults] = options.capex * is_renewal
        column["length_m"][of_faults] = options.length_m
        column["failures_left"][of_faults] = options.failures_left
        return table

    def measure(self, plans: Ints) -> Scores:
        values = np.tile(self.fixed_cost, (len(plans), 1))
        _add_spending(values, self.spending, self.first_row, plans)
        values[:, : len(OUTAGE_OBJECTIVES)] += self._outages(plans, self.sources)
        violation = self.placement.too_many_in_series(plans)
        if self._has_surplus_tasks:
            violation += self.problem.faults.options.surplus_tasks[self.problem.fault_rows(plans)].sum(axis=1)
        return Scores(values, violation)

    def _outages(self, plans: Ints, sources: FaultSources) -> Floats:
        """By plan, what the outages add to OUTAGE_OBJECTIVES."""
        layout = self.layout
        generators = None if self.linear else layout.generators
        totals = np.zeros((len(plans), *layout.factor_by_layer.shape[:2]))

        def work(part: slice) -> None:
            layers = layout.faults.layers._replace(loop_top=self.ties.fixed_loop_top.copy())
            temporary = layout.temporary._replace(rate=layout.temporary.rate.copy())
            zones = empty_zones(len(layout.segments), len(layout.fault_weight), len(temporary.layer_hours))
            network = layout.tree, layers, temporary, generators, layout.fault_weight, layout.at_risk_below
            _totals_as_changed(*network, sources, self.ties, plans[part], zones, totals[part])

        in_threads(work, len(plans), 0.05 * len(layout.segments))
        return self.placement.outage_objectives(totals)[:, : len(OUTAGE_OBJECTIVES)]

    def violations(self, plan: Ints) -> list[Violation]:
        return [self.as_set(breach) for breach in super().violations(plan)]

    def as_set(self, breach: Violation) -> Violation:
        """The failures left are capped here, where the user set a floor on those avoided."""
        least = self.problem.placement.settings.renewal.min_failures_avoided
        if breach.limit != "renewal.min_failures_avoided" or least is None:
            return breach
        return Violation(breach.limit, round(least + breach.allowed - breach.value, 9), least)

    def other_violations(self, plan: Ints) -> list[Violation]:
        faults = self.problem.faults
        rows = self.problem.fault_rows(plan)
        found = self.placement.other_violations(plan)
        for row in rows[faults.options.surplus_tasks[rows] > 0]:
            tasks = faults.plan_rows[row]
            allowed = len(tasks) - faults.options.surplus_tasks[row]
            found.append(Violation("maintenance.max_tasks_per_asset", len(tasks), allowed, tasks[0]["asset"]))
        return found

    def _split(self, time_budget: TimeBudget) -> Split:
        parts, shared = investment_parts(self.problem)
        return Split(
            evaluators=[InvestmentEvaluator(problem) for problem, _ in time_budget.in_time(parts)],
            decisions=[decisions for _, decisions in parts],
            is_shared=np.isin(np.arange(len(self.choices)), shared),
        )

    def yearly(self, plan: Ints) -> pd.DataFrame:
        """The course of failures, costs (not discounted) and indices."""
        problem = self.problem
        factors = problem.placement.present_value
        yearly_rate = problem.faults.options.yearly_rate
        plans = np.array([plan], dtype=np.int32)
        by_year = [
            self._outages(plans, self.sources._replace(rate=np.outer(rate, np.ones(self.sources.rate.shape[1]))))[0]
            for rate in yearly_rate.T
        ]
        outages = dict(zip(OUTAGE_OBJECTIVES, np.transpose(by_year), strict=True))
        failures = yearly_rate[problem.fault_rows(plan)].sum(axis=0) + self.fixed_rate
        return pd.DataFrame(
            {
                "year": np.arange(1, len(failures) + 1),
                "failures": failures,
                "capex": total(problem.catalogue.capex, plan) * factors.capital_charge,
                "opex": total(problem.catalogue.opex_per_year, plan) + self.repair_cost * failures,
                "outage_cost": outages["cost"] / factors.outage * factors.growth,
                "ens_kwh": outages["ens_kwh"] * factors.growth,
                "saidi": outages["saidi"],
                "saifi": outages["saifi"],
            }
        )


@lean
def _add_spending(values: Floats, spending: Floats, first_row: Ints, plans: Ints) -> None:
    for plan in range(len(plans)):
        for decision in range(len(first_row)):
            row = first_row[decision] + plans[plan, decision]
            for objective in range(spending.shape[1]):
                values[plan, objective] += spending[row, objective]


@kernel
def _totals_as_changed(
    tree: Tree,
    layers: Layers,
    temporary: TemporaryFaults,
    generators: Generators | None,
    fixed_weight: Floats,
    at_risk_below: Floats,
    sources: FaultSources,
    ties: OptionalTies,
    plans: Ints,
    zones: Zones,
    totals: Floats,
) -> None:
    """`outage_totals` for the network as each plan leaves it. Overwrites `layers.loop_top` and `temporary.rate`."""
    fixed_temporary_rate = temporary.rate.copy()
    for row in range(len(plans)):
        weight = fixed_weight.copy()
        for segment in range(len(fixed_temporary_rate)):
            temporary.rate[segment] = fixed_temporary_rate[segment]
        add_sources(weight, temporary.rate, sources, plans[row])
        if len(ties.decision) > 0:
            set_loop_tops(layers.loop_top, ties, plans[row])
        one = slice(row, row + 1)
        weight_below = sums_below(tree.parent, weight)
        outage_totals(tree, layers, temporary, generators, weight_below, at_risk_below, plans[one], zones, totals[one])
