import pytest

import feederopt

MINE = """
from pymoo.algorithms.soo.nonconvex.ga import GA

ready = GA(8)
not_one = 3

def make(size=8):
    return GA(size)
"""
COMPARE = "compare", "renewal", "bench-renewal-20", "--seeds", 1, "--evaluations", 60, "--no-yardstick"


@pytest.fixture(autouse=True)
def in_a_folder_with_an_algorithm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "broken.py").write_text("1 / 0")


def alone(solver, **parameters):
    return feederopt.solve("renewal", "bench-renewal-20", solver, evaluations=60, parameters=parameters).objective


def test_each_solver_runs_with_its_own_parameters(cli):
    solvers = "--solvers", "ga,large=ga,mine.py:make,theirs=pymoo.algorithms.soo.nonconvex.ga:GA"
    given = "ga.population=6,20", "large.population=50", "mine.py:make.size=12", "theirs.pop_size=8"
    answer = cli(*COMPARE, *solvers, *(part for each in given for part in ("--param", each)), "--json").json
    found = {run["solver"]: run["objective"] for run in answer["runs"]}
    assert found == {
        "ga population=6": alone("ga", population=6),
        "ga population=20": alone("ga", population=20),
        "large": alone("ga", population=50),
        "mine.py:make": alone("mine.py:make", size=12),
        "theirs": alone("mine.py:ready"),
    }
    assert len(set(found.values())) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("ga --param population=9", "write it as in ga.population=9"),
        ("ga --param lsa.population=9", "lsa, which is not compared"),
        ("greedy --param greedy.population=9", "greedy takes no parameters"),
        ("ga,ga", "label them"),
        ("absent.py:make", "does not exist"),
        ("mine.py", "not of the form"),
        ("mine:make", "write mine.py"),
        ("mine.py:mak", "did you mean 'make'"),
        ("mine.py:not_one", "not a pymoo algorithm"),
        ("broken.py:make", "ZeroDivisionError"),
        ("a=mine.py:ready --param a.size=9", "takes no parameters"),
        ("a=mine.py:GA --param a.popsize=9", "did you mean 'pop_size'"),
        ("mine.py:make --objectives length_m,failures_avoided", "cannot find a front"),
    ],
)
def test_a_wrong_solver_or_parameter_is_refused(cli, options, message):
    assert message in cli(*COMPARE, "--solvers", *options.split(), status=2).err


def test_a_campaign_finds_an_algorithm_beside_it_and_runs_it_again_when_it_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path.parent)
    (tmp_path / "c.toml").write_text(
        'cases = ["bench-renewal-20"]\nevaluations = 60\nsolvers = ["greedy", "own=mine.py:make"]\n'
        "parameters.own.size = 12"
    )
    for factor, stored in ((1, 2), (2, 3)):
        (tmp_path / "mine.py").write_text(MINE.replace("GA(size)", f"GA({factor} * size)"))
        runs = feederopt.bench(tmp_path / "c.toml", tmp_path / "out", workers=1).runs
        assert runs["solver"].tolist() == ["greedy", "own size=12"]
        assert runs["objective"].iloc[1] == alone(f"{tmp_path / 'mine.py'}:GA", pop_size=12 * factor)
        assert len(list((tmp_path / "out" / "runs").iterdir())) == stored
