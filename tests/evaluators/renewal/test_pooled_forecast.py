import numpy as np
import pandas as pd
import pytest

import feederopt
from benchmarks.fleets import Design, scores, synthetic_fleet
from evaluators.renewal.options import build_renewal
from instances.reading.case import make_case

SEPARATE = {"fit.pooling": False}


def watched(failures, installed="1985-01-01", observed_from="2015-01-01", **columns):
    sections = pd.DataFrame({"id": list(failures), "installed": installed, "observed_from": observed_from} | columns)
    rows = pd.DataFrame([(name, day) for name in failures for day in failures[name]], columns=["section", "date"])
    return make_case({"fit.observed_until": "2020-12-31"}, {"sections": sections, "failures": rows})


def late_records():
    return watched({"A": ["2016-09-14", "2018-02-01", "2019-05-20", "2020-03-01"]}, length_m=400)


def clean_sections():
    return watched({"s0": ["2018-06-01"]} | {f"s{n}": [] for n in range(1, 20)}, "1990-01-01", "2016-01-01")


def fleet_of(result):
    return result.details["fleet"].set_index("parameter")


def test_four_late_failures_forecast_about_their_own_rate_with_a_wide_range(caplog):
    row = feederopt.fit(late_records()).sections.iloc[0]
    assert row["expected_failures"] == pytest.approx(20, rel=0.1)
    assert (row["expected_low"] < 8, 50 < row["expected_high"] < 150) == (True, True)
    assert (row["note"], caplog.text) == ("", "")


def test_clean_sections_forecast_the_fleets_own_rate():
    expected = feederopt.fit(clean_sections()).sections["expected_failures"]
    assert expected.sum() == pytest.approx(6, rel=0.05)
    assert expected[0] > expected[1] == expected[19] > 0


def test_a_burst_on_one_day_sets_no_steep_trend():
    row = feederopt.fit(watched({"A": ["2020-12-31"] * 20}, observed_from="1985-01-01")).sections.iloc[0]
    assert row["beta"] < 1.5
    assert "too few failures" in row["note"]


def test_a_wild_pooled_forecast_is_flagged_too(caplog):
    days = pd.date_range("2020-11-01", periods=40).strftime("%Y-%m-%d")
    assert "wild forecast" in feederopt.fit(watched({"A": days}, "2010-01-01", "2010-01-01")).sections["note"][0]
    assert "Wild forecast" in caplog.text


def test_a_fleet_with_no_failure_assumes_half_of_one_in_all():
    table = feederopt.fit(watched({name: [] for name in "ABCDEFGH"})).sections
    assert table["expected_failures"].sum() == pytest.approx(0.5 * 30 / 6, rel=0.05)


@pytest.mark.parametrize("settings", [SEPARATE, {"fit.q": 0.9}, {"fit.fit_q": True}])
def test_a_wild_separate_fit_is_kept_and_flagged(settings, caplog):
    case = feederopt.load(late_records(), settings)
    result = feederopt.fit(case)
    assert result.sections["expected_failures"][0] > 200
    assert "wild forecast" in result.sections["note"][0]
    assert "fleet" not in result.details
    build_renewal(case)
    assert [(log.name, "A (" in log.message) for log in caplog.records if "Wild" in log.message] == [
        ("feederopt", True)
    ] * 2


def test_separate_fits_of_clean_sections_are_flagged_in_total(caplog):
    table = feederopt.fit(feederopt.load(clean_sections(), SEPARATE)).sections
    assert table["expected_failures"].sum() == pytest.approx(63, rel=0.02)
    assert "19 sections with no failure" in caplog.text


@pytest.mark.parametrize("beta", [1, 2])
def test_a_fleets_forecasts_sum_to_the_truth_and_the_ranges_cover_it(beta):
    ratios, counts_covered, means_covered, _ = np.array([scores(Design(beta=beta), seed) for seed in range(3)]).T
    np.testing.assert_allclose(ratios, 1, atol=0.2)
    assert 0.93 <= counts_covered.mean() <= 0.98
    assert 0.93 <= means_covered.mean() <= 0.995


def test_the_fleets_parameters_are_recovered():
    design = Design(400, beta=2.5, beta_spread=0.25, ages=(20, 25), watched_years=25, failures=6, weight_shape=3)
    fleet = fleet_of(feederopt.fit(feederopt.load(synthetic_fleet(design, 0)[0], {"fit.runs": 200})))
    assert fleet["value"][["beta", "beta_spread", "weight_shape"]].tolist() == pytest.approx([2.5, 0.25, 3], rel=0.25)
    assert ((fleet["low"] <= fleet["value"]) & (fleet["value"] <= fleet["high"])).all()


def test_long_full_histories_keep_their_fit(caplog):
    pooled = feederopt.fit("morocco-55").sections
    separate = feederopt.fit(feederopt.load("morocco-55", SEPARATE)).sections
    np.testing.assert_allclose(pooled["beta"], separate["beta"], rtol=0.04)
    np.testing.assert_allclose(pooled["expected_failures"], separate["expected_failures"], rtol=0.11)
    assert "Wild" not in caplog.text


def test_a_long_history_keeps_its_trend_in_a_fleet_with_none():
    tables = synthetic_fleet(Design(100, beta=1), 0)[0].tables
    days = np.datetime64("1999-01-01") + (8030 * np.linspace(0.02, 0.98, 25) ** (1 / 4)).astype(int)
    added = {
        "sections": pd.DataFrame({"id": ["long"], "length_m": 400, "installed": pd.Timestamp("1999-01-01")}),
        "failures": pd.DataFrame({"section": "long", "date": pd.to_datetime(days)}),
    }
    tables = {name: pd.concat([tables[name], rows], ignore_index=True) for name, rows in added.items()}
    betas = feederopt.fit(make_case({"fit.observed_until": "2020-12-31"}, tables)).sections["beta"]
    assert betas.iloc[-1] == pytest.approx(4, rel=0.1)
    assert betas.iloc[:-1].max() < 2


def test_a_section_with_no_length_counts_as_one_of_the_mean_length():
    failures = {"short": [], "mean": [], "long": ["2018-01-01", "2019-01-01"], "unknown": []}
    table = feederopt.fit(watched(failures, length_m=[100, 500, 900, None])).sections.set_index("section")
    expected = table["expected_failures"]
    assert expected["short"] < expected["mean"] == pytest.approx(expected["unknown"])
    assert table["note"].str.contains("no length").tolist() == [False, False, False, True]


def test_the_order_of_rows_changes_nothing():
    case, _ = synthetic_fleet(Design(30, known_lengths=0.7), 1)
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in case.tables.items()}
    first = feederopt.fit(case)
    second = feederopt.fit(feederopt.load(case, tables=shuffled))
    assert first.sections["section"].tolist() != second.sections["section"].tolist()
    for name, table in first.tables.items():
        key = table.columns[0]
        pd.testing.assert_frame_equal(
            table.set_index(key), second.tables[name].set_index(key), check_like=True, check_exact=True
        )


def test_the_genetic_algorithm_finds_the_same_fleet():
    case, _ = synthetic_fleet(Design(60), 2)
    ga, gradient = (feederopt.fit(case, method).sections["expected_failures"] for method in ("ga", "gradient"))
    np.testing.assert_allclose(ga, gradient, rtol=0.02)
    assert not ga.equals(gradient)


@pytest.mark.parametrize("design", [Design(40), Design(8, ages=(20, 25), watched_years=25, failures=20)])
def test_options_start_at_the_forecast_and_fall_to_nothing(design):
    case, _ = synthetic_fleet(design, 3)
    forecasts = feederopt.fit(case, seed=5).details["forecast"].set_index("section")
    offers = build_renewal(case).offers
    assert max(len(offer.length_m) for offer in offers) > 4
    for offer in offers:
        np.testing.assert_array_equal(offer.yearly_failures[0], forecasts.loc[offer.section])
        assert (np.diff(offer.yearly_failures, axis=0) < 0).all()
        assert not offer.yearly_failures[-1].any()
