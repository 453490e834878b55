"""Watches numba compile, to tell the user and to keep that time off the solvers' clock."""

import logging
import time
from typing import Any

from numba.core import event


class _Compiling(event.Listener):  # type: ignore[misc]
    depth = 0
    began = spent = 0.0

    def on_start(self, _event: Any) -> None:
        if self.depth == 0:
            if self.spent == 0:
                logging.getLogger("feederopt").info("Compiling kernels for this machine; later runs start at once.")
            self.began = time.perf_counter()
        self.depth += 1

    def on_end(self, _event: Any) -> None:
        if self.depth == 1:
            self.spent += time.perf_counter() - self.began
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def clock() -> float:
    """Seconds on a clock that stands still while a kernel compiles."""
    return (_compiling.began if _compiling.depth else time.perf_counter()) - _compiling.spent
