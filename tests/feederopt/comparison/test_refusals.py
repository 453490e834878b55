"""Requests that are refused before any work is done."""

import pytest

from feederopt.comparison.runs import Problem


@pytest.fixture(autouse=True)
def no_run(monkeypatch):
    monkeypatch.setattr(Problem, "run", lambda *_: pytest.fail("a run was started"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve placement rbts2 --json --colour", "--colour"),
        ("solve placement rbts2 --seed many --json", "--seed"),
        ("solve placement --json", "CASE"),
        ("solve placement rbts2 --json --seed", "--seed"),
        ("slove --json", "slove"),
        ("--json solve", "--json"),
        ("compare placement placement-small --seeds 10001 --json", "seeds must be from 1 to 10,000"),
        ("compare placement placement-small --objectives capex,sadi --json", "did you mean 'saidi'"),
        ("compare placement placement-small --objectives sadi --json", "placement.objective"),
    ],
)
def test_a_bad_request_gives_json(cli, line, message):
    done = cli(*line.split(), status=2)
    assert message in str(done.json["faults"])
    assert done.json["warnings"] == []
    assert message in done.err


def test_a_usage_error_prints_no_json_unless_asked(cli):
    assert cli("solve", "placement", status=2).out == ""


@pytest.mark.parametrize(
    ("solver", "name"),
    [("ga", "crossover"), ("nsga2", "mutation"), ("de", "crossover"), ("lsa", "forking"), ("mola", "stickiness")],
)
def test_a_probability_is_at_most_one(cli, solver, name):
    command = "solve", "renewal", "renewal-morocco", "--solver", solver, "--evaluations", 150, "--param"
    assert f"{name} = '1.01' must be a probability" in cli(*command, f"{name}=1.01", status=2).err
    cli(*command, f"{name}=1")
