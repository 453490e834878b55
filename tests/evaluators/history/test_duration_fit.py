import numpy as np
import pandas as pd
import pytest
from scipy import stats

import feederopt
from evaluators.history import duration_fit
from evaluators.history.duration_fit import Fitted, shares_below

TRUTHS = {
    "exponential": stats.expon(scale=3),
    "weibull": stats.weibull_min(2.5, scale=3),
    "gamma": stats.gamma(0.5),
    "lognormal": stats.lognorm(0.6),
    "normal": stats.truncnorm(-1, np.inf, loc=2, scale=2),
    "beta": stats.beta(1.2, 0.9, scale=4),
}


def with_records(**hours_by_stage):
    rows = [{"stage": stage, "duration_hours": one} for stage, hours in hours_by_stage.items() for one in hours]
    return feederopt.load("billinton-fuses", tables={"recorded_durations": pd.DataFrame(rows)})


@pytest.mark.parametrize("family", TRUTHS)
def test_each_family_is_recovered_from_its_own_draws(family, monkeypatch):
    monkeypatch.setattr(duration_fit, "FAMILIES", (family,))
    monkeypatch.setattr(duration_fit, "MOST_TESTED", 50)
    hours = TRUTHS[family].rvs(20_000, random_state=0)
    (test,) = duration_fit.tested_fits(hours, np.random.default_rng(0))
    assert test.fitted.mean_hours == pytest.approx(hours.mean())
    np.testing.assert_allclose(shares_below(test.fitted, hours), TRUTHS[family].cdf(hours), atol=0.01)


@pytest.mark.parametrize("step_hours", [1e-9, 0.5])
def test_true_fits_are_rejected_one_time_in_ten_even_when_rounded(step_hours, monkeypatch):
    monkeypatch.setattr(duration_fit, "FAMILIES", ("gamma",))
    monkeypatch.setattr(duration_fit, "_SAMPLES", 39)
    random = np.random.default_rng(0)
    samples = np.round(random.gamma(2, 1, (120, 80)) / step_hours) * step_hours
    tests = [duration_fit.tested_fits(hours, random)[0] for hours in samples]
    assert 0.05 <= np.mean([test.p_value <= 0.1 for test in tests]) <= 0.16
    by_the_printed_tables = np.mean(stats.kstwo.sf([test.distance for test in tests], 80) <= 0.1)
    assert not 0.05 <= by_the_printed_tables <= 0.16
    plain = stats.kstest(samples[0], lambda hours: shares_below(Fitted(*tests[0].fitted), hours))
    assert tests[0].distance == pytest.approx(plain.statistic)


def test_the_fitted_table_serves_monte_carlo_and_doubts_are_told(cli, tmp_path):
    random = np.random.default_rng(0)
    repair = random.lognormal(1.5, 1, 200)
    two_kinds = np.append(random.normal(1, 0.05, 30), random.normal(5, 0.05, 30))
    case = with_records(repair=repair, transfer=two_kinds, waiting=[1, 3], restoring=[0.5] * 9)
    feederopt.write_case(case, tmp_path / "case")
    cli("fit-durations", tmp_path / "case", "--out", tmp_path / "fit")
    fit = feederopt.read_result(tmp_path / "fit")
    found = dict(zip(fit.durations["stage"], fit.durations["distribution"], strict=True))
    assert [found[stage] for stage in ("repair", "waiting", "restoring")] == ["lognormal", "fixed", "fixed"]
    assert [warning.message.split(",")[0] for warning in fit.warnings] == [
        "transfer: no distribution passes the test",
        "waiting: a fit needs 8 records",
    ]
    (tmp_path / "fit" / "durations.csv").rename(tmp_path / "case" / "durations.csv")
    simulated = feederopt.evaluate(tmp_path / "case", "montecarlo", years=20_000).system
    branches = case.tables["branches"].assign(repair_hours=repair.mean() + 2 + 0.5)
    expected = feederopt.evaluate(feederopt.load(case, tables={"branches": branches})).system
    assert simulated["saidi"] == pytest.approx(expected["saidi"], rel=0.03)
