import pandas as pd
import pytest

import feederopt
from tests.support.editing import faults_of, places


def starting_rates(**tables):
    case = feederopt.load("maintenance-small")
    assets = case.tables["assets"].assign(failure_rate=1, **tables.pop("columns"))
    score = feederopt.evaluate(feederopt.load(case, tables={"assets": assets} | tables), study="maintenance")
    return score.details["asset_rates"]["starting_rate"].tolist()


def test_fuzzy_inference_gives_the_centroids_of_the_built_in_sets():
    assert starting_rates(columns={"condition": [1, 0, None]}) == pytest.approx([0.6, 1.6, 1], abs=1e-4)
    young, middle, old = starting_rates(columns={"age_years": [5, 15, 25], "life_years": 30})
    assert young < middle < old


def test_the_rule_base_can_be_replaced():
    sets = pd.DataFrame(
        [("condition", "any", 0, 0.5, 1), ("factor", "skewed", 1, 1, 4)],
        columns=["variable", "term", "left", "peak", "right"],
    )
    rules = pd.DataFrame([{"condition": "any", "factor": "skewed"}])
    assert starting_rates(columns={"condition": 0.5}, fuzzy_sets=sets, fuzzy_rules=rules) == pytest.approx(
        [2] * 3, abs=2e-3
    )
    assert places(faults_of(starting_rates, columns={"condition": 0.5}, fuzzy_rules=rules)) >= {
        ("fuzzy_rules", 2, "condition", None)
    }
