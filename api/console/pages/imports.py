"""Uploading files, voiding, and settling."""

from functools import partial

from fastapi import Response

from api.console.access import console_pages
from api.console.pages import changing
from api.console.visit import TheVisit
from api.downloads import template_file
from api.formats.templates import KINDS
from api.limits import MAX_UPLOAD_BYTES
from api.models.jobs import Settlement, Task
from domain.submission import NotFoundError
from ledger.service import jobs
from projections.import_view import import_positions
from projections.lookup import caveats
from projections.reports import REPORTS

pages = console_pages()
RECENT_JOBS = 8


@pages.get("/imports")
def imports_page(v: TheVisit) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log)
        recent = jobs.newest(log.connection, RECENT_JOBS, jobs.j.kind != "verification")
        return v.render(
            "imports",
            **v.page_of(list(REPORTS["imports"].records(scope))[::-1]),
            positions=import_positions(log.connection),
            jobs=[v.call.service.job(row) for row in recent],
            notes=list(caveats(scope)),
            kinds=KINDS,
            most_mib=MAX_UPLOAD_BYTES // 2**20,
        )


@pages.get("/imports/template")
def template(v: TheVisit, kind: str = "") -> Response:
    if kind not in KINDS:
        raise NotFoundError("there is no such kind of input file")
    return template_file(kind, "xlsx")


@pages.post("/imports/upload", "record", MAX_UPLOAD_BYTES)
async def upload(v: TheVisit) -> Response:
    return await changing.upload(v, None, partial(imports_page, v), "/imports")


@pages.post("/imports/void", "record")
async def void(v: TheVisit) -> Response:
    return await changing.void(v, None, partial(imports_page, v), "/imports")


@pages.post("/imports/settle", "correct")
async def settle(v: TheVisit) -> Response:
    task = Task(settlement=Settlement(), dry_run=v.form.get("then") == "preview")
    return await v.act(lambda connection: changing.queued(v, connection, task), partial(imports_page, v), "/imports")
