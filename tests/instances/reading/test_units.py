"""A unit in a header or a cell is converted, or named as the cause. It is never dropped."""

import re

import pandas as pd
import pytest

import feederopt
from instances.reading.case import load_case
from instances.reading.points import read_points
from instances.reading.sheets import Sheet
from instances.reading.tables import read_table
from instances.schema import OUTSIDE_TABLES, TABLES, Files
from instances.schema.declare import Column, Table
from tests.support.editing import faults_of

ALL = {table.name: table for table in (*OUTSIDE_TABLES, *TABLES.values())}


def read(column, header, cell, mapped=False):
    """The value, or None if it is not read, and all that was said."""
    table, name = column.split(".")
    family = [c for c in ALL[table].columns if c.name == name or (c.name[:12] == name[:12] and not c.required)]
    faults, warnings = [], []
    schema = Table(table, "", (Column("key", "text", ""), *family), key=())
    sheet = Sheet("t.csv", [["key", header], ["k", cell]], [1, 2], ",")
    rows = read_table(sheet, schema, Files(), faults, warnings, {name: header} if mapped else {})
    value = None if faults or name in rows.absent else rows.frame[name].iloc[0]
    return value, "\n".join(map(str, faults + warnings))


def assert_says_only_what_it_converts(said, converts):
    if converts:
        assert re.fullmatch("[^;\n]* is read as [^;\n]+, and converted to [^;\n]+", said)
    else:
        assert said == ""


@pytest.mark.parametrize(
    ("column", "header", "cell", "value"),
    [
        ("branches.length_km", "length_m", "700", 0.7),
        ("branches.length_km", "Length [ft]", "1000", 0.3048),
        ("branches.length_km", "Length in miles", "2", 3.218688),
        ("branches.length_km", "length_km", "500 m", 0.5),
        ("branches.length_km", "Length (m)", "1,5km", 1.5),
        ("branches.failure_rate", "Failure rate (%)", "20", 0.2),
        ("branches.failure_rate", "Failure rate (%)", "20%", 0.2),
        ("branches.failure_rate", "failure_rate_per_month", "0.5", 6),
        ("branches.failure_rate", "Failure rate (f/yr)", "0.5", 0.5),
        ("branches.failure_rate_per_km", "Failure rate (per 100 km)", "6.5", 0.065),
        ("branches.failure_rate_per_km", "Failure rate [1/(100 km·a)]", "6.5", 0.065),
        ("branches.failure_rate_per_km", "failure_rate_per_km (%)", "10", 0.1),
        ("branches.failure_rate_per_km", "Failure rate (faults/mile/year)", "1.609344", 1),
        ("branches.failure_rate_per_km", "Failure rate (km⁻¹ yr⁻¹)", "0.1", 0.1),
        ("branches.repair_hours", "Repair time (min)", "90", 1.5),
        ("branches.repair_hours", "repair_hours", "2 days", 48),
        ("branches.rating_kva", "Rating (MVA)", "2.5", 2500),
        ("branches.r_ohm", "R (mΩ)", "250", 0.25),
        ("loads.average_kw", "average_mw", "0.535", 535),
        ("loads.peak_kw", "Peak load (W)", "1500", 1.5),
        ("loads.power_factor", "Power factor %", "95", 0.95),
        ("loads.customers", "Customers (thousands)", "1.5", 1500),
        ("sections.length_m", "Length (km)", "1.2", 1200),
        ("sectors.cost_per_kwh", "Cost (€/MWh)", "5000", 5),
        ("tasks.cost", "Cost (k€)", "1.2", 1200),
        ("tasks.travel_minutes", "travel_hours", "0.5", 30),
        ("assets.age_years", "Age (months)", "18", 1.5),
        ("weather.temperature_c", "Temperature (°F)", "50", 10),
        ("events.outage_minutes", "Outage (h)", "2", 120),
        ("nodes.x", "X (m)", "12", 12),
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_units_are_converted(column, header, cell, value, mapped):
    found, said = read(column, header, cell, mapped)
    assert found == value
    assert_says_only_what_it_converts(said, mapped and read(column, header, "1", mapped)[0] != 1)


@pytest.mark.parametrize(
    ("column", "header", "value"),
    [
        ("branches.length_km", "Länge [m]", 0.06),
        ("branches.length_km", "Length ('000 ft)", 18.288),
        ("branches.length_km", "Length (100 m)", 6),
        ("branches.repair_hours", "Repair time in days", 1440),
        ("branches.repair_hours", "Repair time per fault, day", 1440),
        ("branches.repair_hours", "Day shift repair (min)", 1),
        ("branches.length_km", "LEN_FT", 0.018288),
        ("branches.length_km", "ShapeLengthM", 0.06),
        ("branches.length_km", "Phase A length", 60),
        ("branches.failure_rate_per_km", "Ausfälle/100km/a", 0.6),
        ("branches.repair_hours", "Minutes to repair", 1),
        ("branches.repair_hours", "MTTR_min", 1),
        ("branches.r_ohm", "R at 10 kV (ohm)", 60),
        ("loads.peak_kw", "MW peak day 2024", 60_000),
        ("loads.peak_kw", "kW_min", 60),
        ("loads.min_reliability", "Min R %", 0.6),
    ],
)
def test_a_unit_is_found_in_a_mapped_header(column, header, value):
    found, said = read(column, header, "60", mapped=True)
    assert found == value
    assert_says_only_what_it_converts(said, value != 60)


@pytest.mark.parametrize(
    ("header", "value", "reading"),
    [
        ("Faults per km per 5 years", 12, "per km per 5 years, and converted"),
        ("Faults per km/5 years", 12, "per 5 years"),
        ("Faults per km in 10 years", 6, "per 10 years"),
        ("Faults per km over the last five years", 12, "per 5 years"),
        ("Faults per km, 2.5 years", 24, "per 2.5 years"),
        ("Faults per km (5 yr)", 12, "per 5 yr"),
        ("5-year faults per km", 12, "per 5 year"),
        ("Faults per km in 6 months", 120, "per 6 months"),
        ("Faults per km last month", 720, "per month"),
        ("Quarterly faults per km", 240, "per quarter"),
        ("Faults per 50 km and year", 1.2, "per 50 km per year"),
        ("Faults per hundred km", 0.6, "per 100 km"),
        ("Störungen je 100 km und Jahr", 0.6, "per 100 km"),
        ("Faults per circuit mile", 60 / 1.609344, "per mile, and converted"),
        ("Faults per 100 line km", 0.6, "per 100 km, and converted"),
        ("Faults per km per year (10 year mean)", 60, "no unit is taken from '10'"),
        ("Faults per km 2019", 60, "no unit is taken from '2019'"),
        ("11 kV faults per km", 60, "no unit is taken from '11'"),
        ("Faults per km (day shift)", 60, "is read as 1/(km year);"),
    ],
)
def test_every_number_in_a_rates_header_is_accounted_for(header, value, reading):
    found, said = read("branches.failure_rate_per_km", header, "60", mapped=True)
    assert found == pytest.approx(value)
    assert reading in said


@pytest.mark.parametrize(
    "header",
    [
        "5-year mean faults per km",
        "Faults per km 2018-2023",
        "Faults per km 2018/23",
        "Faults per km since 2018",
        "Fehler/km in 5 Jahren",
        "Fehler/km/6 Monate",
        "Faults per km in 0 years",
        "Faults per km in 2,5 years",
        "Faults per km in 3 years 6 months",
    ],
)
def test_an_unclear_period_is_refused(header):
    found, said = read("branches.failure_rate_per_km", header, "60", mapped=True)
    assert found is None
    assert header in said


@pytest.mark.parametrize(
    "header",
    [
        "Repair time (day shift)",
        "Same day repair time",
        "Day repair time",
        "Repair time last year",
        "repair_time_last_year",
        "Second crew repair",
        "Repair time crew A",
        "Repair time on working days",
        "Mean repair time 5 year avg",
        "Repair time (10 years)",
        "Repair time (24 hr crew)",
    ],
)
def test_an_ordinary_word_is_no_unit(header):
    found, said = read("branches.repair_hours", header, "4", mapped=True)
    assert found == 4
    assert "is read as h; no unit is taken from" in said


@pytest.mark.parametrize(
    ("column", "header", "cell"),
    [
        ("loads.average_kw", "Average (kVA)", "1"),
        ("loads.average_kw", "average_kwh", "1"),
        ("loads.average_kw", "average_kw", "1 kVA"),
        ("loads.customers", "Customers (%)", "1"),
        ("branches.r_ohm", "R (ohm/km)", "1"),
        ("branches.r_ohm", "R (pu)", "1"),
        ("branches.rating_kva", "Rating (A)", "1"),
        ("branches.repair_hours", "repair_hours (%)", "1"),
        ("branches.length_km", "length_km (m)", "1"),
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_a_unit_of_another_kind_is_named(column, header, cell, mapped):
    value, said = read(column, header, cell, mapped)
    assert value is None
    assert "cannot be converted" in said


@pytest.mark.parametrize("cell", ["1h10", "2 h 30 min", "4 or so", "1/3"])
def test_more_than_a_number_and_a_unit_is_refused(cell):
    assert "is not a number" in read("branches.repair_hours", "repair_hours", cell)[1]


def test_an_unknown_unit_is_never_passed_over():
    assert read("branches.length_km", "Length (furlongs)", "8")[0] is None
    assert "is read as km" in read("branches.length_km", "Length (furlongs)", "8", mapped=True)[1]


def test_rates_in_per_cent(tables, as_folder, as_workbook):
    def rates(*cells):
        header = ["id", "from", "to", "Failure rate (%)", "repair_hours", "device"]
        rows = [[*row[:3], cell, *row[5:]] for row, cell in zip(tables["branches"][1:], cells, strict=True)]
        return tables | {"branches": [header, *rows]}

    assert feederopt.evaluate(as_folder(rates(20, 30, 10))).system["saifi"] == pytest.approx(0.50625)
    book = as_workbook(rates(0.2, 30, 10), formats=[("D2", "0.0%"), ("D3", '0"%"')])
    assert load_case(book).tables["branches"]["failure_rate"].tolist() == [0.2, 0.3, 0.1]


def test_a_unit_in_a_cells_format(tables, as_workbook):
    book = as_workbook(tables, formats=[("D2", '0.0 "m"'), ("D3", '#,##0.00\\ "km"'), ("D4", '"$"0.00')])
    assert load_case(book).tables["branches"]["length_km"].tolist() == [0.002, 3, 1]


def test_our_own_column_wins_and_a_derived_rate_is_not_added(tables, as_folder):
    for row, extra in zip(tables["branches"], [["length_m", "failure_rate_per_year"], *[[9, 9]] * 3], strict=True):
        row += extra
    case = load_case(as_folder(tables))
    assert feederopt.evaluate(case).system["saifi"] == pytest.approx(0.50625)
    assert case._rows["branches"].unread == ("length_m", "failure_rate_per_year")


def test_an_inferred_column_of_other_things_does_not_refuse_a_case(tables, as_folder):
    for row, cell in zip(tables["loads"], ["peak_mw", 1, "n/a", 2], strict=True):
        row.append(cell)
    (warning,) = load_case(as_folder(tables)).warnings
    assert (warning.column, "row 3, 'n/a' is not a number" in warning.message) == ("peak_mw", True)


def test_a_probability_above_one_is_refused():
    assert "needs %" in read("loads.min_reliability", "min_reliability", "95")[1]
    assert Column("share", "number", "", "fraction").maximum == 1
    for name in ("maintenance.max_unreliability", "fit.confidence", "fit.q"):
        assert "less than" in faults_of(load_case, "rbts2", {name: 5})[0].message
    assert load_case("rbts2", ["fit.confidence=90%"]).settings.fit.confidence == 0.9


def test_a_front_keeps_its_units_and_gets_its_own_advice(tmp_path):
    assert read_points(pd.DataFrame({"Cost ($)": [1], "ASAI (%)": [99]})).to_dict("list") == {
        "cost": [1],
        "asai_percent": [99],
    }
    (tmp_path / "front.csv").write_text("cost;saidi\n1,234;2\n")
    assert faults_of(read_points, tmp_path / "front.csv")[0].message.endswith("or with one more decimal")
