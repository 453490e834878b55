"""Figures that no network has get a warning, from every command."""

import pytest

import feederopt
from instances.bundled import benchmark_set
from tests.support.editing import replace_in

BRANCHES = """id,from,to,length_km,failure_rate_per_km,failure_rate,repair_hours,device
B1,S,N1,2,0.1,,4,breaker
B2,N1,N2,3,0.11,,5,manual
B3,N2,N3,1,0.12,,6,
"""


@pytest.fixture
def village(tmp_path):
    (folder := tmp_path / "village").mkdir()
    (folder / "case.toml").write_text(
        'sources = ["S"]\nassumptions = ["Rates are <b>guessed</b>."]\ndevices.manual.capex = 2500\n'
        'economics.outage_cost_per_kwh = 5\nplacement.devices = ["manual"]\n'
    )
    (folder / "branches.csv").write_text(BRANCHES)
    (folder / "loads.csv").write_text("id,node,customers,average_kw,peak_kw\nP1,N1,10,100,\nP3,N3,20,50,80\n")
    (folder / "ties.csv").write_text("id,node,operating_hours\nT,N3,1\n")
    return folder


@pytest.mark.parametrize(
    ("file", "old", "new", "column", "name"),
    [
        ("branches.csv", "0.11", "11", "failure_rate_per_km", "B2"),
        ("branches.csv", "0.11", "0.00011", "failure_rate_per_km", "B2"),
        ("branches.csv", "0.12,,", "0.12,8,", "failure_rate", "B3"),
        ("branches.csv", "N2,3,", "N2,300,", "length_km", "B2"),
        ("branches.csv", ",5,manual", ",300,manual", "repair_hours", "B2"),
        ("branches.csv", ",5,manual", ",0,manual", "repair_hours", "B2"),
        ("branches.csv", "breaker", "", "device", None),
        ("loads.csv", "10,100,", "10,876000,", "average_kw", "P1"),
        ("loads.csv", "50,80", "80,50", "peak_kw", "P3"),
        ("ties.csv", "N3,1", "N3,60", "operating_hours", "T"),
    ],
)
def test_an_odd_figure_is_named(village, file, old, new, column, name):
    assert feederopt.load(village).warnings == ()
    replace_in(village / file, old, new)
    first = feederopt.load(village).warnings[0]
    assert (first.file, first.column, first.id) == (file, column, name)


def test_the_worst_rows_come_first_and_a_copy_is_judged_anew(village):
    sound = feederopt.load(village)
    branches = sound.tables["branches"]
    odd = feederopt.load(sound, tables={"branches": branches.assign(failure_rate_per_km=[10, 30, 20])})
    assert "B2 (30), B3 (20), B1 (10)" in odd.warnings[0].message
    assert "SAIFI is 130.0" in odd.warnings[1].message
    assert feederopt.load(odd, {"name": "copy"}).warnings == odd.warnings
    assert feederopt.load(odd, tables={"branches": branches}).warnings == ()


def test_indices_are_judged_after_switching(village):
    replace_in(village / "branches.csv", "0.12,,6,", "0,1,500,manual")
    assert "SAIDI" in str(feederopt.load(village).warnings)
    replace_in(village / "loads.csv", "P3,N3", "P3,N2")
    assert feederopt.load(village).warnings == ()


@pytest.mark.parametrize(
    "command",
    [
        "check",
        "evaluate",
        "solve placement",
        "front placement",
        "sweep placement --vary placement.budget=0,1",
        "compare placement --solvers exact",
    ],
)
def test_every_command_warns_that_nothing_can_fail(cli, village, command):
    replace_in(village / "branches.csv", "failure_rate_per_km", "lambda")
    answer = cli(*command.split(), village, "--json")
    assert answer.err.count("nothing can fail") == 1
    assert "nothing can fail" in str(answer.json["warnings"])


@pytest.mark.parametrize("command", ["check", "evaluate"])
def test_warnings_stand_beside_a_refusal(cli, village, command):
    replace_in(village / "branches.csv", "N2,3,", "N2,3000,")
    replace_in(village / "loads.csv", "P3,N3", "P3,N9")
    answer = cli(command, village, "--json", status=2)
    assert "B2 (3,000)" in answer.err
    assert [warning["column"] for warning in answer.json["warnings"]] == ["length_km"]
    assert [fault["column"] for fault in answer.json["faults"]] == ["node"]


def test_a_stored_result_and_its_report_keep_warnings_and_assumptions(cli, village, tmp_path):
    replace_in(village / "branches.csv", "breaker", "")
    cli("solve", "placement", village, "--out", tmp_path / "out")
    stored = feederopt.read_result(tmp_path / "out")
    assert (stored.warnings, stored.assumptions) == (feederopt.load(village).warnings, ("Rates are <b>guessed</b>.",))
    feederopt.save(stored, tmp_path / "again")
    page = (tmp_path / "again" / "report.html").read_text()
    assert "no protection" in page
    assert "Rates are &lt;b&gt;guessed" in page


def test_a_campaign_warns_of_each_case(cli, village, tmp_path):
    replace_in(village / "branches.csv", "breaker", "")
    (tmp_path / "runs.toml").write_text('study = "placement"\ncases = ["village"]')
    answer = cli("bench", tmp_path / "runs.toml", "--out", tmp_path / "out", "--workers", 1)
    assert "village, branches.csv, column device: there is no protection" in answer.err


def test_a_maintenance_case_is_warned_only_when_its_network_is_evaluated():
    assert feederopt.load("maintenance-small").warnings == ()
    assert "nothing can fail" in str(feederopt.evaluate("maintenance-small").warnings)


def test_of_the_bundled_cases_only_the_worn_moroccan_cable_is_doubted():
    assert [name for name in (*feederopt.cases(), *benchmark_set()) if feederopt.load(name).warnings] == ["morocco-55"]


def test_a_line_with_a_blank_rate_is_named_even_in_a_copy(village, cli, tmp_path):
    assert cli("check", village).out == "No problems in 3 branches, 2 loads, 1 tie.\n"
    replace_in(village / "branches.csv", "0.11", "")
    feederopt.write_case(village, tmp_path / "copy.xlsx")
    for case in (village, tmp_path / "copy.xlsx", feederopt.load(village)):
        [warning] = feederopt.load(case, {"name": "again"}).warnings
        assert (warning.column, warning.id) == ("failure_rate_per_km", "B2")
    assert cli("check", village).out.startswith("No errors, but 1 warning, in 3 branches")


@pytest.mark.parametrize("cells", ["3,0,", "3,,0", "3,,0.3", ",,", "0,,"])
def test_a_stated_rate_or_a_lack_of_length_is_no_oversight(village, cells):
    replace_in(village / "branches.csv", "3,0.11,", cells)
    assert feederopt.load(village).warnings == ()


def test_no_bundled_case_has_a_line_with_a_blank_rate():
    assert [name for name in feederopt.cases() if "never fails" in str(feederopt.load(name).warnings)] == []


def test_check_counts_the_warnings_of_the_studies_too(village, cli):
    unpriced = ("--set", "placement.devices=remote")
    assert "1 warning," in cli("check", village, *unpriced).out
    assert len(cli("check", village, *unpriced, "--json").json["warnings"]) == 1


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ("40,000", "no comma"),
        ("40 000", "thousands"),
        ("0,06", "with a point"),
        ("6 %", "fraction"),
        ("no", "false"),
        ("both", "in quotes"),
    ],
)
def test_a_slip_in_toml_is_shown_with_its_line(village, value, hint):
    (village / "case.toml").write_text(f'sources = ["S"]\n[placement]\nbudget = {value}\n')
    message = feederopt.check(village)[0].message
    assert f"`budget = {value}`" in message
    assert hint in message
