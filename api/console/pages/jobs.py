"""A job's progress and outcome, and the preview of a correction."""

from functools import partial
from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse
from sqlalchemy import Connection

from api.console.access import console_pages
from api.console.visit import ROWS, Numbered, TheVisit, Visit
from api.downloads import table_file
from api.formats.tables import Table
from api.jobs.asking import changes_from, confirm, finished_dry_run
from api.limits import MAX_NUMBER
from api.models.hints import AboutFiles
from api.models.jobs import Task
from ledger.audit.changes import COLUMNS
from ledger.event_log import EventLog
from ledger.service import jobs
from projections import case_view
from projections.reports.paging import Place

pages = console_pages()

# Where the upload form takes the option that an error names.
_UPLOAD_FIELDS = dict.fromkeys(AboutFiles.model_fields, "that filled in, under “What else the files do not say”") | {
    "account": "its account filled in",
}


def _preview(v: Visit, log: EventLog, number: int, member: str | None) -> dict[str, Any]:
    connection = log.connection
    taken = v.pager.take(log, lambda _, start: changes_from(connection, number, start, ROWS + 1))
    own = [change for _, change in changes_from(connection, number, Place(), ROWS, member)] if member else []
    causes = dict.fromkeys(cause for change in (*own, *taken.rows) for cause in change.causes)
    return {"changes": taken.rows, "next_cursor": taken.next_cursor, "own": own, "causes": list(causes)[:10]}


@pages.get("/jobs/{number}")
def job_page(v: TheVisit, number: Numbered) -> Response:
    with v.call.reading() as log:
        row = jobs.find_job(log.connection, number)
        job, task = v.call.service.job(row), Task.model_validate_json(row.task)
        member = case_view.dispute(log.connection, task.dispute).opened.account if task.dispute else None
        shown = task.dry_run and job.status == "done" and not jobs.is_stale(row)
        confirmation = jobs.find_job(log.connection, job.confirmed_by) if job.confirmed_by else None
        return v.render(
            "job",
            job=job,
            task=task,
            member=member,
            upload_fields=_UPLOAD_FIELDS if task.files else {},
            preview=_preview(v, log, number, member) if shown else None,
            confirmed=confirmation is not None and confirmation.status != "failed",
        )


@pages.get("/jobs/{number}/progress")
def progress(v: TheVisit, number: Numbered) -> Response:
    with v.call.reading() as log:
        job = v.call.service.job(jobs.find_job(log.connection, number))
    return JSONResponse({"ended": job.status not in jobs.UNFINISHED} | job.model_dump(include={"progress"}))


@pages.get("/jobs/{number}/changes")
def download_changes(v: TheVisit, number: Numbered) -> Response:
    with v.call.reading() as log:
        finished_dry_run(log.connection, number)
        changes = changes_from(log.connection, number, Place(), MAX_NUMBER)
        rows = (tuple(getattr(change, column) for column in COLUMNS) for _, change in changes)
        return table_file(Table("changes", COLUMNS, rows), "csv", f"preview {number}")


@pages.post("/jobs/{number}/confirm", "correct")
async def confirm_preview(v: TheVisit, number: Numbered) -> Response:
    def write(connection: Connection) -> str:
        return f"/jobs/{confirm(connection, v.call.caller, v.call.request_id, number).job}"

    return await v.act(write, partial(job_page, v, number), f"/jobs/{number}")
