"""The manual's examples run, its links lead somewhere, and its reference is that of the schema."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import feederopt
from docs import make_reference
from heuristics.solvers import MAKERS, defaults
from instances.bundled import benchmark_set

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_hold(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for language, file, body in BLOCK.findall(text):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(body)
        elif language == "python":
            exec(body, {})
        elif language == "sh":
            for line in body.splitlines():
                cli(*shlex.split(line, comments=True)[1:])
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#]+)", text))
    if page.name == "tutorial.md":
        plan = pd.read_csv("best/plan.csv")
        assert dict(zip(plan["branch"], plan["device"], strict=True)) == {
            "L2": "manual",
            "L3": "manual",
            "L4": "remote",
        }
        assert pd.read_csv("today/branch_ranking.csv")["id"][0] == "L4"


def test_the_reference_is_up_to_date():
    assert make_reference.PAGE.read_text("utf-8") == make_reference.reference(), "run make docs"


def test_every_public_name_and_parameter_is_documented():
    api, solvers = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "comparing.md"))
    assert [name for name in feederopt.__all__ if f"`{name}" not in api or not getattr(feederopt, name)] == []
    stated = (
        f"`{name}` {value if isinstance(value, str) else f'{value:g}'}"
        for s in MAKERS
        for name, value in defaults(s).items()
    )
    assert [text for text in stated if text not in solvers] == []


@pytest.mark.parametrize(
    "name", [name for name in benchmark_set() if benchmark_set()[name]["size"] <= 30 and "maint" not in name]
)
def test_small_benchmark_cases_still_have_their_listed_optimum(name):
    entry = benchmark_set()[name]
    assert feederopt.solve(entry["study"], name).objective == pytest.approx(entry["best_known"], rel=2e-4)
