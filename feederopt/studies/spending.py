"""Tables that explain where a plan's money goes, for placement and investment alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from evaluators.placement.build_order import build_order
from evaluators.placement.split import NetworkEvaluator, Split
from feederopt.studies.base import Study
from instances.arrays import Floats, Ints
from instances.network.feeders import feeder_heads
from instances.network.model import OUTSIDE
from instances.offers import Catalogue
from instances.placement.problem import PlacementProblem

_KINDS = ("device", "generator", "tie", "measure", "renewal", "maintenance")
_ABOVE_THE_FEEDERS = "(substation)"


class Purchases(NamedTuple):
    """By purchase, in the order of their decisions."""

    decisions: Ints
    kind: list[str]
    capex: Floats
    opex_per_year: Floats
    totex: Floats


def spending_tables(
    study: Study, sites: PlacementProblem, catalogue: Catalogue, points_of: Callable[[int, int], Ints], plan: Ints
) -> dict[str, pd.DataFrame]:
    decisions = np.flatnonzero(plan)
    capex = catalogue.capex[decisions, plan[decisions]]
    opex_per_year = catalogue.opex_per_year[decisions, plan[decisions]]
    totex = capex * sites.present_value.capital + opex_per_year * sites.present_value.upkeep
    bought = Purchases(decisions, [catalogue.kind_of(each) for each in decisions.tolist()], capex, opex_per_year, totex)
    return {
        "build_order": _build_order_table(study, sites, plan, bought),
        "spending_by_kind": _by_kind(bought),
        "spending_by_feeder": _by_feeder(sites, bought, [points_of(each, plan[each]) for each in decisions.tolist()]),
    }


def _build_order_table(study: Study, sites: PlacementProblem, plan: Ints, bought: Purchases) -> pd.DataFrame:
    evaluator = study.evaluator
    assert isinstance(evaluator, NetworkEvaluator)
    is_one_piece = sites.substations is not None or not plan.any()
    split = Split([evaluator], [np.arange(len(plan))], np.zeros(len(plan), bool)) if is_one_piece else evaluator.split
    order = build_order(evaluator, split, plan, study.objective, bought.totex, 1 / study.plans_to_explain)
    # An asset's tasks, and a substation's branch ends, are one purchase. Its first row names it.
    rows = [study.option_rows(decision, plan[decision])[0] for decision in order.decisions.tolist()]
    table = study.table_of(rows).drop(columns=["month", "level"], errors="ignore")
    purchase = np.searchsorted(bought.decisions, order.decisions)
    after = {
        name: order.values_after[:, evaluator.objectives.index(name)] for name in ("saidi", "saifi", "ens_kwh", "cost")
    }
    return table.assign(
        capex=bought.capex[purchase], totex=bought.totex[purchase], **after, loss_if_dropped=order.loss_if_dropped
    )


def _by_kind(bought: Purchases) -> pd.DataFrame:
    table = pd.DataFrame(bought._asdict()).assign(purchases=1)
    sums = table.groupby("kind")[["purchases", "capex", "opex_per_year", "totex"]].sum()
    return sums.loc[[kind for kind in _KINDS if kind in sums.index]].reset_index()


def _by_feeder(sites: PlacementProblem, bought: Purchases, points: list[Ints]) -> pd.DataFrame:
    """The feeders that get anything, the dearest first. A tie between two feeders counts half for each."""
    network = sites.network
    branch_at = dict(zip(network.body.tolist(), network.branch_ids, strict=True))
    feeder_at = np.full(len(network.parent), _ABOVE_THE_FEEDERS, dtype=object)
    for head in feeder_heads(network).tolist():
        feeder_at[head : network.stop[head]] = branch_at[head]
    inside = [own[own != OUTSIDE] for own in points]
    counts = np.array([len(own) for own in inside], dtype=np.int64)
    table = pd.DataFrame({"feeder": feeder_at[np.concatenate([np.zeros(0, np.int64), *inside])]})
    for name in ("capex", "opex_per_year", "totex"):
        table[name] = np.repeat(getattr(bought, name) / counts, counts)
    for kind in _KINDS:
        if kind in bought.kind:
            table[f"{kind}_totex"] = table["totex"] * np.repeat(np.array(bought.kind) == kind, counts)
    sums = table.groupby("feeder", sort=False).sum()
    return sums.sort_values("totex", ascending=False, kind="stable").reset_index()
