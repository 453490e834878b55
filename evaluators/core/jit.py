"""How kernels are compiled, cached and spread over threads."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGES = ("instances", "evaluators", "optmodels", "heuristics")
_threads: ContextVar[int] = ContextVar("threads", default=numba.config.NUMBA_NUM_THREADS)


def kernel(function: Function) -> Function:
    """Compiles a function that releases the GIL, and caches it for as long as its sources stay the same."""
    return _compiled(function)


def lean(function: Function) -> Function:
    """A hot kernel that makes no array, and so need not count references to those that it is given."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    root, usual = cache_root(), numba.config.CACHE_DIR
    # numba misses changes to a callee in another file, so the folder is named after those files too.
    numba.config.CACHE_DIR = str(root / _digest(function.__module__)) if root else usual
    try:
        compile_ = numba.njit(nogil=True, cache=root is not None, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(Function, _ignoring_literals(compile_(function)))
    finally:
        numba.config.CACHE_DIR = usual


def _ignoring_literals(dispatcher: Any) -> Any:
    """numba would compile a kernel anew for every constant that another kernel passes to it."""
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, keywords: template(
            tuple(map(numba.types.unliteral, args)), keywords
        )
    return dispatcher


@cache
def cache_root() -> Path | None:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("feederopt"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@cache
def _digest(name: str) -> str:
    module = sys.modules[name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    origins = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    for origin in sorted(origins - {name}):
        if origin.partition(".")[0] in _PACKAGES:
            digest.update(_digest(origin).encode())
    return digest.hexdigest()[:16]


@contextmanager
def threads(count: int) -> Iterator[None]:
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    return _threads.get()


@cache
def _pool(count: int, _process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits no threads. Its threads start no more."""
    return ThreadPoolExecutor(count, "feederopt", initializer=_threads.set, initargs=(1,))


def in_threads(work: Callable[[slice], object], items: int, microseconds_each: float) -> None:
    """Calls `work` on slices that cover `range(items)`. Each item must write only its own results."""
    count = min(thread_count(), items, int(items * microseconds_each / 500))
    if count <= 1:
        work(slice(0, items))
        return
    # Many parts for long work, so that no thread waits long for a slower one at the end.
    parts = min(items, count * min(16, 1 + int(items * microseconds_each / 5000)))
    edges = [items * part // parts for part in range(parts + 1)]
    list(_pool(thread_count(), os.getpid()).map(work, [slice(*edge) for edge in pairwise(edges)]))
