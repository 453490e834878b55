"""What all benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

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


def peak_gb() -> float:
    """On Linux only. Unlike getrusage, this does not inherit the parent's peak."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 2**20 for line in lines if line.startswith("VmHWM")), float("nan"))


def markdown(rows: Iterable[Row]) -> str:
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *body))
