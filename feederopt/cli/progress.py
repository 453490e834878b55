"""The progress line: kept up to date on a terminal, and printed now and then elsewhere."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_WIDTH = 76
_SECONDS_BEFORE_FIRST = 1.5  # a quick command shows no line at all
_SECONDS_BETWEEN_UPDATES = 0.25
_SECONDS_BETWEEN_LOG_LINES = 10


class _Printer(threading.Thread):
    def __init__(self, stream: TextIO) -> None:
        super().__init__(daemon=True)
        self.stream = stream
        self.text = "working"
        self.began = time.monotonic()
        self.done = threading.Event()

    def tell(self, text: str) -> None:
        self.text = text

    def run(self) -> None:
        if self.stream.isatty():
            self._update_one_line()
            return
        while not self.done.wait(_SECONDS_BETWEEN_LOG_LINES):
            print(self._line(), file=self.stream, flush=True)

    def _update_one_line(self) -> None:
        if self.done.wait(_SECONDS_BEFORE_FIRST):
            return
        self._overwrite(self._line())
        while not self.done.wait(_SECONDS_BETWEEN_UPDATES):
            self._overwrite(self._line())
        self._overwrite("")

    def _overwrite(self, line: str) -> None:
        print(line[:_WIDTH].ljust(_WIDTH), end="\r", file=self.stream, flush=True)

    def _line(self) -> str:
        from evaluators.core.compiling import is_compiling
        from feederopt.report.blocks import printable

        text = "compiling code for this machine" if is_compiling() else self.text
        return printable(f"{time.monotonic() - self.began:4.0f} s  {text}")


@contextmanager
def progress_line() -> Iterator[None]:
    from feederopt.api.running import watcher

    try:
        stream = os.fdopen(os.dup(sys.stderr.fileno()), "w", errors="replace")  # stderr is diverted while HiGHS runs
    except (OSError, ValueError):
        yield
        return
    printer = _Printer(stream)
    token = watcher.set(printer.tell)
    printer.start()
    try:
        yield
    finally:
        printer.done.set()
        printer.join()
        stream.close()
        watcher.reset(token)
