"""The command line. Its libraries load within `main`, once the path is in order and Ctrl-C is taken care of."""

import gc
import sys
from typing import Any

from feederopt.clashes import prefer_our_packages


def main() -> None:
    prefer_our_packages()
    from evaluators.core.interrupts import as_command

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # for names that the console's code page lacks
    # Importing the libraries makes a million objects that stay. Collecting among them, then and at exit, would
    # add half as much again to a short command's time.
    gc.set_threshold(1_000_000, 10, 10)
    try:
        with as_command():
            from feederopt.cli.commands import app

            app(prog_name="feederopt")
    finally:
        gc.freeze()


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from feederopt.cli.commands import app

    return app
