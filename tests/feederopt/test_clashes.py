"""Users' modules that have the names of our top-level packages."""

import json
import os
import subprocess
import sys

import pytest

from feederopt.clashes import PACKAGES

NEVER_RUN = "raise SystemExit('the file of the user was run')"
CAMPAIGN = 'study = "renewal"\ncases = ["renewal-morocco"]\nsolvers = ["exact", "ga"]\nevaluations = 200'


def python(folder, *arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


def test_the_command_and_its_workers_pass_over_them(tmp_path):
    (tmp_path / "library" / "heuristics").mkdir(parents=True)
    for name in ("instances.py", "optmodels.py", "typer.py", "library/evaluators.py", "library/heuristics/__init__.py"):
        (tmp_path / name).write_text(NEVER_RUN)
    (tmp_path / "campaign.toml").write_text(CAMPAIGN)
    arguments = "-m", "feederopt", "bench", "campaign.toml", "--out", "out", "--workers", "2", "--json"
    done = python(tmp_path, *arguments, PYTHONPATH=str(tmp_path / "library"))
    assert done.returncode == 0, done.stderr
    assert (len(json.loads(done.stdout)["runs"]), json.loads(done.stdout)["failed"]) == (2, 0)


def test_a_script_and_folders_of_data_may_have_these_names(tmp_path):
    for name in PACKAGES:
        (tmp_path / name).mkdir()
    (tmp_path / "campaign.toml").write_text(CAMPAIGN)
    (tmp_path / "instances.py").write_text(
        "import feederopt\nif __name__ == '__main__':\n"
        "    print(feederopt.bench('campaign.toml', 'out', workers=2).runs['status'].tolist())"
    )
    done = python(tmp_path, "instances.py")
    assert done.stdout == "['optimal', 'feasible']\n", done.stderr


@pytest.mark.parametrize(
    ("file", "first"),
    [("instances.py", ""), ("instances.py", "import instances"), ("evaluators/__init__.py", "import evaluators")],
)
def test_a_module_that_is_in_the_way_is_named_with_the_remedy(tmp_path, file, first):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("" if first else NEVER_RUN)
    (tmp_path / "study.py").write_text(f"{first}\nimport feederopt\nfeederopt.evaluate('rbts2')")
    error = python(tmp_path, "study.py").stderr
    place = tmp_path / file.removesuffix("/__init__.py")
    assert error.count("Traceback") == 1
    assert error.splitlines()[-1].startswith(f"ImportError: {place} hides")
    assert f"my_{place.name}" in error


def test_a_module_is_no_trouble_until_our_package_of_its_name_is_needed(tmp_path):
    (tmp_path / "heuristics.py").write_text("MINE = 7")
    (tmp_path / "study.py").write_text(
        "import feederopt\nprint(feederopt.solve('renewal', 'renewal-morocco').status)\n"
        "import heuristics\nprint(heuristics.MINE)\nfeederopt.solve('renewal', 'renewal-morocco', 'ga')"
    )
    done = python(tmp_path, "study.py")
    assert done.stdout.split() == ["optimal", "7"], done.stderr
    assert "heuristics.py hides the package 'heuristics'" in done.stderr.splitlines()[-1]
