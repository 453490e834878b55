"""The cases that come with feederopt."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "cases"
BENCHMARKS = Path(__file__).parent / "data" / "benchmarks.toml"


def bundled_cases() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(FOLDER.glob("*/case.toml"))}


@cache
def benchmark_set() -> dict[str, dict[str, Any]]:
    """Synthetic cases by name, each with its study, size and settings, its best-known value and its bound."""
    return tomllib.loads(BENCHMARKS.read_text("utf-8"))
