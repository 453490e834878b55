"""The manual's examples run and print what it shows, its links lead somewhere, and its reference is the schema's.

A page's fenced blocks run in order, in an empty folder:

- A block with a path after its language, such as `csv village/loads.csv`, is written to that file.
- A `python` block is executed, and so is each line of an `sh` block. A command that is meant to fail ends with a
  comment such as `# exit status 2`.
- An `output` block shows all that the block before it printed, with a line of `...` wherever lines are left out.
"""

import io
import re
import shlex
from contextlib import redirect_stdout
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
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
HEADING = re.compile(r"^#+ (.+)", re.MULTILINE)
TIMING = re.compile(r"\b\d[\d,.]* s\b")
EXIT_STATUS = re.compile(r"# exit status (\d+)")


def run_commands(body, cli):
    printed = ""
    for line in body.splitlines():
        stated = EXIT_STATUS.search(line)
        result = cli(*shlex.split(line, comments=True)[1:], status=int(stated[1]) if stated else 0)
        printed += result.out + result.err
    return printed


def run_python(body):
    with redirect_stdout(io.StringIO()) as printed:
        exec(body, {})
    return printed.getvalue()


def steady_lines(text):
    """Without what depends on the machine: timings, spacing, the rules of tables and the notice of compiling."""
    lines = (" ".join(TIMING.sub("TIME", line).replace("─", "").split()) for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("Compiling kernels")]


def shows(shown, printed):
    pattern = "".join(r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in steady_lines(shown))
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in steady_lines(printed))))


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = HEADING.findall(BLOCK.sub("", page.read_text("utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text("utf-8"))):
        target = page.parent / path if path else page
        if not target.exists():
            broken.append(path)
        elif anchor and anchor not in anchors(target):
            broken.append(f"{path}#{anchor}")
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, file, body in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(body)
        elif language == "python":
            printed = run_python(body)
        elif language == "sh":
            printed = run_commands(body, cli)
        elif language == "output":
            assert shows(body, printed), f"The page shows:\n{body}\nThe example prints:\n{printed}"
    if page.name == "tutorial.md":
        plan = pd.read_csv("best/plan.csv")
        assert dict(zip(plan["branch"], plan["device"], strict=True)) == {
            "L2": "manual",
            "L3": "manual",
            "L4": "remote",
        }
        assert pd.read_csv("today/branch_ranking.csv")["id"][0] == "L4"


@pytest.mark.parametrize(
    ("shown", "is_true"),
    [
        ("Solved in 0.1 s.\ncost 12\ncapex 5", True),
        ("...\ncost 12\n...", True),
        ("...\ncost 1\n...", False),
        ("Solved in 0.1 s.\ncapex 5", False),
        ("Solved in 0.1 s.\ncost 12", False),
        ("...\ncapex 5\n...\ncost 12\n...", False),
    ],
)
def test_shown_output_may_differ_only_in_timings_spacing_and_marked_omissions(shown, is_true):
    assert shows(shown, "Solved in 12.3 s.\n\n────\ncost    12\ncapex    5\n") == is_true


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## Cases, and `plans`\n[a](#cases-and-plans) [b](page.md#plans) [c](#cases) [d](lost.md)")
    assert broken_links(page) == ["page.md#plans", "#cases", "lost.md"]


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
