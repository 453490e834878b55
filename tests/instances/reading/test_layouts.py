"""Tables as people lay them out, and input that must be refused at once."""

from datetime import datetime

import pandas as pd
import pytest

import feederopt
from instances.reading.case import load_case
from instances.reading.sheets import grid, rewritten
from tests.support.editing import faults_of, replace_in


def assert_reads_right(path):
    case = load_case(path)
    assert case.warnings == ()
    assert feederopt.evaluate(case).system["saifi"] == pytest.approx(0.50625)
    assert case.tables["branches"]["repair_hours"].tolist() == [4, 4, 4]


def test_a_merged_cell_holds_for_all_its_rows(tables, as_workbook):
    assert_reads_right(as_workbook(tables, merged=["E2:E4", "F3:F4"]))


def test_rows_merged_for_height_are_read_once(tables, as_workbook):
    tables["branches"] = [line for row in tables["branches"] for line in (row, [])]
    assert_reads_right(as_workbook(tables, merged=[f"{c}{r}:{c}{r + 1}" for c in "ABCDEFG" for r in (1, 3, 5, 7)]))


@pytest.mark.parametrize(("cells", "column"), [("D2:D3", "length_km"), ("D2:E2", "failure_rate_per_km")])
def test_a_merge_with_two_meanings_gets_a_warning(tables, as_workbook, cells, column):
    assert [(w.row, w.column) for w in load_case(as_workbook(tables, merged=[cells])).warnings] == [(2, column)]


@pytest.mark.parametrize(
    ("top", "bottom", "merged"),
    [
        (
            "id,from,to,Reliability,,,device",
            ",,,length_km,failure_rate_per_km,repair_hours,",
            "A1:A2 B1:B2 D1:F1 G1:G2",
        ),
        ("id,Nodes,,Reliability,,,device", ",from,to,length_km,failure_rate_per_km,repair_hours,", "B1:C1 D1:F1"),
        ("Line,,,Reliability,,,Protection", "id,from,to,length_km,failure_rate_per_km,repair_hours,device", "A1:C1"),
        ("id,from,to,Length,Failure rate,Repair time,device", ",,,km,1/(km yr),h,", ""),
        ("id,from,to,length_km,failure_rate_per_km,repair_hours,device", "-,-,-,[km],(per km),[h],-", ""),
        ("id,from,to,length_km,failure_rate_per_km,repair_hours,device", ",,,-,-,-,", ""),
    ],
)
def test_a_header_of_two_rows(tables, as_workbook, as_folder, top, bottom, merged):
    tables["branches"][:1] = [[cell or None for cell in row.split(",")] for row in (top, bottom)]
    assert_reads_right(as_workbook(tables, merged=merged.split()))
    assert_reads_right(as_folder(tables))


def test_a_row_of_units_is_converted(tables, as_folder):
    tables["branches"][0][3:6] = ["Len", "Failure rate", "Repair"]
    tables["branches"].insert(1, [None, None, None, "m", "per 100 km", "min", None])
    first = load_case(as_folder(tables, 'columns.branches.length_km = "Len"')).tables["branches"].iloc[0]
    assert first[["length_km", "failure_rate_per_km", "repair_hours"]].tolist() == pytest.approx([0.002, 0.001, 4 / 60])


def test_a_strict_workbook(tables, as_workbook):
    path = as_workbook(tables)
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    namespaces = {
        usual + b"spreadsheetml/2006/main": strict + b"spreadsheetml/main",
        usual + b"officeDocument/2006/relationships": strict + b"officeDocument/relationships",
    }
    path.write_bytes(rewritten(path.read_bytes(), namespaces))
    assert_reads_right(path)


def test_a_numeric_source_names_its_node(tables, as_workbook):
    tables["branches"][1][1] = 77
    path = as_workbook(tables, [("sources", 77)])
    path.write_bytes(rewritten(path.read_bytes(), {b"<v>77</v>": b"<v>77.0</v>"}))
    assert_reads_right(path)


@pytest.mark.parametrize(("late", "warned"), [("23/05/2012", True), (datetime(2012, 5, 23), False)])
def test_half_converted_dates_get_a_warning(as_workbook, late, warned):
    failures = [["section", "date"], *(["S1", day] for day in (datetime(2010, 4, 3), late, "28/10/2018"))]
    warnings = load_case(as_workbook({"failures": failures}, ())).warnings
    assert [(w.row, "swapped in 1 date" in w.message) for w in warnings] == [(2, True)] * warned


@pytest.mark.parametrize("note", ["Checked\npoles 1,2,3", 'a "b",\r\n\r\nc,d', "x" * 300_000], ids=len)
def test_any_note_may_stand_in_an_unread_column(tables, as_folder, note):
    tables["branches"][0].append("notes")
    tables["branches"][1].append(note)
    case = load_case(as_folder(tables))
    assert [warning.column for warning in case.warnings] == ["notes"]
    assert feederopt.evaluate(case).system["saifi"] == pytest.approx(0.50625)


def test_stray_quotes_swallow_no_row_in_silence(tables, as_folder):
    folder = as_folder(tables)
    (folder / "loads.csv").write_text('id,node,average_kw,note\nL1,N1,1,"\nL2,N2,1,"\n')
    assert "quote" in faults_of(load_case, folder)[0].message
    (folder / "loads.csv").write_text('id,node,average_kw,note\nL1,N1,1,"old\nL2,N2,1,pipe 3"\n')
    assert "look like rows" in load_case(folder).warnings[0].message


@pytest.mark.parametrize(("one", "other"), [("01", "1"), ("1", "1.0"), ("N1", "n1"), ("Bus 07", "Bus7")])
def test_ids_that_resemble_each_other_are_named(tables, as_folder, one, other):
    tables["branches"][1][2] = tables["loads"][1][1] = one
    tables["branches"][2][1] = other
    assert f"{one!r}? It resembles {other!r}" in faults_of(load_case, as_folder(tables))[0].message
    tables["branches"][2][1], tables["loads"][1][1] = one, other
    assert f"{one!r}? It resembles {other!r}" in faults_of(load_case, as_folder(tables))[0].message


def test_a_missing_column_is_one_fault(tables, as_folder):
    tables["branches"][0][3] = "Span"
    with pytest.raises(feederopt.InputError) as refusal:
        load_case(as_folder(tables))
    assert [(fault.row, fault.column) for fault in refusal.value.faults] == [(None, "length_km")]
    assert [warning.column for warning in refusal.value.warnings] == ["Span"]


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_line_breaks_and_assumptions_survive_writing(tables, as_folder, tmp_path, target):
    ids = ["a\rb", "a\r\nb", "a\nb,c"]
    sentences = ('One, "two" and \\ it\'s', "Rīgā 東京 😀\x7f\uffff\x01\r\n_x000D_", " [x] ", "é, " * 20_000)
    loads = pd.DataFrame({"id": ids, "node": "N1", "average_kw": 1})
    feederopt.write_case(load_case(as_folder(tables), {"assumptions": sentences}, {"loads": loads}), tmp_path / target)
    case = load_case(tmp_path / target)
    assert (case.tables["loads"]["id"].tolist(), case.settings.assumptions) == (ids, sentences)


def test_a_typed_assumption_is_not_parted_at_commas():
    assert load_case("rbts2", ["assumptions=[1] Old, wet"]).settings.assumptions == ("[1] Old, wet",)


def test_a_long_sheet_is_refused_before_its_cells_are_read(tables, as_workbook, monkeypatch):
    tables["loads"] += [["L", "N1", 1, 1]] * 100
    path = as_workbook(tables)
    monkeypatch.setattr(grid, "MAX_ROWS", 10)
    monkeypatch.delattr("openpyxl.load_workbook")
    assert "sheet loads: has more rows than the limit" in str(faults_of(load_case, path)[0])


@pytest.mark.parametrize(
    "line",
    ["a." * 100_000 + "a = 1", "[" + '"a".' * 100_000 + "a]", "a = " + "{a = " * 5000 + "1" + "}" * 5000],
    ids=["key", "table", "inline"],
)
def test_deep_settings_are_refused(tables, as_folder, line):
    assert "too deeply" in faults_of(load_case, as_folder(tables, line))[0].message
    for setting in (f"sources=[{{{line}}}]", f"assumptions=[{{{line}}}]", line if line[1] == "." else "a.b=1"):
        assert len(faults_of(load_case, "rbts2", [setting])[0].message) < 400


def test_dots_and_brackets_in_text_are_not_depth(tables, as_folder):
    folder = as_folder(tables, f"name = 'NAME' # {'.[' * 40}\nassumptions = ['''it's\n{'.[' * 40}''']")
    replace_in(folder / "case.toml", "NAME", ".{" * 40)
    assert load_case(folder).name == ".{" * 40
