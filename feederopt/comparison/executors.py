"""Where a campaign's runs are carried out: here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any

from evaluators.core.interrupts import SIGNALS, signals_held, stop_asked
from evaluators.core.jit import threads
from feederopt.comparison.campaign_file import Run
from instances.errors import InputError
from optmodels.core.cluster import Cluster, ClusterLostError

Record = dict[str, Any]  # a stored result, or {"error": ...}
Records = Generator[tuple[Run, Record], None, None]


def carry_out(run: Run) -> Record:
    try:
        with threads(1):
            result = run.problem.run(run.solver, run.seed, run.parameters)
    except Exception as error:  # One run's failure is recorded, and must not end the campaign.
        return {"error": f"{type(error).__name__}: {error}"}
    if result.interrupted:
        raise KeyboardInterrupt
    return replace(result, details={}).to_dict()


def serially(runs: Sequence[Run]) -> Records:
    return ((run, carry_out(run)) for run in runs if not stop_asked())


def _follow_parent() -> None:
    """Ctrl-C and SIGTERM are the parent's to handle, and a worker must not outlive a parent that was killed."""

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


class _Spawner(SpawnContext):
    """Remembers the processes that a pool starts, since a pool has no public way to kill them."""

    def __init__(self) -> None:
        self.processes: list[SpawnProcess] = []

    def Process(self, *arguments: Any, **options: Any) -> SpawnProcess:  # type: ignore[override]
        self.processes.append(SpawnProcess(*arguments, **options))
        return self.processes[-1]


class _Worker:
    """A pool of one process, so that a process that dies takes only its own run with it."""

    def __init__(self) -> None:
        self.spawner = _Spawner()  # HiGHS hangs in a fork
        self.pool = ProcessPoolExecutor(1, self.spawner, _follow_parent)

    def kill(self) -> None:
        for process in self.spawner.processes:
            process.kill()
        self.pool.shutdown()


def in_processes(runs: Sequence[Run], workers: int) -> Records:
    waiting = list(reversed(runs))
    idle = [_Worker() for _ in range(min(workers, len(runs)))]
    running: dict[Future[Record], tuple[Run, _Worker]] = {}
    try:
        while (waiting or running) and not stop_asked():
            while waiting and idle:
                run = waiting.pop()
                worker = idle.pop()
                with signals_held():
                    running[worker.pool.submit(carry_out, run)] = run, worker
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                run, worker = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    idle.append(_Worker())
                    yield run, {"error": "its worker process died"}
                else:
                    idle.append(worker)
                    yield run, future.result()
    finally:
        for _, worker in running.values():
            worker.kill()
        for worker in idle:
            worker.pool.shutdown()


def on_cluster(runs: Sequence[Run], scheduler: str) -> Records:
    """The runs of a lost worker go to another. Raises ClusterLostError when there is none to go to."""
    with Cluster(scheduler) as cluster:
        try:
            cluster.wait_for_worker(stop_asked)
        except ClusterLostError as loss:
            raise InputError(str(loss)) from loss
        for number, record in cluster.answers(carry_out, runs, stop_asked):
            yield runs[number], record or {"error": "it killed every worker that ran it"}
