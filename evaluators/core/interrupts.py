"""Ctrl-C and SIGTERM: the first asks the work to end with what it has, and a second Ctrl-C gives up."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, NoReturn

INTERRUPTED = 130
SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_SECONDS = 0.1  # `timeout` and other launchers deliver one signal twice
# A KeyboardInterrupt in these is swallowed, or comes out as another error.
_FRAGILE_MODULES = ("importlib._bootstrap", "numba.", "llvmlite.")

Listener = Callable[[], bool]  # told of each signal; returns whether it is safe to raise KeyboardInterrupt


class _State:
    def __init__(self) -> None:
        self.asked_at: float | None = None
        self.listeners: list[Listener] = []
        self.is_command = False
        self.has_results = False  # a command holds them until it ends, since it has still to write them


_state = _State()


def stop_asked() -> bool:
    return _state.asked_at is not None


def _on_signal(number: int, frame: FrameType | None) -> None:
    now = time.monotonic()
    if _state.asked_at is None:
        _state.asked_at = now
    is_second_ctrl_c = number == signal.SIGINT and now - _state.asked_at > _ECHO_SECONDS
    may_raise = [listener() for listener in _state.listeners]
    has_work_to_keep = bool(_state.listeners) or _state.has_results
    gives_up = is_second_ctrl_c and all(may_raise)
    if has_work_to_keep and not gives_up:
        return
    if _state.is_command and _is_fragile(frame):
        leave("Interrupted.")
    raise KeyboardInterrupt


def _is_fragile(frame: FrameType | None) -> bool:
    while frame and not str(frame.f_globals.get("__name__")).startswith(_FRAGILE_MODULES):
        frame = frame.f_back
    return frame is not None


def _is_ours_to_catch(number: int) -> bool:
    """A program that calls us expects SIGTERM to end it, unless it has made SIGTERM act as Ctrl-C."""
    handler = signal.getsignal(number)
    if number == signal.SIGTERM:
        return handler is signal.default_int_handler
    return handler not in (signal.SIG_IGN, None)


@contextmanager
def keeping_results(listener: Listener = lambda: True) -> Iterator[None]:
    """Within this, the first signal raises nothing. The work learns of it from `listener` or `stop_asked`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {number: signal.getsignal(number) for number in SIGNALS if _is_ours_to_catch(number)}
    _state.has_results = _state.is_command
    _state.listeners.append(listener)
    try:
        for number in usual:
            signal.signal(number, _on_signal)
        if stop_asked():
            listener()
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        _state.listeners.pop()
        if not (_state.listeners or _state.is_command):
            _state.asked_at = None


@contextmanager
def as_command() -> Iterator[None]:
    """For a process that is all ours: a signal at any moment ends it with status 130, and with no traceback."""
    usual_hook = sys.unraisablehook

    def on_unraisable(event: Any) -> None:
        if isinstance(event.exc_value, KeyboardInterrupt):
            leave("Interrupted.")
        usual_hook(event)

    _state.is_command = True
    sys.unraisablehook = on_unraisable
    for number in SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _on_signal)
    try:
        yield
    except SystemExit as ending:
        if not stop_asked() or (ending.code and _state.has_results):
            raise
    except BaseException as error:
        if not stop_asked() or (_state.has_results and not isinstance(error, KeyboardInterrupt)):
            raise
    finally:
        for number in SIGNALS:
            signal.signal(number, lambda *_: leave())
    if stop_asked():
        leave()


def leave(message: str = "") -> NoReturn:
    """Ends the process at once. An ordinary exit would wait for threads that compile or run a kernel."""
    with suppress(OSError, RuntimeError, ValueError):
        if message:
            os.write(2, f"{message}\n".encode())
        sys.stdout.flush()
    os._exit(INTERRUPTED)


@contextmanager
def signals_held() -> Iterator[None]:
    """A process that is started within this gets neither signal, even while it imports its libraries."""
    if sys.platform == "win32":
        yield
        return
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)
