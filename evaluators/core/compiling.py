"""Watches numba compile, to tell the user and to keep that time off the solvers' clock."""

import importlib
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from evaluators.core.jit import cache_root

_NO_CACHE = "no cache can be written, so every run will. Set NUMBA_CACHE_DIR to a folder that you can write to."


class _Pauses(event.Listener):  # type: ignore[misc]
    lock = threading.Lock()
    depth = 0
    began = spent = 0.0

    def on_start(self, _event: Any = None) -> None:
        with self.lock:
            self.began = self.began if self.depth else time.perf_counter()
            self.depth += 1

    def on_end(self, _event: Any = None) -> None:
        with self.lock:
            self.depth -= 1
            self.spent += 0.0 if self.depth else time.perf_counter() - self.began


class _Notice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _event: Any) -> None:
        if not self.said:
            self.said = True
            outlook = "later runs start at once." if cache_root() else _NO_CACHE
            logging.getLogger("feederopt").info("Compiling kernels for this machine; %s", outlook)

    def on_end(self, _event: Any) -> None:
        pass


def _spare_the_blas_probe() -> None:
    """numba imports all of scipy.linalg just to learn that it exists, which is a fifth of a short command's time."""
    with suppress(ImportError, AttributeError):
        linalg: Any = importlib.import_module("numba.np.linalg")
        probe, linalg.ensure_blas = linalg.ensure_blas, lambda: None
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = probe


_spare_the_blas_probe()
_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)
event.register("numba:compile", _Notice())


def clock() -> float:
    """Seconds on a clock that stands still while a kernel is compiled or loaded."""
    with _pauses.lock:
        return (_pauses.began if _pauses.depth else time.perf_counter()) - _pauses.spent


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For imports, which are no part of a solver's work either."""
    _pauses.on_start()
    try:
        yield
    finally:
        _pauses.on_end()
