"""Runs the named benchmarks, or all. `--write` puts their tables into the pages of the manual that mark them."""

import argparse
import importlib
import re
from pathlib import Path

from benchmarks.measuring import markdown

NAMES = (
    "kernels",
    "commands",
    "solves",
    "curves",
    "lines",
    "investments",
    "maintenances",
    "restorations",
    "shares",
    "schedules",
    "pickups",
    "fronts",
    "zdt",
    "ablation",
    "best_known",
    "gaps",
    "gaps_in_time",
    "baselines",
    "fleets",
    "logs",
    "zone_rates",
    "maps",
    "reports",
)
MANUAL = Path(__file__).parent.parent / "docs"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    for name in options.names or NAMES:
        benchmark = importlib.import_module(f"benchmarks.{name}")
        table = markdown(benchmark.rows())
        print(f"\n{benchmark.__doc__}\n\n{table}", flush=True)
        if options.write:
            getattr(benchmark, "save", lambda: None)()
            (page,) = (page for page in MANUAL.glob("*.md") if f"<!-- {name} -->" in page.read_text("utf-8"))
            before, _, after = re.split(rf"(?s)(<!-- {name} -->.*?<!-- end -->)", page.read_text("utf-8"))
            page.write_text(f"{before}<!-- {name} -->\n{table}\n<!-- end -->{after}", "utf-8")


if __name__ == "__main__":
    main()
