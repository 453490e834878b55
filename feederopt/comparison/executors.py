"""Where a campaign's runs are carried out: here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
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


def _lane() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)  # HiGHS hangs in a fork


def in_processes(runs: Sequence[Run], workers: int) -> Records:
    """Each worker is a pool of its own, so that one that dies takes only its own run with it."""
    waiting, idle = list(reversed(runs)), [_lane() for _ in range(min(workers, len(runs)))]
    running: dict[Future[Record], tuple[Run, ProcessPoolExecutor]] = {}
    try:
        while (waiting or running) and not stop_asked():
            while waiting and idle:
                run, lane = waiting.pop(), idle.pop()
                with signals_held():
                    running[lane.submit(carry_out, run)] = run, lane
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                run, lane = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(_lane() if died else lane)
                yield run, {"error": "its worker process died"} if died else future.result()
    finally:
        for _, lane in running.values():
            for process in lane._processes.values():
                process.kill()
            lane.shutdown()
        for lane in idle:
            lane.shutdown()


def on_cluster(runs: Sequence[Run], scheduler: str) -> Records:
    """The runs of a lost worker go to another. Raises ClusterLostError when there is none to go to."""
    with Cluster(scheduler) as cluster:
        try:
            cluster.wait_for_worker(stop_asked)
        except ClusterLostError as loss:
            raise InputError(str(loss)) from loss
        for number, record in cluster.answers(carry_out, runs, stop_asked):
            yield runs[number], record or {"error": "it killed every worker that ran it"}
