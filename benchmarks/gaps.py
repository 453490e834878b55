"""The bundled benchmark set at equal evaluations: each solver's median gap to the bound."""

import math
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

import tomli_w

import feederopt
from benchmarks.measuring import Row
from feederopt.comparison.campaign_file import STANDARD


def rows() -> Iterator[Row]:
    return rows_of_group(0)


def rows_of_group(number: int) -> Iterator[Row]:
    """Runs one group of the standard campaign."""
    campaign = tomllib.loads(STANDARD.read_text("utf-8"))
    group = campaign["runs"][number]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "standard.toml")
        path.write_text(tomli_w.dumps(campaign | {"runs": [group]}), "utf-8")
        result = feederopt.bench(path, Path(folder, "out"))
    if result.failed:
        raise RuntimeError(f"runs failed: {result.runs['error'].dropna().unique()}")
    gaps = result.summary.pivot(index="case", columns="solver", values="gap")[campaign["solvers"]]
    labels = dict(zip(result.summary["solver"], result.summary["solver_label"], strict=True))
    yield "Case", *(labels[solver] for solver in gaps.columns)
    for name in group["cases"]:
        yield name.removeprefix("bench-"), *("no plan" if math.isnan(gap) else f"{gap:.1%}" for gap in gaps.loc[name])
