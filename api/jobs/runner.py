"""The server's side of jobs: it starts a worker when a lane has work, and hears how far that has come."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from api import logs
from api.jobs.worker import LANES, work_off
from api.models.jobs import Progress
from ledger.database import Database
from ledger.service import jobs

IDLE_SECONDS = 2  # between looks for jobs that another server queued, or that lost their worker


def _processes() -> Any:
    """A fork server has the code loaded, so a worker starts at once."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([work_off.__module__])
    return context


@contextmanager
def _without_current_folder() -> Iterator[None]:
    """A new interpreter looks there first, and would take someone's own `api` or `domain` for ours."""
    if "PYTHONSAFEPATH" in os.environ or any(Path(entry).resolve() == Path().resolve() for entry in sys.path):
        yield
        return
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        del os.environ["PYTHONSAFEPATH"]


class JobRunner:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._wakers = {lane: threading.Event() for lane in LANES}
        self._workers: dict[str, BaseProcess] = {}
        self._guard = threading.Lock()  # so that no worker starts after the others were stopped
        self._stopping = False
        self.progress: dict[int, Progress] = {}

    def wake(self) -> None:
        for waker in self._wakers.values():
            waker.set()

    @contextmanager
    def running(self) -> Iterator[None]:
        """A job under way at the end is cut short. Its transaction rolls back, and the next start takes it up."""
        threads = [threading.Thread(target=self._watch, args=(lane,), daemon=True) for lane in LANES]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            with self._guard:
                self._stopping = True
                for worker in self._workers.values():
                    worker.terminate()
            self.wake()
            for thread in threads:
                thread.join()

    def _watch(self, lane: str) -> None:
        while not self._stopping:
            self._wakers[lane].clear()
            try:
                with self._database.reading() as connection:
                    waiting = jobs.next_job(connection, LANES[lane])
                if waiting:
                    self._work(lane)
            except Exception as error:  # noqa: BLE001
                logs.error("jobs cannot run", lane=lane, **logs.failure_fields(error))
            if not self._stopping:
                self._wakers[lane].wait(IDLE_SECONDS)

    def _work(self, lane: str) -> None:
        processes = _processes()
        ours, theirs = processes.Pipe(duplex=False)
        worker = processes.Process(target=work_off, args=(self._database.location, lane, theirs))
        with ours:
            with theirs, self._guard:
                if self._stopping:
                    return
                with _without_current_folder():
                    worker.start()
                self._workers[lane] = worker
            job = None
            with suppress(EOFError, OSError):
                while True:
                    what, job, fields = ours.recv()
                    self._hear(what, job, fields)
        self.progress.pop(job or 0, None)
        with self._guard:
            del self._workers[lane]
        worker.join()
        if worker.exitcode and not self._stopping:
            logs.error("a worker stopped", lane=lane, job=job, exit_code=worker.exitcode)

    def _hear(self, what: str, job: int, fields: dict[str, Any]) -> None:
        if what == "progress":
            self.progress[job] = Progress(**fields)
        elif what == "ended":
            self.progress.pop(job, None)
            logs.info("job ended", job=job, **fields)
        else:
            logs.error("job failed", job=job, **fields)
