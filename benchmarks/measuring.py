"""What all benchmarks share."""

from __future__ import annotations  # `feederopt.Case` would load pandas into every command that is timed

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import feederopt

Row = tuple[str, ...]


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of a few runs after one to warm up, which discounts a shared machine's noise."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def command(*arguments: object, environment: dict[str, str] | None = None) -> tuple[float, float, str]:
    """Runs feederopt as a whole process: its seconds, its peak memory in GB, and its output."""
    began = time.perf_counter()
    code = (
        "import atexit, sys; from feederopt.cli import main; from benchmarks.measuring import peak_gb;"
        "atexit.register(lambda: print(peak_gb(), file=sys.stderr)); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, check=True, env=environment
    )
    return time.perf_counter() - began, float(done.stderr.split()[-1]), done.stdout


def on_case(verb: str, study: str, case: feederopt.Case, *options: object) -> tuple[str, str, dict]:
    """Runs a command on the case as a whole process: its time, its memory and its answer."""
    with tempfile.TemporaryDirectory() as folder:
        feederopt.write_case(case, folder)
        took, memory, output = command(verb, study, folder, "--json", *options)
    return f"{took:.1f} s", f"{memory:.2f} GB", json.loads(output)


def solved(study: str, case: feederopt.Case, *options: object) -> tuple[str, str, str]:
    took, memory, answer = on_case("solve", study, case, *options)
    return took, memory, f"{answer['gap']:.4%}"


def peak_gb() -> float:
    """On Linux only. Unlike getrusage, this does not inherit the parent's peak."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 2**20 for line in lines if line.startswith("VmHWM")), float("nan"))


def markdown(rows: Iterable[Row]) -> str:
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *body))
