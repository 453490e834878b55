"""One plan in detail: the indices, each load's figures, and each branch's share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evaluators.network.outages import exposure
from evaluators.network.time_layers import Quantity
from evaluators.placement.evaluator import OBJECTIVES, PlacementEvaluator, plan_islands
from instances.arrays import HOURS_PER_YEAR, Floats, Ints
from instances.placement.parts import feeder_heads
from instances.placement.problem import PlacementProblem


@dataclass(frozen=True)
class LoadFigures:
    """Yearly means by load, however they were found."""

    sustained: Floats
    interruptions: Floats
    sustained_hours: Floats
    hours: Floats
    customer_loss: Floats


def system_indices(problem: PlacementProblem, totals: Floats) -> dict[str, float]:
    """`totals` are SAIFI, SAIDI, MAIFI, ENS and the customers' loss."""
    saifi, saidi, maifi, ens_kwh, customer_loss = totals.tolist()
    losses = {
        "customer_loss": customer_loss,
        "operator_loss": ens_kwh * problem.outage_costs.operator_per_kwh,
        "society_loss": ens_kwh * problem.outage_costs.society_per_kwh,
    }
    return {
        "saifi": saifi,
        "saidi": saidi,
        "caidi": saidi / saifi if saifi else 0.0,
        "asai": 1 - saidi / HOURS_PER_YEAR,
        "maifi": maifi,
        "ens_kwh": ens_kwh,
        "aens_kwh": ens_kwh / float(problem.customers),
        "outage_cost": sum(losses.values()),
        **losses,
        "iear": sum(losses.values()) / ens_kwh if ens_kwh else 0.0,
    }


def system_totals(problem: PlacementProblem, figures: LoadFigures) -> Floats:
    loads = problem.network.loads
    by_customer = np.array([figures.sustained, figures.sustained_hours, _momentary(figures)]) @ loads.customers
    return np.array([*by_customer / problem.customers, loads.ens_kw @ figures.hours, figures.customer_loss.sum()])


def _momentary(figures: LoadFigures) -> Floats:
    rate = figures.interruptions - figures.sustained
    return np.where(rate > 1e-12 * figures.interruptions, rate, 0.0)


def load_table(problem: PlacementProblem, figures: LoadFigures) -> pd.DataFrame:
    loads, outage_costs = problem.network.loads, problem.outage_costs
    ens_kwh = loads.ens_kw * figures.hours
    return pd.DataFrame(
        {
            "id": loads.ids,
            "failure_rate": figures.sustained,
            "outage_hours": figures.sustained_hours,
            "ens_kwh": ens_kwh,
            "momentary_rate": _momentary(figures),
            "outage_cost": figures.customer_loss
            + ens_kwh * (outage_costs.operator_per_kwh + outage_costs.society_per_kwh),
        }
    )


class Assessment:
    def __init__(self, problem: PlacementProblem, plan: Ints, markov: bool) -> None:
        self.problem, self.plan = problem, np.asarray(plan, dtype=np.int32)
        self.evaluator = PlacementEvaluator(problem, markov, tuple(Quantity))
        self.zones, self.count = self.evaluator.zones(self.plan)
        layout, loads, outage_costs = self.evaluator.layout, problem.network.loads, problem.outage_costs
        zone = self.zones.of_segment[layout.segments.of_point[loads.point]]
        self.quantities = (self.zones.out[: self.count] @ layout.faults.yields)[zone].T
        hours = self.quantities[Quantity.HOURS]
        damage = self.quantities[len(Quantity) + outage_costs.curve, np.arange(len(zone))]
        per_kw = np.where(outage_costs.curve < 0, hours * outage_costs.customer_per_kwh, damage)
        self.figures = LoadFigures(
            self.quantities[Quantity.SUSTAINED],
            self.quantities[Quantity.INTERRUPTIONS],
            self.quantities[Quantity.SUSTAINED_HOURS],
            hours,
            per_kw * loads.ens_kw * outage_costs.mean_time_factor,
        )

    def system(self) -> dict[str, float]:
        return system_indices(self.problem, system_totals(self.problem, self.figures))

    def loads(self) -> pd.DataFrame:
        """With Zemīte's split of the elements that interrupt each load, by number and by failure rate."""
        table = load_table(self.problem, self.figures)
        for unit, parts in {
            "elements": (Quantity.ELEMENTS, Quantity.ELEMENTS_NOT_FROM_SOURCE, Quantity.ELEMENTS_UNRESERVED),
            "rate": (Quantity.INTERRUPTIONS, Quantity.RATE_NOT_FROM_SOURCE, Quantity.RATE_UNRESERVED),
        }.items():
            every, not_from_source, unreserved = self.quantities[list(parts)]
            table[f"unreserved_{unit}"] = unreserved.round(10)
            table[f"reserved_{unit}"] = (not_from_source - unreserved).round(10) + 0.0
            table[f"auxiliary_{unit}"] = (every - not_from_source).round(10) + 0.0
        return table

    def branches(self) -> pd.DataFrame:
        """What each branch's faults add to SAIDI and ENS, worst first. First order, even for Markov."""
        if self.evaluator.markov:
            return Assessment(self.problem, self.plan, markov=False).branches()
        network, layout, zones = self.problem.network, self.evaluator.layout, self.zones
        p_island = (
            plan_islands(layout.generators, self.plan, zones.head[: self.count])
            if self.problem.generators
            else np.zeros(0)
        )
        zone = zones.of_segment[layout.segments.of_point[network.body]]
        table = pd.DataFrame({"id": network.branch_ids, "failure_rate": network.failure_rate})
        system = self.system()
        for name in ("saidi", "ens_kwh"):
            caused = np.zeros(len(zone))
            for k, stake in enumerate(layout.worth[:-1, :, OBJECTIVES.index(name)] @ layout.demand):
                if stake.any():
                    demand = np.bincount(zones.of_segment, stake, self.count)
                    exposed = exposure(zones, self.count, layout.faults.layers, k, demand, p_island)
                    caused += layout.faults.branch_weight[:, k] * exposed[zone]
            table[name] = caused
            table[f"{name.removesuffix('_kwh')}_share"] = caused / (system[name] or 1.0)
        return table.sort_values("ens_kwh", ascending=False, kind="stable", ignore_index=True)


def feeder_table(problem: PlacementProblem, loads: pd.DataFrame) -> pd.DataFrame:
    """The feeders, named after their first branch, with the most ENS first."""
    network = problem.network
    heads = feeder_heads(network)
    customers = network.loads.customers

    def total(amounts: Floats) -> Floats:
        return network.below(network.loads.point, np.asarray(amounts, dtype=float))[heads]

    served, name = total(customers), dict(zip(network.body.tolist(), network.branch_ids, strict=True))
    table = {
        "feeder": [name[head] for head in heads.tolist()],
        "branches": (network.stop[heads] - heads) // 2,
        "customers": served.round().astype(int),
        "saifi": total(customers * loads["failure_rate"]) / np.maximum(served, 1),
        "saidi": total(customers * loads["outage_hours"]) / np.maximum(served, 1),
        "ens_kwh": total(loads["ens_kwh"]),
    }
    return pd.DataFrame(table).sort_values("ens_kwh", ascending=False, kind="stable", ignore_index=True)
