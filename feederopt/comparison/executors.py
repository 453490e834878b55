"""Where a campaign's runs are carried out: here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any

from evaluators.jit import threads
from feederopt.comparison.campaign_file import Run
from instances.errors import import_extra
from optmodels.cluster import connect

Record = dict[str, Any]  # a stored result, or {"error": ...}
Records = Iterator[tuple[Run, Record]]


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
    return ((run, carry_out(run)) for run in runs)


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _lane() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)  # HiGHS hangs in a fork


def in_processes(runs: Sequence[Run], workers: int) -> Records:
    """Each worker is a pool of its own, so that one that dies takes only its own run with it."""
    waiting, idle = list(reversed(runs)), [_lane() for _ in range(min(workers, len(runs)))]
    running: dict[Future[Record], tuple[Run, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                run, lane = waiting.pop(), idle.pop()
                running[lane.submit(carry_out, run)] = run, lane
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                run, lane = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(_lane() if died else lane)
                yield run, {"error": "its worker process died"} if died else future.result()
    finally:
        for _, lane in running.values():
            for process in lane._processes.values():
                process.kill()
        for lane in idle:
            lane.shutdown()


def on_cluster(runs: Sequence[Run], scheduler: str) -> Records:
    """Dask moves the runs of a lost worker to another."""
    distributed = import_extra("distributed", "dask")
    with connect(scheduler) as client:
        futures = {client.submit(carry_out, run, key=f"run-{run.key}", pure=False): run for run in runs}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                record = future.result()
            except distributed.KilledWorker:
                record = {"error": "it killed every worker that ran it"}
            yield futures.pop(future), record
            future.release()
