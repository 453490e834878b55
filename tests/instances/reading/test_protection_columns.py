import pytest

import feederopt
from instances.writing import fingerprint


def with_column(table, header, value, settings=()):
    frame = feederopt.load("billinton-transfer").tables[table]
    ours = ["temporary_rate", "temporary_rate_per_km", "failure_rate", "failure_rate_per_km", "transfer_probability"]
    frame = frame.drop(columns=ours, errors="ignore").assign(**{header: value})
    return feederopt.load("billinton-transfer", settings, tables={table: frame})


@pytest.mark.parametrize(
    ("table", "header", "meant"),
    [
        ("branches", "temporary faults per km", "temporary_rate_per_km"),
        ("branches", "Transient faults / 100 mi", "temporary_rate_per_km"),
        ("branches", "temp_failure_rate", "temporary_rate"),
        ("branches", "failure rate (temporary)", "temporary_rate"),
        ("branches", "momentary faults per year", "temporary_rate"),
        ("branches", "permanent faults per km", "failure_rate_per_km"),
        ("branches", "temperature rating", None),
        ("ties", "chance of success", "transfer_probability"),
    ],
)
def test_an_unread_header_suggests_the_right_column(table, header, meant):
    (warning,) = [each for each in with_column(table, header, 0.5).warnings if each.column == header]
    assert (f"(did you mean {meant!r}?)" if meant else "is not read. ") in warning.message


@pytest.mark.parametrize(
    ("table", "header", "column", "value"),
    [
        ("branches", "temporary_rate_per_100_km", "temporary_rate_per_km", 0.5),
        ("branches", "Temporary rate (per mile)", "temporary_rate_per_km", 50 / 1.609344),
        ("branches", "temporary rate per month", "temporary_rate", 600),
        ("ties", "Transfer probability (%)", "transfer_probability", 0.5),
    ],
)
def test_units_in_headers_are_converted(table, header, column, value):
    assert with_column(table, header, 50).tables[table][column][0] == pytest.approx(value)


def test_a_mapped_header_gives_its_unit():
    header = "Temporary faults per 100 km"
    case = with_column("branches", header, 50, {"columns.branches.temporary_rate_per_km": header})
    assert case.tables["branches"]["temporary_rate_per_km"][0] == 0.5


def test_the_columns_change_a_fingerprint_only_where_they_are_used():
    case = feederopt.load("rbts2")
    assert fingerprint(case) == "ba02b23bb1ba06c9d11db1107dcf1ff1d58d38899c41c7bd8a867639d42d94af"  # release 1.0's
    ties = case.tables["ties"].assign(transfer_probability=0.5)
    assert fingerprint(feederopt.load(case, tables={"ties": ties})) != fingerprint(case)
