"""Every study's tables, saved again as people and spreadsheets save them, must read the same."""

import csv
import io
import re
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

import feederopt
from instances.bundled import FOLDER, bundled_cases
from tests.support.editing import faults_of, places, replace_in

CASES = [
    "placement-small",
    "zemite-urban",
    "markov-rbts2",
    "morocco-55",
    "renewal-morocco",
    "maintenance-28",
    "restoration-10",
]
UNITS = {"km": "km", "kw": "kW", "kva": "kVA", "m": "m", "hours": "hours", "ohm": "Ohm", "minutes": "minutes"}


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def each_cell(change):
    return lambda rows: written([rows[0], *([change(cell) for cell in row] for row in rows[1:])])


def pretty(name):
    stem, _, unit = name.rpartition("_")
    return (
        f"{stem.replace('_', ' ').title()} ({UNITS[unit]})"
        if unit in UNITS and stem
        else name.replace("_", " ").upper()
    )


def decimal_commas(rows):
    return [[cell.replace(".", ",") if re.fullmatch(r"\d+\.\d+", cell) else cell for cell in row] for row in rows]


def dates_as(pattern):
    def change(cell):
        return datetime.fromisoformat(cell).strftime(pattern) if re.match(r"\d{4}-\d\d-\d\d", cell) else cell

    return each_cell(change)


TEXT_VARIANTS = {
    "semicolons": lambda rows: written(rows, delimiter=";"),
    "semicolons and decimal commas": lambda rows: written(decimal_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: written(decimal_commas(rows)),
    "sep line": lambda rows: "sep=;\n" + written(rows, delimiter=";"),
    "tabs": lambda rows: written(rows, delimiter="\t"),
    "crlf": lambda rows: written(rows, lineterminator="\r\n"),
    "cr": lambda rows: written(rows, lineterminator="\r"),
    "all quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "title": lambda rows: written([["Export of 2024; by id, draft"], [], *rows]),
    "empty rows": lambda rows: written([line for row in rows for line in (row, [""] * len(row), [])]),
    "empty columns": lambda rows: written([["", *row, "", ""] for row in rows]),
    "pretty headers": lambda rows: written([list(map(pretty, rows[0])), *rows[1:]]),
    "padding": each_cell(lambda cell: f" {cell}\u00a0"),
    "keywords": each_cell(lambda cell: cell.upper() if cell in ("fuse", "near", "weibull", "repair", "rdg") else cell),
    "reversed columns with a remark": lambda rows: written(
        [[*row[::-1], "Remarks" if i == 0 else "a, b"] for i, row in enumerate(rows)]
    ),
    "dotted dates": dates_as("%d.%m.%Y %H:%M"),
    "slashed dates": dates_as("%Y/%m/%d %H:%M:%S"),
    "named months": dates_as("%b %d, %Y %I:%M %p"),
    "short named months": dates_as("%d-%b-%y %H:%M"),
}


def assert_same_case(one, other):
    assert one.settings == other.settings
    assert one.tables.keys() == other.tables.keys()
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("variant", TEXT_VARIANTS)
def test_layouts(copy_of, name, variant):
    folder = copy_of(name)
    for file in folder.glob("*.csv"):
        file.write_bytes(TEXT_VARIANTS[variant](list(csv.reader(file.read_text().splitlines()))).encode())
    assert_same_case(feederopt.load(folder), feederopt.load(name))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", CASES)
def test_unicode_encodings(copy_of, name, encoding):
    folder = copy_of(name)
    for file in folder.iterdir():
        file.write_bytes(file.read_text("utf-8").encode(encoding))
    assert_same_case(feederopt.load(folder), feederopt.load(name))


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1252", "Hôpital Süd"), ("cp1251", "Подстанция Северная"), ("cp932", "東京の変電所")]
)
def test_windows_code_pages_are_read_with_a_warning(copy_of, encoding, word):
    folder = copy_of("rbts2")
    for file, old in (("loads.csv", "LP1,"), ("case.toml", "RBTS")):
        (folder / file).write_bytes((folder / file).read_text().replace(old, word + old, 1).encode(encoding))
    case = feederopt.load(folder)
    assert (case.tables["loads"]["id"][0], case.name[: len(word)]) == (word + "LP1", word)
    assert "files.encoding" in str(case.warnings[-1])


def test_a_stated_code_page_settles_it_and_a_stray_byte_is_refused(copy_of):
    loads = copy_of("rbts2") / "loads.csv"
    text = loads.read_text().replace("LP1,", "Zemīte Rīgā,", 1)
    loads.write_bytes(text.encode("cp1257"))
    assert feederopt.load(loads.parent, {"files.encoding": "cp1257"}).tables["loads"]["id"][0] == "Zemīte Rīgā"
    loads.write_bytes(text.encode().replace(b"LP3,", b"LP3\xe9,", 1))
    assert places(faults_of(feederopt.load, loads.parent)) == {("loads.csv", 4, None, None)}


@pytest.mark.parametrize(
    ("delimiter", "cell", "point", "comma"),
    [(",", "1,234", 1234, 1.234), (";", "1.234", 1.234, 1234), (";", "1,234", 1234, 1.234)],
)
def test_an_ambiguous_number_names_the_setting_that_settles_it(copy_of, delimiter, cell, point, comma):
    folder = copy_of("rbts2")
    (folder / "loads.csv").write_text(written([["id", "node", "average_kw"], ["L", "LP1", cell]], delimiter=delimiter))
    (fault,) = faults_of(feederopt.load, folder)
    assert (fault.row, fault.column, "files.decimal" in fault.message) == (2, "average_kw", True)
    for mark, value in (("point", point), ("comma", comma)):
        assert feederopt.load(folder, {"files.decimal": mark}).tables["loads"]["average_kw"][0] == value


@pytest.mark.parametrize(("other", "value"), [("0.5", 1234), ("0,5", 1.234), ("1,234,567", 1234), ("1 234,5", 1.234)])
def test_the_rest_of_the_column_can_settle_it_too(copy_of, other, value):
    folder = copy_of("rbts2")
    (folder / "loads.csv").write_text(f"id;node;average_kw\nA;LP1;1,234\nB;LP2;{other}\n")
    assert feederopt.load(folder).tables["loads"]["average_kw"][0] == value


def test_ambiguous_dates_name_the_setting_that_settles_them(copy_of):
    folder = copy_of("morocco-55")

    def first_date(*dates, **files):
        (folder / "failures.csv").write_text("section,date\n" + "".join(f"S3,{date}\n" for date in dates))
        return f"{feederopt.load(folder, {'files': files}).tables['failures']['date'][0]:%Y-%m-%d}"

    assert "files.dates" in faults_of(first_date, "03/04/2010", "05/06/2011")[0].message
    assert first_date("03/04/2010", dates="month_first") == first_date("03/04/2010", "12/25/2011") == "2010-03-04"
    assert first_date("03/04/2010", "25/12/2011") == first_date("40271") == first_date("3rd April 2010") == "2010-04-03"
    assert faults_of(first_date, "13/04/2010", "04/13/2010")


def test_unquoted_decimal_commas_and_open_quotes_are_not_misread(copy_of):
    folder = copy_of("rbts2")
    replace_in(folder / "loads.csv", "866.8", "866,8")
    assert "more cells than the header" in faults_of(feederopt.load, folder)[0].message
    replace_in(folder / "loads.csv", "866,8,residential", '866.8,"residential')
    assert "quote" in faults_of(feederopt.load, folder)[0].message


@pytest.mark.parametrize("name", bundled_cases())
@pytest.mark.parametrize("target", ["book.xlsx", "folder"])
def test_a_written_case_reads_back_unchanged(tmp_path, name, target):
    feederopt.write_case(name, tmp_path / target)
    assert_same_case(feederopt.load(tmp_path / target), feederopt.load(FOLDER / name))


def test_a_workbook_as_a_person_edits_it(tmp_path):
    feederopt.write_case("rbts2", path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    book.create_sheet("notes").append(["anything"])
    book["loads"].insert_rows(1, 2)
    book["loads"]["A1"], book["loads"]["A4"], book["loads"].title = "Our loads", 7, "Loads "
    book["settings"].append(["Indices.Momentary Minutes", "2,5"])
    book.save(path)
    case = feederopt.load(path)
    assert (case.tables["loads"]["id"][0], case.settings.indices.momentary_minutes) == ("7", 2.5)
    book["Loads "]["A4"], book["Loads "]["D5"], book["Loads "]["D6"] = datetime(2024, 1, 2), "=1+1", "#N/A"
    book.save(path)
    assert [(fault.row, fault.column) for fault in faults_of(feederopt.load, path)] == [
        (4, "id"),
        (5, "average_kw"),
        (6, "average_kw"),
    ]
