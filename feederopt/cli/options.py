"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Case = Annotated[str, Argument(metavar="CASE", help="A folder, its case.toml, a workbook, or a bundled name.")]
Study = Annotated[str, Argument(metavar="STUDY", help="placement, renewal, investment, maintenance or restoration.")]
Target = Annotated[Path, Argument(metavar="DIR", help="A new folder, or a workbook ending in .xlsx.")]
Solver = Annotated[
    str,
    Option(
        help="exact, nsga2, mola (our hybrid), mola-paper, lsa, ga, pso, bpso, de, greedy, local, memetic, random, "
        "or your own pymoo algorithm as module:name or file.py:name."
    ),
]
Objectives = Annotated[str | None, Option(metavar="A,B[,C]", help="The objectives of a front.")]
Points = Annotated[int | None, Option(help="Most points of a front.  [default: 20; 200 for renewal]")]
Plan = Annotated[Path | None, Option(help="A plan: CSV, a workbook, or a result's folder or result.json.")]
Start = Annotated[
    Path | None, Option(metavar="PLAN", help="Set out from this plan: CSV, a workbook, or a result's folder.")
]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop then, with the best so far.")]
Evaluations = Annotated[int | None, Option(help="Plans that a heuristic may score.  [default: 50000]")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Overrides the case; repeatable.")
]
Parameters = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="A heuristic's parameter; repeatable.")
]
AsJson = Annotated[bool, Option("--json", help="Print only JSON.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write result.json, tables and report.html here, or a .xlsx workbook.")
]
Also = Annotated[list[str] | None, Option(metavar="svg|png|tex|xlsx", help="Further files for --out; repeatable.")]
