"""Watches numba compile, to tell the user and to keep that time off the solvers' clock."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from evaluators.core.kernel_cache import cache_root
from evaluators.core.numba_internals import skip_blas_probe

_NO_CACHE = "no cache can be written, so every run will. Set NUMBA_CACHE_DIR to a folder that you can write to."


class _Pauses(event.Listener):  # type: ignore[misc]
    """Adds up the time for which the clock has stood still. Pauses may nest, and may overlap between threads."""

    lock = threading.Lock()
    depth = 0
    began = 0.0
    spent = 0.0

    def on_start(self, _event: Any = None) -> None:
        with self.lock:
            if self.depth == 0:
                self.began = time.perf_counter()
            self.depth += 1

    def on_end(self, _event: Any = None) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.spent += time.perf_counter() - self.began


class _Notice(event.Listener):  # type: ignore[misc]
    said = False
    under_way = 0  # compilations, which nest

    def on_start(self, _event: Any) -> None:
        self.under_way += 1
        if not self.said:
            self.said = True
            outlook = "later runs start at once." if cache_root() else _NO_CACHE
            logging.getLogger("feederopt").info("Compiling kernels for this machine; %s", outlook)

    def on_end(self, _event: Any) -> None:
        self.under_way -= 1


skip_blas_probe()
_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)
_notice = _Notice()
event.register("numba:compile", _notice)


def is_compiling() -> bool:
    return _notice.under_way > 0


def clock() -> float:
    """Seconds on a clock that stands still while a kernel is compiled or loaded."""
    with _pauses.lock:
        now = _pauses.began if _pauses.depth else time.perf_counter()
        return now - _pauses.spent


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For imports, which are no part of a solver's work either."""
    _pauses.on_start()
    try:
        yield
    finally:
        _pauses.on_end()
