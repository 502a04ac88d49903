"""Where a crew's work runs: in processes on this machine, or on a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import Any, cast

from domain.submission import RefusedError, bad_option
from ledger.crew import ALONE, Crew, WorkLostError
from ledger.database import Database

PART_SECONDS = 3_600  # a worker that has not answered by then is given up
CLUSTER_SECONDS = 30  # for the scheduler to answer, and for it to have a worker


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


def _fetching(future: Any) -> Future[Any]:
    """In one go. Dask's time-out covers the transfer too, so polling it would start a slow one over for ever."""
    fetched: Future[Any] = Future()

    def fetch() -> None:
        try:
            fetched.set_result(future.result(timeout=PART_SECONDS))
        except BaseException as error:  # noqa: BLE001
            fetched.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return fetched


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise bad_option("scheduler", "Dask needs the extra `cluster`: pip install '.[cluster]'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address, self._dask = address, cast(Any, distributed)
        # Made in two steps so that one that fails can be closed. Left to itself, it holds up the exit for a minute.
        self._client = self._dask.Client.__new__(self._dask.Client)
        try:
            self._client.__init__(address, timeout=CLUSTER_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            self.close()
            raise bad_option("scheduler", f"no Dask scheduler answers at {address}: {error}") from None
        self.size = max(1, self._threads())

    def _gone(self) -> RefusedError:
        return RefusedError(f"the scheduler at {self._address} is gone. What was finished stands: run it again")

    def _threads(self) -> int:
        try:
            return sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=CLUSTER_SECONDS).values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise self._gone() from error

    def submit(self, call: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise self._gone()
        return self._client.submit(_Packed(call, arguments), key=f"hostbank-{os.urandom(12).hex()}")

    def result(self, future: Any) -> Any:
        """The scheduler itself gives a dead worker's parts to the others."""
        started = staffed = time.monotonic()
        fetched = _fetching(future)
        while (now := time.monotonic()) < started + PART_SECONDS:
            try:
                if wait([fetched], timeout=1).done:
                    return fetched.result().value
                staffed = now if self._threads() else staffed
            except (self._dask.KilledWorker, CancelledError, OSError):
                break
            except ImportError as error:
                raise RefusedError(f"the cluster lacks Hostbank or one of its extras: {error}") from error
            if now > staffed + CLUSTER_SECONDS:
                raise RefusedError(f"{self._address} has no worker. What was finished stands: run it again")
        raise WorkLostError("a worker was killed, or did not answer")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)


class _Packed:
    """Dask would search the lists and tuples of a call and its result, item by item."""

    def __init__(self, call: Callable[..., Any] | None, value: Any) -> None:
        self._call, self.value = call, value

    def __call__(self) -> "_Packed":
        return _Packed(None, self._call(*self.value)) if self._call else self


@contextmanager
def crew_for(database: Database, workers: int = 1, scheduler: str | None = None) -> Iterator[Crew]:
    if workers > 1 and scheduler is not None:
        raise bad_option("workers", "a cluster has its own workers, so give either this or --scheduler")
    if workers == 1 and scheduler is None:
        yield ALONE
        return
    database.check()
    pool = _Processes(workers) if scheduler is None else _Cluster(scheduler)
    with closing(pool):
        yield Crew(pool, database)
