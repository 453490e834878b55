"""The time that commands take as whole processes, and the time to read a large case."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import feederopt
from benchmarks.measuring import Row, command, seconds


def rows() -> Iterator[Row]:
    yield "Command", "Time"
    with tempfile.TemporaryDirectory() as scratch:
        installed = os.environ | {"PYTHONPYCACHEPREFIX": f"{scratch}/bytecode", "PYTHONDONTWRITEBYTECODE": ""}
        for words in ("--help", "evaluate rbts2", "solve placement rbts2"):
            yield (
                f"`feederopt {words}`",
                f"{seconds(partial(command, *words.split(), environment=installed)):.2f} s",
            )
        first_runs = (
            "evaluate rbts2",
            "solve placement rbts2",
            "solve placement bench-placement-300",
            "solve restoration restoration-10",
        )
        for number, words in enumerate(first_runs):
            took, _, _ = command(*words.split(), environment=installed | {"NUMBA_CACHE_DIR": f"{scratch}/{number}"})
            yield f"`feederopt {words}`, first run", f"{took:.0f} s"
        for size in (10_000, 100_000):
            feederopt.write_case(feederopt.generate("placement", size), folder := Path(scratch, f"case{size}"))
            yield (
                f"Reading and checking {size:,} branches and as many loads",
                f"{seconds(partial(feederopt.load, folder), 3):.2f} s",
            )
