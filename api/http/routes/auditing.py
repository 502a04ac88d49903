"""The event log, verification and exports."""

import json
from typing import Annotated

from fastapi import Query, Response

from api.downloads import archive_file, journal_file
from api.http.operations import operations
from api.http.parameters import KnownAt, Limit, OfProject, TheWriter
from api.http.routes.reporting import files
from api.limits import MAX_PAGE_BYTES, PAGE_SIZE
from api.models.figures import Events, StoredEvent
from api.models.jobs import Job, Task, Verification
from api.service import TheCall
from domain.submission import NotFoundError, bad_option
from projections.reports.base import Scope
from projections.tables import LATEST

api = operations("Auditing")


@api.get("/events", "audit")
def read_events(
    call: TheCall,
    after: Annotated[int, Query(ge=0, le=LATEST, description="The position of the last event that you took.")] = 0,
    limit: Limit = PAGE_SIZE,
    stream: Annotated[str | None, Query(max_length=80, description="Such as `account/02001000002`.")] = None,
    known_at: KnownAt = None,
) -> Events:
    """The events in recorded order. A page also ends once it holds 4 MiB."""
    events, size, more = list[StoredEvent](), 0, False
    with call.reading() as log:
        if after > log.head:
            raise bad_option("after", f"the last event is {log.head}; is this another ledger, or an older backup?")
        if stream is not None and not log.has_stream(stream):
            raise NotFoundError(f"the ledger has no stream {stream!r}")
        for state in log.stored_after(after, Scope(log.connection, known_at=known_at).position, stream):
            if more := len(events) == limit or size > MAX_PAGE_BYTES:
                break
            stored, size = json.loads(state), size + len(state)
            events.append(StoredEvent(sha256=stored["sha256"], **stored["event"]))
    return Events(items=events, after=events[-1].position if events else after, more=more)


@api.post("/verifications", "audit", status_code=202)
async def verify(writer: TheWriter, verification: Verification | None = None) -> Job:
    """Prove the ledger from its events. It records no event. The job's `result.verification.passed` is the verdict."""
    return await writer.queue(Task(verification=verification or Verification()))


@api.get("/exports/journal", **files("beancount"))
def export_journal(call: TheCall, project: OfProject = None, known_at: KnownAt = None) -> Response:
    """Every entry as a Beancount journal, for `bean-check`."""
    with call.reading() as log:
        return journal_file(Scope(log.connection, project, known_at=known_at))


@api.get("/exports/archive", "audit", **files("jsonl.gz"))
def export_archive(call: TheCall) -> Response:
    """Every event, as `hostbank restore` reads them."""
    return archive_file(call.store)
