import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import feederopt
from tests.support.editing import faults_of


def case_of(rows, **settings):
    return feederopt.load("renewal-morocco", settings, tables={"renewal_options": pd.DataFrame(rows)})


def cable(**cells):
    return {"section": "A", "length_m": 0, "alpha_days": 3000, "beta": 2.5, "age_years": 10} | cells


@pytest.mark.parametrize("q", [1, 0.4])
def test_given_parameters_forecast_what_a_day_by_day_simulation_does(q):
    random = np.random.default_rng(0)
    virtual_age, failures = np.full(3000, q * 3652.5), np.zeros(3000)
    for day in 3652.5 + np.arange(0, 8 * 365.25, 2):
        fails = random.random(3000) < 2 * 2.5 / 3000 * (virtual_age / 3000) ** 1.5
        virtual_age = np.where(fails, q * day, virtual_age + 2)
        failures += fails
    (found,) = feederopt.fit(case_of([cable()], fit={"q": q, "forecast_years": 8})).sections.itertuples()
    assert found.expected_failures == pytest.approx(failures.mean(), rel=0.05)
    assert [found.expected_low, found.expected_high] == pytest.approx(np.quantile(failures, [0.025, 0.975]), abs=1)


@pytest.mark.parametrize(("level", "share"), [("low", 0.025), ("high", 0.975)])
def test_plans_under_the_low_and_high_forecasts_are_the_best_for_those_figures(level, share):
    table = feederopt.load("renewal-morocco").tables["renewal_options"].head(13)
    table.loc[table["section"] == "S3", f"expected_{level}"] = np.nan
    table["figure"] = table[f"expected_{level}"].fillna(pd.Series(stats.poisson.ppf(share, table["expected_failures"])))
    sections = [own[["length_m", "figure"]].to_numpy() for _, own in table.groupby("section")]
    totals = np.array([sum(plan) for plan in itertools.product(*sections)])
    case = case_of(table.drop(columns="figure"), renewal={"forecast": level, "budget_m": 800})
    assert feederopt.solve("renewal", case).objective == totals[0, 1] - totals[totals[:, 0] <= 800, 1].min()


@pytest.mark.parametrize(("pooling", "level"), [(True, "high"), (False, "low")])
def test_derived_options_start_from_that_end_of_the_fits_range(pooling, level):
    case = feederopt.load("morocco-55", {"fit": {"pooling": pooling, "runs": 50}, "renewal.forecast": level})
    before = feederopt.evaluate(case, study="renewal", plan=[]).details["renewals"]["failures_before"]
    np.testing.assert_allclose(before, feederopt.fit(case).sections[f"expected_{level}"], atol=1e-6)


@pytest.mark.parametrize(
    ("cells", "column", "message"),
    [
        ({"alpha_days": None, "beta": None}, "expected_failures", "or else alpha_days"),
        ({"age_years": None}, "age_years", "is needed"),
        ({"alpha_days": 8.2}, "alpha_days", "is it in days?"),
        ({"expected_failures": 5, "expected_low": 6}, "expected_low", "is above"),
    ],
)
def test_a_row_that_cannot_be_forecast_is_named(cells, column, message):
    (fault,) = faults_of(feederopt.solve, "renewal", case_of([cable(expected_failures=9), cable(length_m=50, **cells)]))
    assert (fault.row, fault.column) == (3, column)
    assert message in fault.message
