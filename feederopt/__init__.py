"""Exact and heuristic optimisation of the reliability of electric distribution networks.

The names in `__all__` are the public API. Every submodule, and every other top-level package, is private.
The names load on first use, which keeps the command line's start quick.
"""

import _signal  # already loaded, unlike `signal`: the handlers below must be in place before any import
import os
import sys


def _is_the_command() -> bool:
    """Whether Python was started as `feederopt` or as `python -m feederopt`, and not by a user's program."""
    program = "".join(sys.orig_argv[-len(sys.argv) :][:1])
    names = ("feederopt", "feederopt.exe", "-mfeederopt")
    return os.path.basename(program) in names and sys.argv[0] in ("-m", program)  # noqa: PTH119


if _is_the_command():
    for _number in (_signal.SIGINT, _signal.SIGTERM):
        if _signal.getsignal(_number) != _signal.SIG_IGN:
            _signal.signal(_number, lambda *_: os._exit(130))  # until the command line takes over
    # `python -m` puts the working directory first, where a user's file would hide any library of its name.
    if sys.argv[0] == "-m" and not sys.flags.safe_path and sys.path[0] != os.path.dirname(__path__[0]):  # noqa: PTH120
        del sys.path[0]

import importlib
from typing import Any

from feederopt import clashes

clashes.take_the_scripts_name()

_HOMES = {
    "feederopt.api.loading": ("cases", "check", "generate", "import_network", "load", "write_case"),
    "feederopt.api.evaluating": ("evaluate",),
    "feederopt.api.solving": ("model", "solve"),
    "feederopt.api.fronts": ("front",),
    "feederopt.api.choosing": ("choose",),
    "feederopt.api.sweeping": ("sweep",),
    "feederopt.api.fitting": ("fit",),
    "feederopt.api.history.calibrating": ("calibrate",),
    "feederopt.api.history.durations": ("fit_durations",),
    "feederopt.api.history.summing": ("history",),
    "feederopt.comparison.running": ("compare",),
    "feederopt.comparison.saved_fronts": ("compare_fronts",),
    "feederopt.comparison.campaign": ("bench",),
    "feederopt.report.files": ("save",),
    "heuristics.algorithms.lsa": ("LSA",),
    "heuristics.algorithms.mola": ("MOLA",),
    "instances.case": ("Case",),
    "instances.errors": ("Fault", "InputError"),
    "instances.results": (
        *("Calibration", "Campaign", "Comparison", "FailureFit", "Front", "PlanScore", "Point"),
        *("DurationFit", "OutageHistory", "Reliability", "Result", "Solution", "Sweep"),
    ),
    "instances.stored_results": ("read_result",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("feederopt")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'feederopt' has no attribute {name!r}")
    return clashes.public_name(_HOME_OF[name], name)


def __dir__() -> list[str]:
    return __all__
