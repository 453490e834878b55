"""`[columns.TABLE]` maps our names to the user's headers."""

import pandas as pd
import pytest

import feederopt
from instances.bundled import bundled_cases
from instances.reading.case import load_case
from instances.reading.plans import read_rows
from instances.schema import TABLES, placement, restoration
from tests.support.editing import faults_of

THEIRS = {
    "id": "Nr.",
    "from": "Von",
    "to": "Nach",
    "length_km": "Länge, in m",
    "failure_rate_per_km": "Störungen/100 km",
    "repair_hours": "Dauer",
    "device": "#",
}
OVERRIDES = {f"columns.branches.{ours}": theirs for ours, theirs in THEIRS.items()}
TOML = "[columns.branches]\n" + "".join(f'{ours} = "{theirs}"\n' for ours, theirs in THEIRS.items())


@pytest.fixture
def german(tables):
    rows = [[*row[:3], row[3] * 1000, 10, *row[5:]] for row in tables["branches"][1:]]
    return tables | {"branches": [["Export, id, from, 2024"], list(THEIRS.values()), *rows]}


def assert_same_tables(case, other):
    assert case.tables.keys() == other.tables.keys()
    for name, table in other.tables.items():
        pd.testing.assert_frame_equal(case.tables[name], table, check_exact=True)


def test_every_way_to_give_a_map(tables, german, as_folder, as_workbook, tmp_path):
    plain = load_case(as_folder(tables))
    frame = pd.DataFrame(german["branches"][2:], columns=german["branches"][1])
    mapped = load_case(as_folder(german, TOML, delimiter=";"))
    conversions = {
        "'Länge, in m' is read as m, and converted to km",
        "'Störungen/100 km' is read as per 100 km, and converted to 1/(km year)",
    }
    assert {warning.message for warning in mapped.warnings} == conversions
    feederopt.write_case(mapped, tmp_path / "copy")
    feederopt.write_case(mapped, tmp_path / "copy.xlsx")
    for case in (
        mapped,
        load_case(tmp_path / "copy"),
        load_case(tmp_path / "copy.xlsx"),
        load_case(mapped, tables={"branches": frame}),
        load_case(mapped, tables={"branches": mapped.tables["branches"]}),
        load_case(plain, {"columns": {"branches": THEIRS}}, {"branches": frame}),
        load_case(as_workbook(german, [("sources", "S"), *OVERRIDES.items()])),
        load_case(as_folder(german), [f"{key}={value}" for key, value in OVERRIDES.items()]),
    ):
        assert_same_tables(case, plain)
        assert {warning.message for warning in case.warnings} <= conversions
        assert hash(case.settings) == hash(plain.settings)


@pytest.mark.parametrize("name", bundled_cases())
def test_any_column_of_any_table(name):
    case = load_case(name)
    maps = {table: {ours: f"c{i + 2}" for i, ours in enumerate(TABLES[table].names)} for table in case.tables}
    frames = {table: frame.rename(columns=maps[table]) for table, frame in case.tables.items()}
    assert_same_tables(load_case(case, {"columns": maps}, frames), case)


def test_a_mapped_header_wins_over_our_name_in_a_loaded_case_too(tables, as_folder):
    for row, cell in zip(tables["loads"], ["Measured", 1, 2, 3], strict=True):
        row.append(cell)
    maps = {"columns.loads.average_kw": "Measured", "columns.loads.peak_kw": "measured"}
    case = load_case(load_case(as_folder(tables)), maps)
    assert case.tables["loads"]["average_kw"].tolist() == case.tables["loads"]["peak_kw"].tolist() == [1, 2, 3]
    assert [warning.column for warning in case.warnings] == ["average_kw"]
    assert "give it again" in faults_of(load_case, feederopt.generate("placement", 10), maps)[0].message


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("columns.branchs.id=Nr", "did you mean 'branches'"),
        ("columns.branches.lenght_km=L", "did you mean 'length_km'"),
        ("columns.branches.Span=length_km", "our name goes first"),
        ("columns.branches=id", "columns.TABLE.NAME"),
        ("columns.loads.customers=Kunden", "no such header among 'id', 'node', 'customers', 'average_kw'"),
    ],
)
def test_a_wrong_map(tables, as_folder, setting, message):
    (fault,) = faults_of(load_case, as_folder(tables), [setting])
    assert message in fault.message


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_plans_and_events_in_their_names_and_in_ours(tables, as_folder, tmp_path, target):
    maps = {"plan": {"branch": "Line", "device": "Kind", "load": "Who"}, "events": {"outage_minutes": "Out (h)"}}
    feederopt.write_case(load_case(as_folder(tables), {"columns": maps}), tmp_path / target)
    case = load_case(tmp_path / target)
    for text in ("Line;Kind\nB2;remote\n", "branch,end,device\nB2,near,remote\n"):
        (tmp_path / "plan.csv").write_text(text)
        assert read_rows(tmp_path / "plan.csv", placement.PLAN, case).texts("device") == ["remote"]
    events = read_rows([{"event": "e", "Out (h)": 2, "loads": "L1"}], restoration.EVENTS, case)
    assert events.texts("outage_minutes") == [120]
