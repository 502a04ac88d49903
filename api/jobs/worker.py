"""The process that works off one lane's jobs, oldest first."""

import gc
import signal
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from multiprocessing.connection import Connection as Pipe
from typing import TypeVar

from api.jobs.tasks import do_job
from api.logs import failure_fields
from api.models.jobs import JobKind
from api.models.problems import ProblemDetails
from domain.submission import RefusedError, UnavailableError
from ledger.database import Database
from ledger.service import jobs
from ledger.storage.backend import waiting_up_to
from ledger.store import Store

T = TypeVar("T")

# A verification only reads, and may take long, so imports do not queue behind it.
LANES: dict[str, tuple[JobKind, ...]] = {
    "writing": ("import", "void", "settlement", "dry_run"),
    "verifying": ("verification",),
}
LOCK_SECONDS = 3_600  # nobody waits on a job, so it outlasts a long import from the command line
MAX_STARTS = 3  # a job that kills its worker must not block the lane for good


class _Reporter:
    """Tells the server of progress, and of what it should log."""

    def __init__(self, pipe: Pipe, job: int) -> None:
        self._pipe, self._job = pipe, job

    def send(self, what: str, **fields: object) -> None:
        try:
            self._pipe.send((what, self._job, fields))
        except OSError:  # the server is gone, and the next one takes the job up
            raise SystemExit from None

    def __call__(self, items: Iterable[T], what: str, total: int) -> Iterator[T]:
        due = 0.0
        for done, item in enumerate(items):
            if (now := time.monotonic()) > due:
                self.send("progress", step=what, done=done, total=total)
                due = now + 0.1
            yield item


def work_off(location: str, lane: str, pipe: Pipe) -> None:
    """The lock goes with its process. So to whoever holds it, a job marked as running was interrupted."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server stops it
    gc.set_threshold(100_000, 100)
    with (
        suppress(UnavailableError, jobs.TakenOverError),
        waiting_up_to(LOCK_SECONDS),
        closing(Database(location)) as database,
        database.explained(),
        database.backend.alone(lane) as alone,
    ):
        store = Store(database)
        while alone:
            with database.reading() as connection:
                job = jobs.next_job(connection, LANES[lane])
            if job is None:
                return
            reporter = _Reporter(pipe, job.number)
            if job.starts >= MAX_STARTS:
                problem: ProblemDetails | None = _given_up(job)
            else:
                with store.writing() as connection:
                    job = jobs.update(connection, job, status="running", starts=job.starts + 1)
                problem = _attempt(store, job, reporter)
            if problem:
                with store.writing() as connection:
                    jobs.end(connection, job, "failed", problem=problem.model_dump_json())
            reporter.send("ended", kind=job.kind, request_id=job.request_id, status="failed" if problem else "done")


def _given_up(job: jobs.Job) -> ProblemDetails:
    detail = f"It was started {job.starts} times, and stopped each time. Its result shows what was recorded, if "
    detail += "anything, and groups that were settled stay settled. Ask again to do the rest"
    return ProblemDetails.of("interrupted", detail, job.request_id)


def _attempt(store: Store, job: jobs.Job, reporter: _Reporter) -> ProblemDetails | None:
    try:
        do_job(store, job, reporter)
    except jobs.TakenOverError:
        raise
    except RefusedError as error:
        if isinstance(error, UnavailableError) and job.starts < MAX_STARTS:
            raise  # the job stays, and is taken up when the ledger is back
        return ProblemDetails.of_refusal(error, job.request_id)
    except Exception as error:  # noqa: BLE001
        reporter.send("failure", request_id=job.request_id, **failure_fields(error))
        return ProblemDetails.of("failed", "The server's log has the cause, under this request's id", job.request_id)
    return None
