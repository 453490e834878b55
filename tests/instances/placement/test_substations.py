import numpy as np
import pandas as pd
import pytest

import feederopt
from instances.placement.substations import priorities
from tests.support.editing import faults_of


def test_consistent_judgements_give_back_their_weights():
    weights = np.array([0.5, 0.3, 0.15, 0.05])
    found, ratio = priorities(weights[:, None] / weights)
    assert (found.tolist(), ratio) == (pytest.approx(weights), pytest.approx(0, abs=1e-12))


def test_consistency_ratio_of_three_judgements_equals_the_closed_form():
    a, b, c = 2, 9, 3
    eigenvalue = 1 + (a * c / b) ** (1 / 3) + (b / a / c) ** (1 / 3)
    _, ratio = priorities(np.array([[1, a, b], [1 / a, 1, c], [1 / b, 1 / c, 1]]))
    assert ratio == pytest.approx((eigenvalue - 3) / 2 / 0.58)


def test_rtus_are_placed_by_weights_from_the_hierarchy():
    tables = feederopt.load("morocco-55").tables
    scored = {"substations": tables["substations"].drop(columns="weight")}
    case = feederopt.load(
        "morocco-55", {"placement": {"objective": "unrestored_weight", "max_devices": 1}}, tables=scored
    )
    best = feederopt.solve("placement", case)
    assert best.details["criteria_weights"]["consistency_ratio"].iloc[0] < 0.1
    weight = best.details["substation_weights"].set_index("id")["weight"]
    branches = tables["branches"].set_index("to")

    def below(node, top):
        return node == top or (node != "SP" and below(branches["from"][node], top))

    def unrestored(rtu):
        """A fault darkens the substations on its own side of the RTU, and the laterals behind it."""
        side = {
            n: next((c for c in branches.index[branches["from"] == rtu] if below(n, c)), "up" if n != rtu else rtu)
            for n in branches.index
        }
        tied = {side["N23"], rtu} if below("N23", rtu) else set()
        rate_up = sum(rate for n, rate in branches["failure_rate"].items() if side[n] in ("up", rtu))
        dark_up = sum(w for n, w in weight.items() if side[n] == "up" or not tied)
        down = sum(
            rate * weight[[m for m in weight.index if side[m] == side[n]]].sum()
            for n, rate in branches["failure_rate"].items()
            if side[n] not in ("up", rtu)
        )
        return (rate_up * dark_up + down) / branches["failure_rate"].sum()

    assert best.objective == pytest.approx(min(map(unrestored, weight.index)))
    missing = pd.DataFrame(
        [("load", "distance", 2), ("load", "load_type", 3)], columns=["criterion", "over", "importance"]
    )
    assert "does not compare" in str(
        faults_of(feederopt.solve, "placement", feederopt.load(case, tables={"criteria": missing}))
    )
