import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import feederopt
from evaluators.network.cemi import poisson_cemi
from instances.reading.case import make_case
from tests.support.networks import protection_case


@pytest.mark.parametrize("rate", [0, 1e-6, 0.3, 1.99, 2, 9, 80, 5000])
def test_one_load_has_the_tail_of_a_poisson_distribution(rate):
    cemi = poisson_cemi(np.array([float(rate)]), np.array([7]))
    np.testing.assert_allclose(cemi, poisson.sf(np.arange(10), rate), rtol=1e-9)


@pytest.mark.parametrize("method", ["analytic", "markov", "montecarlo"])
def test_two_feeders_match_the_closed_form(method):
    """The temporary faults are momentary, and so do not count."""
    branches = pd.DataFrame({"id": ["A", "B"], "from": "S", "to": ["A", "B"], "failure_rate": [1, 8]})
    tables = {
        "branches": branches.assign(device="breaker", repair_hours=0.1, temporary_rate=3),
        "loads": pd.DataFrame({"id": ["A", "B"], "node": ["A", "B"], "customers": [30, 10], "average_kw": 1}),
    }
    result = feederopt.evaluate(make_case({"sources": ["S"]}, tables), method)
    table = result.details["cemi"]
    rare, frequent = poisson.sf(table["n"] - 1, 1), poisson.sf(table["n"] - 1, 8)
    errors = table.get("standard_error", 0)
    assert (abs(table["cemi"] - 0.75 * rare - 0.25 * frequent) <= 4 * errors + 1e-12).all()
    assert [result.system["cemi_3"], result.system["cemi_5"]] == table["cemi"][[2, 4]].tolist()
    if method == "montecarlo":
        variance = 0.75**2 * rare * (1 - rare) + 0.25**2 * frequent * (1 - frequent)
        np.testing.assert_allclose(errors, np.sqrt(variance / result.years), rtol=0.05)
        assert result.standard_error["cemi_3"] == errors[2]


@pytest.mark.parametrize("seed", range(10))
def test_counting_agrees_with_poisson(seed):
    case = protection_case(seed, branches=12)
    exact = feederopt.evaluate(case)
    counted = feederopt.evaluate(case, "montecarlo", years=30_000).details["cemi"]
    overlap = 2 * exact.loads["outage_hours"].max() / 8760
    expected = exact.details["cemi"]["cemi"]
    allowed = 4 * counted["standard_error"] + overlap * counted["n"] * expected + 1e-4
    assert (abs(counted["cemi"] - expected) <= allowed).all()


def test_the_counted_shares_add_up_to_saifi():
    result = feederopt.evaluate("rbts2", "montecarlo", years=60_000)
    assert result.details["cemi"]["cemi"].sum() == pytest.approx(result.system["saifi"], rel=1e-9)


def test_the_terminal_and_the_report_show_it(cli, tmp_path):
    assert "CEMI-3" in cli("evaluate", "billinton-fuses", "--out", tmp_path / "out").out
    assert "CEMI-5" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "out" / "cemi.csv")["n"].tolist() == list(range(1, 11))
