import contextlib
import zipfile

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import feederopt
from instances.bundled import FOLDER, bundled_cases
from instances.reading.case import load_case, make_case
from instances.reading.settings import declared
from instances.reading.sheets import workbook
from tests.support.editing import faults_of, places, replace_in

SEEDED = settings(
    derandomize=True, deadline=None, max_examples=150, database=None, suppress_health_check=list(HealthCheck)
)
ODD_TEXT = st.sampled_from(
    ["", "-1", "0", "1e400", "nan", "1e14", "0.5", "1,5", '"', "\n", "é", "SP", "N1", "true", "2020-02-30", "[", "٣"]
)


@pytest.mark.parametrize("name", bundled_cases())
def test_bundled_cases_have_no_faults(name):
    assert feederopt.check(name) == ()
    assert load_case(name).warnings == ()


def test_every_fault_is_reported_at_once_with_its_place(copy_of):
    folder = copy_of("rbts2")
    replace_in(folder / "branches.csv", "S1,SP,N1,0.75", "S1,SP,N1,-0.75")
    replace_in(folder / "branches.csv", "5,manual", "5,manuel")
    replace_in(folder / "branches.csv", "0.015,200", "0.015,")
    replace_in(folder / "loads.csv", "LP2,LP2,210", "LP1,nowhere,2.5")
    replace_in(folder / "ties.csv", "N14,1", "N14,soon")
    replace_in(folder / "case.toml", "discount_rate", "discount_rat")
    faults = faults_of(feederopt.load, folder)
    assert places(faults) == {
        ("branches.csv", 2, "length_km", "S1"),
        ("branches.csv", 4, "repair_hours", "T1"),
        ("branches.csv", 7, "device", "S4"),
        ("loads.csv", 3, "id", "LP1"),
        ("loads.csv", 3, "node", "LP1"),
        ("loads.csv", 3, "customers", "LP1"),
        ("ties.csv", 2, "operating_hours", "NO1"),
        ("case.toml", None, None, None),
    }
    assert "did you mean 'economics.discount_rate'" in str(faults)
    assert "did you mean 'manual'" in str(faults)


@pytest.mark.parametrize(
    ("ends", "sources", "message"),
    [
        (["S A", "A B", "B C", "C A"], ["S"], "closed loop of the branches b3, b2, b1"),
        (["S A", "A S"], ["S"], "closed loop of the branches b1, b0"),
        (["S A", "A A"], ["S"], "closed loop of the branches b1"),
        (["S A", "A T"], ["S", "T"], "b1, b0 join source 'T'"),
        (["S B", "A C", "C D"], ["S"], "no path to a source from the branches b1, b2"),
        (["S A"], ["s"], "did you mean 'S'"),
    ],
)
def test_loops_and_islands_name_their_branches(ends, sources, message):
    branches = pd.DataFrame([(f"b{i}", *pair.split()) for i, pair in enumerate(ends)], columns=["id", "from", "to"])
    loads = pd.DataFrame([{"id": "L", "node": "A", "average_kw": 1}])
    assert message in "\n".join(
        map(str, faults_of(make_case, {"sources": sources}, {"branches": branches, "loads": loads}))
    )


def test_ids_are_text(copy_of):
    folder = copy_of("rbts2")
    (folder / "loads.csv").write_text("id,node,average_kw\n01,LP1,1\n1,LP2,1\nNA,LP3,1\n1.0,LP3,1\n")
    assert feederopt.evaluate(folder).loads["id"].tolist() == ["01", "1", "NA", "1.0"]
    assert (
        feederopt.load("restoration-10", ["restoration.failed_branch=007"]).settings.restoration.failed_branch == "007"
    )


def test_near_misses_get_a_suggestion_and_strangers_none(copy_of):
    folder = copy_of("rbts2")
    replace_in(folder / "loads.csv", "peak_kw,sector", "peek_kw,owner")
    (folder / "ties.csv").rename(folder / "tie.csv")
    (folder / "invoices.csv").write_text("a")
    warnings = {warning.file: warning.message for warning in load_case(folder).warnings}
    assert list(warnings) == ["invoices.csv", "tie.csv", "loads.csv"]
    assert "did you mean" not in warnings["invoices.csv"]
    assert "did you mean 'ties'" in warnings["tie.csv"]
    assert "'peek_kw' (did you mean 'peak_kw'?), 'owner'. " in warnings["loads.csv"]


@pytest.mark.parametrize(
    ("table", "column", "typed"),
    [
        ("branches", "failure_rate_per_km", "Faults per km"),
        ("branches", "failure_rate_per_km", "failure_rate_km"),
        ("branches", "device", "Protection"),
        ("loads", "customers", "Number of customers"),
        ("ties", "other_node", "to_node"),
    ],
)
def test_another_word_for_a_column_gets_a_warning(table, column, typed):
    case = feederopt.load("rbts2")
    (warning,) = load_case(case, tables={table: case.tables[table].rename(columns={column: typed})}).warnings
    assert (warning.column, repr(column) in warning.message) == (typed, True)


def test_a_bad_cell_hides_no_fault_in_other_tables(cli, copy_of):
    folder = copy_of("morocco-55")
    (folder / "failures.csv").write_text("section,date\nS13,2100-01-01\n")
    (folder / "damage.csv").write_text("sector,duration_hours,cost_per_kw\na,1,5\na,2,4\n")
    (folder / "weather.csv").write_text("time,temperature_c\n2020-01-01,5\n2020-02-01,5\n")
    (folder / "nodes.csv").write_text("id,x,y\n1,east,0\n")
    faults = cli("check", folder, "--json", status=2).json["faults"]
    assert {fault["file"] for fault in faults} == {"failures.csv", "damage.csv", "weather.csv", "nodes.csv"}


def test_a_cost_that_may_have_been_overlooked_gets_a_warning(caplog):
    sectors = pd.DataFrame({"sector": ["residental"], "cost_per_kwh": [20]})
    case = feederopt.load("rbts2", {"placement.devices": ["breaker"]}, tables={"sectors": sectors})
    assert feederopt.check(case) == ()
    assert "residential" in caplog.text
    assert "devices.breaker.capex" in caplog.text


def test_settings_typed_as_text_are_read_like_cells(tmp_path):
    settings = feederopt.load("rbts2", {"placement.budget": "15 000", "economics.discount_rate": "6%"}).settings
    assert (settings.placement.budget, settings.economics.discount_rate) == (15_000, 0.06)
    rows = pd.DataFrame({"setting": ["placement.budget"], "value": ["15.000"]})
    rows.to_excel(tmp_path / "case.xlsx", sheet_name="settings", index=False)
    assert "two numbers" in str(faults_of(feederopt.load, tmp_path / "case.xlsx"))


def test_a_row_of_totals_gets_a_warning(copy_of):
    sections = copy_of("morocco-55") / "sections.csv"
    sections.write_text(sections.read_text() + "Total,9870,\n")
    assert [(w.file, w.id) for w in load_case(sections.parent).warnings] == [("sections.csv", "Total")]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("format=2", "upgrade"),
        ("economics.years=201", "200"),
        ("maintenance.months=601", "600"),
        ("placement.budget=-1", "greater than or equal to 0"),
        ("placement.budget=nan", "finite"),
        ("placement.devices=remote,magic", "magic"),
        ("devices.remote.failure_rate=0.1", "repair_hours"),
        ("budget", "section.key=value"),
    ],
)
def test_bad_settings(setting, message):
    assert message in str(faults_of(feederopt.load, "rbts2", [setting]))


def test_limits_on_size_are_refused_before_reading(copy_of, tmp_path, monkeypatch):
    folder = copy_of("rbts2")
    (folder / "loads.csv").write_text("id,node,average_kw\n" + "a,b,1\n" * 1_000_100)
    assert "1,000,000" in faults_of(feederopt.load, folder)[0].message
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b"0" * (3 << 20))
    monkeypatch.setattr(workbook, "MAX_FILE_BYTES", 2 << 20)
    assert "unpacks to more" in faults_of(feederopt.load, tmp_path / "bomb.xlsx")[0].message


@SEEDED
@given(
    data=st.data(),
    name=st.sampled_from(["rbts2", "maintenance-small", "restoration-10", "zemite-rural", "renewal-morocco"]),
)
def test_no_damage_to_a_file_gives_a_traceback(tmp_path_factory, data, name):
    folder = tmp_path_factory.mktemp("case")
    files = {file.name: file.read_bytes() for file in sorted((FOLDER / name).iterdir())}
    target = data.draw(st.sampled_from(list(files)))
    at, cut = data.draw(st.integers(0, len(files[target]))), data.draw(st.integers(0, 30))
    files[target] = (
        files[target][:at] + data.draw(st.binary(max_size=8) | ODD_TEXT.map(str.encode)) + files[target][at + cut :]
    )
    for file, content in files.items():
        (folder / file).write_bytes(content)
    assert all(fault.message for fault in feederopt.check(folder))


@SEEDED
@given(
    key=st.sampled_from(sorted(declared())),
    value=ODD_TEXT,
    name=st.sampled_from(["maintenance-small", "restoration-10", "markov-rbts2"]),
)
def test_no_setting_gives_a_traceback(key, value, name):
    assert all(fault.message for fault in feederopt.check(name, [f"{key}={value}"]))


@SEEDED
@given(data=st.data())
def test_no_damage_to_a_workbook_gives_a_traceback(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("book") / "case.xlsx"
    feederopt.write_case("maintenance-small", path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}
    target = data.draw(st.sampled_from(sorted(parts)))
    at = data.draw(st.integers(0, len(parts[target])))
    parts[target] = parts[target][:at] + data.draw(ODD_TEXT).encode() + parts[target][at + 1 :]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    with contextlib.suppress(feederopt.InputError):
        assert feederopt.load(path).tables
