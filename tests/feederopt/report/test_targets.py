import os

import pytest

import feederopt


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    "arguments",
    [
        "evaluate rbts2 --out case.xlsx",
        "evaluate rbts2 --out tables",
        "evaluate rbts2 --out result.csv",
        "choose curve --out case.xlsx",
        "choose curve --out curve/front.csv",
        "choose curve --out curve/result.json",
        "init renewal-morocco tables",
        "init rbts2 case.xls",
        "bench standard --out runs.xlsx",
    ],
)
def test_a_slip_in_the_target_loses_nothing(cli, copy_of, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    cli("init", "rbts2", "case.xlsx")
    (copy_of("rbts2").rename("tables") / "case.toml").unlink()
    (tmp_path / "curve").mkdir()
    front = feederopt.front("renewal", "renewal-morocco", points=2)
    (tmp_path / "curve" / "result.json").write_text(front.to_json())
    front.table.to_csv("curve/front.csv", index=False)
    before = contents(tmp_path)
    cli(*arguments.split(), status=2)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["chosen.csv", "chosen.xlsx"])
def test_a_chosen_plan_replaces_an_earlier_one_and_reads_back(cli, tmp_path, name):
    feederopt.save(feederopt.front("renewal", "renewal-morocco", points=4), tmp_path)
    for metres in (1500, 0, 1500):
        point = cli("choose", tmp_path, "--limit", f"length_m={metres}", "--out", tmp_path / name, "--json").json
        score = feederopt.evaluate("renewal-morocco", study="renewal", plan=tmp_path / name)
        assert score.objectives["length_m"] == point["values"][0]


def test_a_new_result_clears_the_earlier_one_but_for_edited_and_foreign_files(tmp_path):
    solution = feederopt.solve("placement", "placement-small")
    feederopt.save(solution, tmp_path, "svg")
    for plan in (solution, tmp_path):
        assert feederopt.evaluate("placement-small", study="placement", plan=plan).objectives == solution.objectives
    (tmp_path / "mine.csv").write_text("a")
    edited = (tmp_path / "report.html").stat().st_mtime + 5
    os.utime(tmp_path / "costs.csv", (edited, edited))
    feederopt.save(
        feederopt.front("placement", feederopt.load("placement-small", {"placement.max_saidi": 0})), tmp_path
    )
    left = {"mine.csv", "costs.csv", "front.csv", "plans.csv", "report.html", "result.json"}
    assert {file.name for file in tmp_path.iterdir()} == left


def test_a_workbook_of_results_is_replaced(tmp_path):
    for case in ("rbts2", "placement-small"):
        feederopt.save(feederopt.evaluate(case), tmp_path / "results.xlsx")
    assert [file.name for file in tmp_path.iterdir()] == ["results.xlsx"]
