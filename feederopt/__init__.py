"""Exact and heuristic optimisation of the reliability of electric distribution networks.

The names in `__all__` are the public API. Every submodule, and every other top-level package, is private.
The names load on first use, which keeps the command line's start quick.
"""

import importlib
from typing import Any

_HOMES = {
    "feederopt.loading": ("cases", "check", "generate", "import_network", "load", "write_case"),
    "feederopt.evaluating": ("evaluate",),
    "feederopt.solving": ("front", "model", "solve"),
    "feederopt.choosing": ("choose",),
    "feederopt.sweeping": ("sweep",),
    "feederopt.fitting": ("fit",),
    "feederopt.comparison.running": ("compare", "compare_fronts"),
    "feederopt.comparison.campaign": ("bench",),
    "feederopt.report.files": ("save",),
    "heuristics.lsa": ("LSA",),
    "heuristics.mola": ("MOLA",),
    "instances.case": ("Case",),
    "instances.errors": ("Fault", "InputError"),
    "instances.results": (
        *("Campaign", "Comparison", "FailureFit", "Front", "PlanScore", "Point"),
        *("Reliability", "Result", "Solution", "Sweep", "read_result"),
    ),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("feederopt")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'feederopt' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
