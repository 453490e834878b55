"""Whatever a case holds that is not read is named."""

import pandas as pd
import pytest

import feederopt
from instances.reading.case import load_case


def test_an_unread_column_is_named_until_its_table_is_replaced(tables, as_folder):
    tables["branches"][0][4] = "rate"
    case = load_case(as_folder(tables))
    (warning,) = case.warnings
    assert (warning.file, warning.column) == ("branches.csv", "rate")
    assert "[columns.branches]" in warning.message
    assert load_case(case, {"name": "copy"}).warnings == case.warnings
    assert load_case(case, tables={"branches": case.tables["branches"]}).warnings == ()


def test_sheets_are_named_with_the_table_that_they_hold(tables, as_workbook):
    tables["Tie lines"] = tables.pop("ties")
    tables["loads"][1].append("a cell under no header")
    others = {"README": [["hello"]], "Prices": [[1]], "Draft": [["branch", "device"], ["B2", "remote"]]}
    ties, prices, loads = load_case(as_workbook(tables | others)).warnings
    assert str(ties) == "case.xlsx, sheet Tie lines: is not read; did you mean 'ties'?"
    assert (prices.file, loads.column) == ("case.xlsx, sheet Prices", "5 (no header)")


def test_files_are_named_but_not_plans_nor_what_holds_no_data(tables, as_folder):
    plans = {"a": [["branch", "end", "device"]], "b": [["event", "outage_minutes", "loads"]]}
    folder = as_folder(
        tables
        | plans
        | {
            "plan": [["branch", "device", "start", "cause", "crew"]],
            "offers": [["section", "length_m", "expected_failures"]],
        }
    )
    for name in ("README.md", ".DS_Store", "~$loads.xlsx", ".~lock.loads.csv#", "result.json", "nodes.xlsx", "map.pdf"):
        (folder / name).write_text("x")
    (folder / "out").mkdir()
    pd.DataFrame({"load": ["L1"], "delay_minutes": [1]}).to_excel(folder / "c.xlsx", index=False)
    warnings = {warning.file: warning.message for warning in load_case(folder).warnings}
    assert sorted(warnings) == ["map.pdf", "nodes.xlsx", "offers.csv", "plan.csv"]
    assert "'renewal_options'" in warnings["offers.csv"]


def warnings_of_refusal(function, *arguments, **options):
    with pytest.raises(feederopt.InputError) as refusal:
        function(*arguments, **options)
    return " ".join(map(str, refusal.value.warnings))


def test_every_refusal_carries_the_warnings(tables, as_folder, tmp_path):
    folder = as_folder(tables | {"prices": [[1]]})
    (tmp_path / "plan.csv").write_text("branch,devise\nB2,remote\n")
    said = warnings_of_refusal(feederopt.evaluate, folder, plan=tmp_path / "plan.csv")
    assert "prices.csv" in said
    assert "did you mean 'device'" in said
    assert "prices.csv" in warnings_of_refusal(load_case, folder, {"placement.budget": -1})
    (folder / "nodes.xlsx").touch()
    assert "nodes.xlsx" in warnings_of_refusal(load_case, folder, {"format": 2})
    pd.DataFrame({"setting": ["name"]}).to_excel(tmp_path / "book.xlsx", sheet_name="setting")
    assert "did you mean 'settings'" in warnings_of_refusal(load_case, tmp_path / "book.xlsx")
