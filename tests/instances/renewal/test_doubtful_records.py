"""Warnings on synthetic fleets of cable whose records begin late, or whose lengths are in the wrong unit."""

import numpy as np
import pandas as pd
import pytest

import feederopt

END = pd.Timestamp("2023-12-31")


def fleet(seed=0, beta=1.0, failures=600, since="1900-01-01", **columns):
    """Sections laid from 1970 to 1999. Of their failures in all that time, those before `since` are lost."""
    rng = np.random.default_rng(seed)
    installed = pd.to_datetime([f"{year}-01-01" for year in rng.integers(1970, 2000, 100)])
    sections = pd.DataFrame({"id": [f"c{i}" for i in range(100)], "length_m": 800.0, "installed": installed})
    age_days = (END - installed).days.to_numpy()
    weight = rng.gamma(1, size=100) * age_days.astype(float) ** beta
    failed = rng.choice(100, failures, p=weight / weight.sum())
    days = (age_days[failed] * rng.random(failures) ** (1 / beta)).astype(int)
    records = pd.DataFrame({"section": sections["id"][failed], "date": installed[failed] + pd.to_timedelta(days, "D")})
    tables = {"sections": sections.assign(**columns), "failures": records[records["date"] >= since]}
    tables |= dict.fromkeys(("branches", "loads", "ties", "substations", "criteria"))
    return feederopt.load("morocco-55", ["fit.observed_until=2023-12-31"], tables=tables)


@pytest.mark.parametrize("beta", [0.7, 1, 2, 4, 6])
def test_an_honest_fleet_is_not_warned(beta):
    for seed, failures in enumerate([1, 5, 30, 300, 2000]):
        assert fleet(seed, beta, failures).warnings == ()


def test_very_bad_real_cable_is_not_warned():
    assert {warning.file for warning in feederopt.load("morocco-55").warnings} <= {"branches.csv"}


@pytest.mark.parametrize("beta", [1, 2])
@pytest.mark.parametrize("year", [2008, 2018])
def test_records_that_begin_late(beta, year):
    (warning,) = fleet(beta=beta, since=f"{year}-01-01").warnings
    assert warning.column == "observed_from"
    assert f"If the records begin in {year}" in warning.message
    assert fleet(beta=beta, since=f"{year}-01-01", observed_from=f"{year}-01-01").warnings == ()


def test_a_stated_start_that_is_too_early():
    (warning,) = fleet(since="2018-01-01", observed_from="2000-01-01").warnings
    assert "taken to begin in 2000, but" in warning.message


def test_lengths_in_the_wrong_unit():
    short, frequent = fleet(length_m=0.8).warnings
    assert "is it in km?" in short.message
    assert "over 20 failures per km and year" in frequent.message
    (long,) = fleet(length_m=800_000).warnings
    assert "over 100 km" in long.message


def test_one_section_in_the_wrong_unit():
    (warning,) = fleet(failures=3000, length_m=[0.1] + [800] * 99).warnings
    assert (warning.id, "over 100 failures" in warning.message) == ("c0", True)


def test_beside_a_refusal():
    with pytest.raises(feederopt.InputError) as refusal:
        fleet(since="2018-01-01", cost_per_m="dear")
    assert [warning.column for warning in refusal.value.warnings] == ["observed_from"]
    with pytest.raises(feederopt.InputError) as refusal:
        fleet(since="2018-01-01", observed_from="early 2018")
    assert refusal.value.warnings == ()


def test_a_missing_column_is_refused_once():
    case = feederopt.load("morocco-55")
    (fault,) = feederopt.check(feederopt.load(case, tables={"sections": case.tables["sections"][["id", "length_m"]]}))
    assert (fault.row, fault.column, fault.id) == (2, "installed", "S13")
