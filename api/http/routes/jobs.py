"""Following a job, and what can be done with a dry run."""

from collections.abc import Iterator
from typing import Annotated

import anyio
from fastapi import Query

from api.http.operations import operations
from api.http.parameters import Numbered, OfAccount, ThePager, TheWriter
from api.jobs.asking import changes_from, confirm, finished_dry_run
from api.limits import MAX_WAIT_SECONDS
from api.models.base import Page
from api.models.jobs import Job, JobKind
from api.models.outcomes import Change
from api.service import TheCall
from ledger.service import jobs
from projections.reports.base import Scope
from projections.reports.paging import Place

api = operations("Jobs")
Wait = Annotated[int, Query(ge=0, le=MAX_WAIT_SECONDS, description="Wait up to this many seconds for it to end.")]


@api.get("/jobs")
def list_jobs(call: TheCall, pager: ThePager, kind: JobKind | None = None) -> Page[Job]:
    """The newest first."""

    def rows(_: int, start: Place) -> Iterator[tuple[Place, Job]]:
        wanted = [jobs.j.number <= start.row] * bool(start.row) + [jobs.j.kind == kind] * bool(kind)
        found = jobs.newest(log.connection, pager.limit + 1, *wanted)
        return ((Place("", row.number), call.service.job(row)) for row in found)

    with call.reading() as log:
        taken = pager.take(log, rows)
    return Page[Job](items=taken.rows, next_cursor=taken.next_cursor)


@api.get("/jobs/{job}")
async def get_job(call: TheCall, job: Numbered, wait: Wait = 0) -> Job:
    """How a job stands. One that a restart interrupts is taken up again, and counts that in `restarts`."""

    def look() -> Job:
        with call.reading() as log:
            return call.service.job(jobs.find_job(log.connection, job))

    deadline = anyio.current_time() + wait
    while (found := await anyio.to_thread.run_sync(look)).status in jobs.UNFINISHED and anyio.current_time() < deadline:
        if call.service.is_stopping():
            break
        await anyio.sleep(0.05)
    return found


@api.get("/dry-runs/{job}/changes")
def list_changes(call: TheCall, pager: ThePager, job: Numbered, account: OfAccount = None) -> Page[Change]:
    """Each figure that would change, with the facts that cause it. They are kept for 7 days."""
    with call.reading() as log:
        finished_dry_run(log.connection, job)
        taken = pager.take(log, lambda _, start: changes_from(log.connection, job, start, pager.limit + 1, account))
        if not taken.rows:  # an account that only the dry run brings has rows
            Scope(log.connection, account=account)
    return Page[Change](items=taken.rows, next_cursor=taken.next_cursor)


@api.post("/dry-runs/{job}/confirmation", "correct", status_code=202)
async def confirm_dry_run(writer: TheWriter, job: Numbered) -> Job:
    """Record what a dry run tried, and settle. Its job fails with 409 if the figures would now differ."""
    call = writer.call
    return await writer.write(Job, "", lambda connection: confirm(connection, call.caller, call.request_id, job))
