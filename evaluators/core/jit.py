"""How kernels run: compiled by numba, and spread over threads. A kernel is a function of numbers and arrays."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba

from evaluators.core.kernel_cache import cache_folder
from evaluators.core.numba_internals import NO_C_WRAPPER, NO_REFERENCE_COUNTS, SharedByInstalls, compile_into_callers

Function = TypeVar("Function", bound=Callable[..., Any])
_LEAST_MICROSECONDS_PER_THREAD = 500  # less work is not worth handing over
_MICROSECONDS_PER_ROUND = 5000
_MOST_ROUNDS = 16
_threads: ContextVar[int] = ContextVar("threads", default=numba.config.NUMBA_NUM_THREADS)


def kernel(function: Function) -> Function:
    """Compiles a function that releases the GIL, and caches it for as long as its sources stay the same."""
    return _compiled(function)


def lean(function: Function) -> Function:
    """A hot kernel that makes no array, and so need not count references to those that it is given."""
    return _compiled(function, **NO_REFERENCE_COUNTS)


def inlined(function: Function) -> Function:
    """A small lean kernel for an inner loop, where a call would spend longer on copying its tuples of arrays."""
    return _compiled(function, forceinline=True, **NO_REFERENCE_COUNTS)


def summing(function: Function) -> Function:
    """A lean kernel that may add its terms in any order, so that the processor can add several at once."""
    return _compiled(function, fastmath={"reassoc"}, **NO_REFERENCE_COUNTS)


def _compiled(function: Function, **options: object) -> Function:
    folder = cache_folder(function.__module__)
    usual = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
    if folder:  # numba reads these as it decorates the function
        numba.config.CACHE_DIR = str(folder)
        numba.config.CACHE_LOCATOR_CLASSES = f"{SharedByInstalls.__module__}.{SharedByInstalls.__name__}"
    try:
        decorate = numba.njit(nogil=True, cache=folder is not None, error_model="numpy", **NO_C_WRAPPER, **options)
        dispatcher = decorate(function)
    finally:
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = usual
    compile_into_callers(dispatcher)
    return cast(Function, dispatcher)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Within this, `in_threads` uses at most `count` threads."""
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
    microseconds = items * microseconds_each
    busy_threads = min(thread_count(), items, int(microseconds / _LEAST_MICROSECONDS_PER_THREAD))
    if busy_threads <= 1:
        work(slice(0, items))
        return
    # Long work is dealt out in several rounds, so that no thread waits long for a slower one at the end.
    rounds = min(_MOST_ROUNDS, 1 + int(microseconds / _MICROSECONDS_PER_ROUND))
    parts = min(items, busy_threads * rounds)
    edges = [items * part // parts for part in range(parts + 1)]
    slices = [slice(start, stop) for start, stop in pairwise(edges)]
    list(_pool(thread_count(), os.getpid()).map(work, slices))
