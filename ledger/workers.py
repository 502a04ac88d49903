"""Hiring a crew: processes on this machine, unless a cluster is named."""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import Any, cast

from domain.submission import bad_option
from ledger.cluster import Cluster
from ledger.crew import ALONE, PART_SECONDS, Crew, WorkLostError
from ledger.database import Database


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its parent stops it
    gc.set_threshold(100_000, 100)

    def outlive_nobody() -> None:
        cast(BaseProcess, multiprocessing.parent_process()).join()
        os._exit(1)

    threading.Thread(target=outlive_nobody, daemon=True).start()


class _Processes:
    def __init__(self, size: int) -> None:
        self.size = size
        self._executor = self._start()

    def _start(self) -> ProcessPoolExecutor:
        executor = ProcessPoolExecutor(self.size, multiprocessing.get_context("spawn"), _start_worker)
        for _ in range(self.size):  # they start on demand, and can load the code while the caller plans
            with suppress(BrokenProcessPool):
                executor.submit(int)
        return executor

    def submit(self, call: Callable[..., Any], *arguments: Any) -> Future[Any] | None:
        with suppress(BrokenProcessPool):
            return self._executor.submit(call, *arguments)
        return None

    def result(self, future: Future[Any] | None) -> Any:
        deadline = time.monotonic() + PART_SECONDS
        # The executor does not notice a worker that died in the middle of its answer.
        while future and time.monotonic() < deadline and all(worker.exitcode is None for worker in self._workers()):
            try:
                return future.result(1)
            except TimeoutError:
                continue
            except (BrokenProcessPool, CancelledError):
                break
        self.close()
        self._executor = self._start()
        raise WorkLostError("a worker was killed, or did not answer")

    def _workers(self) -> list[BaseProcess]:
        return list((self._executor._processes or {}).values())

    def close(self) -> None:
        for worker in self._workers():  # they hold nothing that could be lost
            worker.kill()
        if answers := cast(Any, self._executor)._result_queue:
            answers._writer.close()  # or the executor would wait for the rest of half an answer
        self._executor.shutdown(cancel_futures=True)


@contextmanager
def crew_for(database: Database, workers: int = 1, scheduler: str | None = None) -> Iterator[Crew]:
    if workers > 1 and scheduler is not None:
        raise bad_option("workers", "a cluster has its own workers, so give either this or --scheduler")
    if workers == 1 and scheduler is None:
        yield ALONE
        return
    database.check()
    pool = _Processes(workers) if scheduler is None else Cluster(scheduler)
    with closing(pool):
        yield Crew(pool, database)
