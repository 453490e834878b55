"""Work on a Dask cluster that may fail. Whatever can block does so in another thread, so the caller can always stop."""

import asyncio
import logging
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self, TypeVar

from evaluators.core.compiling import off_the_clock
from instances.errors import InputError, import_extra

Task = TypeVar("Task")
Answer = TypeVar("Answer")

CONNECT_SECONDS = 10.0
FIRST_WORKER_SECONDS = 60.0
SILENCE_SECONDS = 20.0  # after which a scheduler or a worker counts as lost
_POLL_SECONDS = 0.05
_ROLL_CALL_SECONDS = 0.25
_reached: set[str] = set()  # an address that has never answered is bad input; one that has is a lost cluster


class ClusterLostError(Exception):
    """The cluster cannot finish the work. The message says why."""


class _Worker(NamedTuple):
    threads: int
    heartbeat: float  # its latest, on the scheduler's clock
    heard_at: float  # when we learnt of that, on ours


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask's client logs tracebacks for a lost scheduler, which we report in one line."""

    def drop(_record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("distributed.client")
    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)


class Cluster:
    """A connection to a Dask scheduler. While it is open, a thread keeps asking which workers are alive."""

    def __init__(self, address: str) -> None:
        with off_the_clock():
            self._distributed = import_extra("distributed", "dask")
        self.address = address
        self._client: Any = None
        self._failure: Exception | None = None
        self._workers: dict[str, _Worker] = {}
        self._heard_at = time.monotonic()  # when the scheduler last answered
        self._worker_heard_at = self._heard_at  # when any worker last gave a sign of life
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._stay_in_touch, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join(0.5)

    @_quiet_client()
    def _stay_in_touch(self) -> None:
        try:
            self._client = self._distributed.Client(self.address, timeout=CONNECT_SECONDS, set_as_default=False)
            _reached.add(self.address)
            self._call_the_roll()
            while not self._closed.wait(_ROLL_CALL_SECONDS):
                self._call_the_roll()
        except Exception as error:  # Dask has no one class for a connection that fails.
            self._failure = error
        if self._client:
            with suppress(Exception):
                self._client.close(timeout=2)

    def _call_the_roll(self) -> None:
        """A worker counts as heard from when its heartbeat has moved on since the last roll call."""
        listed = self._client.sync(self._client.scheduler.identity, callback_timeout=SILENCE_SECONDS)["workers"]
        now = time.monotonic()
        workers = {}
        for name, facts in listed.items():
            known = self._workers.get(name)
            unchanged = known and known.heartbeat == facts["last_seen"]
            workers[name] = known if known and unchanged else _Worker(facts["nthreads"], facts["last_seen"], now)
        self._worker_heard_at = max([self._worker_heard_at, *(worker.heard_at for worker in workers.values())])
        self._workers = workers
        self._heard_at = now

    def _check_scheduler(self, patience_seconds: float) -> None:
        """Raises an error if the scheduler was never reached, has gone, or has been silent for too long."""
        if self._failure and self.address not in _reached:
            raise InputError(f"no Dask scheduler answers at {self.address}: {self._failure}")
        if self._failure or (self._client and self._client.status != "running"):
            raise ClusterLostError(f"the Dask scheduler at {self.address} was lost")
        if time.monotonic() - self._heard_at > patience_seconds:
            raise ClusterLostError(f"the Dask scheduler at {self.address} does not answer")

    def wait_for_worker(self, must_stop: Callable[[], bool], patience_seconds: float = math.inf) -> int:
        """Returns the number of the cluster's threads, or 0 if told to stop first."""
        deadline = time.monotonic() + min(patience_seconds, FIRST_WORKER_SECONDS)
        while not must_stop():
            self._check_scheduler(min(patience_seconds, SILENCE_SECONDS))
            if threads := sum(worker.threads for worker in self._workers.values()):
                return threads
            if time.monotonic() > deadline:
                raise ClusterLostError(f"the Dask scheduler at {self.address} has no worker")
            time.sleep(_POLL_SECONDS)
        return 0

    def answers(
        self,
        work: Callable[[Task], Answer],
        tasks: Sequence[Task],
        must_stop: Callable[[], bool],
        patience_seconds: float = math.inf,
    ) -> Iterator[tuple[int, Answer | None]]:
        """Yields each task's number and answer as it arrives. A task that kills its workers has the answer None."""
        batch = _Batch(self._client, work, tasks)
        try:
            while batch.unanswered and not must_stop():
                if arrived := batch.next_arrival():
                    number, outcome = arrived
                    yield number, self._answer(outcome)
                    continue
                self._reassign(batch, min(patience_seconds, SILENCE_SECONDS))
        finally:
            batch.withdraw()

    def _reassign(self, batch: "_Batch", patience_seconds: float) -> None:
        """Keeps the batch to the workers that are alive, or gives up if none has been for too long."""
        self._check_scheduler(patience_seconds)
        since = self._heard_at - patience_seconds
        workers = self._workers
        if self._worker_heard_at < since:
            cause = "has no worker that answers" if workers else "has lost its last worker"
            raise ClusterLostError(f"the Dask scheduler at {self.address} {cause}")
        if alive := sorted(name for name, worker in workers.items() if worker.heard_at >= since):
            batch.keep_to(alive if len(alive) < len(workers) else None)

    def _answer(self, outcome: Future[Answer]) -> Answer | None:
        try:
            return outcome.result()
        except self._distributed.KilledWorker:
            return None
        except (Exception, asyncio.CancelledError) as error:
            self._check_scheduler(math.inf)
            cause = f"{type(error).__name__}: {error}"
            raise ClusterLostError(f"the Dask cluster at {self.address} could not do its work ({cause})") from error


class _Batch:
    """Tasks on their way through the cluster. Dask moves those of a worker that dies, but not of one that hangs."""

    def __init__(self, client: Any, work: Callable[[Any], Any], tasks: Sequence[Any]) -> None:
        self.client = client
        self.work = work
        self.unanswered = dict(enumerate(tasks))
        self.unsent = list(reversed(self.unanswered))
        self.sent: dict[Future[Any], int] = {}
        self.arrivals: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.allowed_workers: list[str] | None = None

    def next_arrival(self) -> tuple[int, Future[Any]] | None:
        """Sends one more task, or else waits a moment. Returns a finished task's number and outcome, if any."""
        if self.unsent:
            self._send(self.unsent.pop())
        with suppress(queue.Empty):
            outcome = self.arrivals.get(block=not self.unsent, timeout=_POLL_SECONDS)
            if (number := self.sent.pop(outcome, None)) is not None:
                del self.unanswered[number]
                return number, outcome
        return None

    def _send(self, number: int) -> None:
        async def fetched(remote: Any) -> Any:
            return await self.client.gather(remote, asynchronous=True)

        outcome: Future[Any] = Future()
        try:
            remote = self.client.submit(self.work, self.unanswered[number], workers=self.allowed_workers, pure=False)
            outcome = asyncio.run_coroutine_threadsafe(fetched(remote), self.client.loop.asyncio_loop)
        except Exception as error:  # The connection has just closed.
            outcome.set_exception(error)
        self.sent[outcome] = number
        outcome.add_done_callback(self.arrivals.put)

    def keep_to(self, workers: list[str] | None) -> None:
        """Sends what is unanswered again, if the workers that may have it have changed. None stands for any."""
        if workers == self.allowed_workers:
            return
        if workers:
            logging.getLogger("feederopt").warning("a Dask worker does not answer; the others take over its work")
        self.withdraw()
        self.allowed_workers = workers
        self.unsent = list(reversed(self.unanswered))

    def withdraw(self) -> None:
        for outcome in self.sent:
            with suppress(RuntimeError):  # if the client's loop has closed
                outcome.cancel()
        self.sent.clear()
