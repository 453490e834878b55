"""Watches numba compile, to tell the user and to keep that time off the solvers' clock."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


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
            logging.getLogger("feederopt").info(
                "Compiling kernels for this machine; later runs start at once."
            )

    def on_end(self, _event: Any) -> None:
        pass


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
