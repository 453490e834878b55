"""How long a solve may go on, and how it has gone so far."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from evaluators.core.compiling import clock
from evaluators.core.interrupts import keeping_results
from instances.arrays import Flags

Answer = TypeVar("Answer")
Item = TypeVar("Item")


class Progress(NamedTuple):
    seconds: float
    evaluations: int
    best: float
    bound: float


_NO_PROGRESS = Progress(0.0, 0, math.inf, -math.inf)


@dataclass
class Record:
    """What has happened in one solve. A time budget and all its shares write to the same record."""

    started: float = field(default_factory=clock)
    evaluations: int = 0
    interrupted: bool = False
    on_interrupt: Callable[[], None] | None = None
    cluster_lost: bool = False
    history: list[Progress] = field(default_factory=list)


class OutOfTimeError(Exception):
    """Raised to leave the building of a model that there is no time to solve."""


@dataclass(frozen=True)
class TimeBudget:
    """When a solver must stop: after `seconds`, after `max_evaluations`, at a relative `gap`, or at Ctrl-C."""

    seconds: float = math.inf
    max_evaluations: int | None = None
    gap: float = 1e-4
    seed: int = 0
    watcher: Callable[[str], None] | None = None  # is told the progress in words
    reporting: bool = True  # whether `report` adds to the history
    record: Record = field(default_factory=Record)

    @property
    def elapsed(self) -> float:
        return clock() - self.record.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.record.interrupted else max(0.0, self.seconds - self.elapsed)

    @property
    def over(self) -> bool:
        return self.remaining <= 0

    def check(self) -> None:
        if self.over:
            raise OutOfTimeError

    def in_time(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with a check of the clock before each."""
        for item in items:
            self.check()
            yield item

    def share(self, fraction: float = 1.0, gap: float | None = None, reporting: bool = True) -> "TimeBudget":
        """A part of the time that is left. A sub-problem's values do not belong in the history."""
        seconds = self.elapsed + self.remaining * fraction
        return replace(
            self, seconds=seconds, gap=self.gap if gap is None else gap, reporting=reporting and self.reporting
        )

    def closed(self, best: float, bound: float) -> bool:
        """Whether the gap between the two is small enough to count as a proof."""
        return relative_gap(best, bound) <= self.gap + 1e-9

    def count(self, evaluations: int) -> None:
        self.record.evaluations += evaluations

    def report(self, best: float = math.inf, bound: float = -math.inf) -> None:
        """Notes any progress in the best value or in its lower bound."""
        if not self.reporting:
            return
        history = self.record.history
        last = history[-1] if history else _NO_PROGRESS
        if history:
            best = min(best, last.best)
            bound = max(bound, last.bound)
        if best == last.best and bound == last.bound:
            return
        history.append(Progress(self.elapsed, self.record.evaluations, best, bound))
        proof = f", gap {relative_gap(best, bound):.2%}" if math.isfinite(best - bound) else ""
        self.say(f"best {abs(best):,.6g}{proof}" if math.isfinite(best) else "no feasible plan yet")

    def say(self, message: str) -> None:
        if self.watcher:
            self.watcher(message)

    def supervise(self, work: Callable[[Flags], Answer]) -> Answer:
        """Runs a kernel that cannot look at the clock. It is handed a flag that is raised when time is up."""
        stop = np.array([self.over])
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(copy_context().run, work, stop)
            try:
                while not self.over and not wait([running], timeout=0.02).done:
                    pass
            finally:
                stop[0] = True
            return running.result()

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """The first Ctrl-C ends the search and keeps what it has found; a second one gives up, but not within HiGHS."""

        def stop() -> bool:
            self.record.interrupted = True
            if cancel := self.record.on_interrupt:
                cancel()
            return cancel is None

        return keeping_results(stop)


def relative_gap(best: float, bound: float) -> float:
    if not math.isfinite(best) or bound == -math.inf:
        return math.inf
    if best - bound <= 1e-12 * max(abs(best), 1.0):
        return 0.0
    return (best - bound) / abs(best) if best else math.inf
