from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.renewal.options import build_renewal
from evaluators.renewal.section_fit import by_gradient, fit_process, forecast
from evaluators.renewal.weibull import log_likelihood, simulate_failures
from heuristics.failure_fit import by_genetic_algorithm
from instances.reading.case import make_case
from instances.renewal.failure_records import History
from instances.schema.renewal import Fit
from tests.support.editing import faults_of, places


def simulated(rng, alpha, beta, q, end, start=0.0):
    ages, age = [], 0.0
    while (age := age + alpha * ((q * age / alpha) ** beta - np.log(rng.random())) ** (1 / beta) - q * age) < end:
        ages.append(age)
    ages = np.array([age for age in ages if age > start])
    return History("S", 100.0, datetime(2000, 1, 1), start, end, ages, np.full(len(ages), np.nan))


def records(failures, **sections):
    table = pd.DataFrame({"id": list(failures), "length_m": 400, "installed": "2000-01-01"} | sections)
    rows = [
        (name, *(day if isinstance(day, tuple) else (day, None))) for name, days in failures.items() for day in days
    ]
    tables = {"sections": table, "failures": pd.DataFrame(rows, columns=["section", "date", "position_m"])}
    return make_case({"fit.observed_until": "2019-12-31"}, tables)


def test_at_q_1_the_fit_and_the_forecast_are_the_power_laws():
    history = simulated(np.random.default_rng(0), 3000, 3.5, 1, 8000.0)
    count, process = len(history.failure_days), fit_process(history, Fit())
    beta = count / np.log(8000 / history.failure_days).sum()
    assert (process.beta, process.alpha_days) == pytest.approx((beta, 8000 / count ** (1 / beta)), rel=1e-9)
    edges = 8000 + 365.25 * np.arange(11)
    expected = np.diff((edges / process.alpha_days) ** beta)
    np.testing.assert_allclose(forecast(history, process, Fit(forecast_years=10), 0).yearly, expected, rtol=0.03)
    event_by_event = simulate_failures(process.alpha_days, beta, 1 - 1e-12, 7900.0, edges, 2000, 0)
    np.testing.assert_allclose(event_by_event.mean(axis=0), expected, rtol=0.03)


def test_the_likelihood_is_the_product_of_conditional_densities():
    ages, (alpha, beta, q), total, last = np.array([900.0, 1500, 1600]), (700.0, 2.2, 0.4), 0, 500
    for age in [*ages, 2000]:
        start, stop = q * last, q * last + age - last
        total += (
            (start / alpha) ** beta
            - (stop / alpha) ** beta
            + (age < 2000) * np.log(beta / alpha * (stop / alpha) ** (beta - 1))
        )
        last = age
    assert log_likelihood(ages, 500.0, 2000.0, alpha, beta, q) == pytest.approx(total)


def test_the_forecast_matches_plain_simulation_for_imperfect_repair():
    rng = np.random.default_rng(1)
    plain = np.mean([len(simulated(rng, 500, 2.5, 0.3, 3000).failure_days) for _ in range(1500)])
    assert simulate_failures(500.0, 2.5, 0.3, 0.0, np.array([0, 3000.0]), 4000, 0).mean() == pytest.approx(
        plain, rel=0.02
    )


@pytest.mark.parametrize(
    ("q", "free", "start"), [(1, False, 0.0), (1, False, 4000.0), (0.3, False, 0.0), (0.05, True, 0.0)]
)
def test_fits_recover_the_parameters_and_the_intervals_cover_them(q, free, start):
    rng, alpha, beta = np.random.default_rng(2), 2000 if q == 1 else 500, 3.0
    fits = [fit_process(simulated(rng, alpha, beta, q, 8000.0, start), Fit(q=q, fit_q=free)) for _ in range(300)]
    assert np.median([fit.beta for fit in fits]) == pytest.approx(beta, rel=0.1)
    assert np.median([fit.alpha_days for fit in fits]) == pytest.approx(alpha, rel=0.1)
    for truth, name in ((alpha, "alpha"), (beta, "beta"), (q, "q"))[: 2 + free]:
        covered = np.mean([low <= truth <= high for fit in fits for low, high in [getattr(fit, f"{name}_range")]])
        assert 0.89 <= covered <= 0.995, name


@pytest.mark.parametrize("q", [1.0, None])
def test_the_genetic_algorithm_finds_the_same_maximum(q):
    history = simulated(np.random.default_rng(3), 600, 2.5, 0.2, 8000.0)
    ga, gradient = (
        log_likelihood(history.failure_days, 0.0, 8000.0, *fit(history, q))
        for fit in (by_genetic_algorithm, by_gradient)
    )
    assert gradient - 1e-3 <= ga <= gradient + 1e-6


@pytest.mark.parametrize("overrides", [{}, {"fit.fit_q": True}, {"fit.method": "ga"}])
@pytest.mark.parametrize("pooling", [False, True])
def test_awkward_records_get_an_answer_or_a_stated_fallback(overrides, pooling):
    ordinary = ["2005-03-01", "2011-06-09", "2014-01-20", "2016-08-02", "2018-02-11", "2019-05-30"]
    failures = {
        "none": [],
        "one": ["2010-05-05"],
        "one day": ["2015-07-07"] * 5,
        "last day": ["2019-12-31"] * 4,
        "first day": ["2000-01-01"] * 3,
        "sorted": ordinary,
        "unsorted": ordinary[::-1],
    }
    table = feederopt.fit(feederopt.load(records(failures), overrides | {"fit.pooling": pooling})).sections
    table = table.set_index("section")
    assert np.isfinite(table.drop(columns="note").to_numpy(float)).all()
    assert table["beta"]["sorted"] == table["beta"]["unsorted"] > 1
    if pooling and "fit.fit_q" not in overrides:
        assert table["note"][["none", "one"]].str.contains("too few failures").all()
        return
    assert table["note"][["none", "one", "last day"]].str.contains("constant rate").all()
    assert table["expected_failures"]["one"] == pytest.approx(1.5, rel=0.1)


def test_late_dates_and_far_positions_are_input_errors():
    case = records({"A": [("2020-01-01", 10), ("2010-01-01", 401), ("1999-12-31", 0)]})
    assert places(faults_of(feederopt.fit, case)) == {
        ("failures", 2, "date", "A"),
        ("failures", 3, "position_m", "A"),
        ("failures", 4, "date", "A"),
    }


@pytest.mark.parametrize("pooling", [False, True])
def test_options_renew_the_worst_segments_first(pooling):
    days = pd.date_range("2008-01-01", "2019-12-01", periods=12).strftime("%Y-%m-%d")
    case = records(
        {"A": list(zip(days, [120, 130, 310, 110, 140, 320, 105, 20, 149, 330, 125, 135], strict=True)), "B": []}
    )
    case = feederopt.load(case, {"fit.pooling": pooling})
    struck, sound = build_renewal(case).offers
    assert struck.stretches == (
        "",
        "100 to 150",
        "100 to 150, 300 to 350",
        "0 to 50, 100 to 150, 300 to 350",
        "0 to 400",
    )
    assert struck.length_m.tolist() == [0, 50, 100, 150, 400]
    assert (np.diff(struck.yearly_failures.sum(axis=1)) < 0).all()
    assert struck.yearly_failures[0].sum() == pytest.approx(feederopt.fit(case).sections["expected_failures"][0])
    assert sound.length_m.tolist() == [0, 400]
