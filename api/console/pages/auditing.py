"""Whether the ledger verifies, and its archive."""

from functools import partial

from fastapi import Response

from api.console.access import console_pages
from api.console.pages.changing import queued
from api.console.visit import TheVisit
from api.downloads import archive_file
from api.models.jobs import Task, Verification
from ledger.service import jobs

pages = console_pages()
RECENT = 10


@pages.get("/verification")
def verification_page(v: TheVisit) -> Response:
    with v.call.reading() as log:
        runs = [v.call.service.job(row) for row in jobs.newest(log.connection, RECENT, jobs.j.kind == "verification")]
        last = next((run for run in runs if run.status == "done"), None)
        return v.render("verification", runs=runs, last=last, events=log.head)


@pages.post("/verification", "audit")
async def verify(v: TheVisit) -> Response:
    task = Task(verification=Verification())
    return await v.act(lambda connection: queued(v, connection, task), partial(verification_page, v), "/verification")


@pages.get("/archive", "audit")
def archive(v: TheVisit) -> Response:
    return archive_file(v.call.store)
