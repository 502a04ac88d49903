"""The reports, and looking up accounts and projects."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import Query, Response

from api.downloads import MEDIA, TableFormat, table_file
from api.formats.report_names import ABOUT
from api.formats.tables import Table
from api.http.operations import operations
from api.http.parameters import OfAccount, OfProject, ThePager, TheView
from api.models.base import Page
from api.models.figures import Listing
from api.models.reports import ROWS
from api.service import TheCall
from projections.directory import Noun, search
from projections.lookup import caveats
from projections.reports import REPORTS
from projections.reports.base import Report, Row
from projections.reports.paging import Place, rows_from

api = operations("Reports")
ReportName: Any = Literal[tuple(REPORTS)]


def files(*endings: str) -> dict[str, Any]:
    """An operation's options, if it answers with a file."""
    content = {MEDIA[ending]: {"schema": {"type": "string", "format": "binary"}} for ending in endings}
    return {"response_class": Response, "responses": {200: {"description": "The file.", "content": content}}}


def _add_report(report: Report) -> None:
    page = Page.__class_getitem__(ROWS[report.name])
    about = f"{ABOUT[report.name].capitalize()}. docs/reports.md describes the columns."

    @api.get(f"/reports/{report.name}", name=f"report_{report.name}", response_model=page, description=about)
    def read(
        call: TheCall, view: TheView, pager: ThePager, project: OfProject = None, account: OfAccount = None
    ) -> Any:
        notes: list[str] = []

        def rows(position: int, start: Place) -> Iterator[tuple[Place, Row]]:
            scope = view.scope(log, project, account, position)
            notes.extend(caveats(scope))
            return rows_from(report, scope, start)

        with call.reading() as log:
            taken = pager.take(log, rows)
        items = [dict(zip(report.columns, row, strict=True)) for row in taken.rows]
        return {"items": items, "next_cursor": taken.next_cursor, "notes": notes}


for _report in REPORTS.values():
    _add_report(_report)


@api.get("/reports/{report}/file", **files("csv", "xlsx"))
def download_report(
    call: TheCall,
    view: TheView,
    report: ReportName,
    format_: Annotated[TableFormat, Query(alias="format")] = "csv",
    project: OfProject = None,
    account: OfAccount = None,
) -> Response:
    """A whole report, as the command line writes it."""
    with call.reading() as log:
        rows = REPORTS[report].rows(view.scope(log, project, account))
        return table_file(Table(report, REPORTS[report].columns, rows), format_)


def _add_search(noun: Noun) -> None:
    @api.get(f"/{noun}s", name=f"find_{noun}s", description=f"The {noun}s, in id order.")
    def find(
        call: TheCall,
        view: TheView,
        pager: ThePager,
        q: Annotated[str, Query(max_length=200, description="Words that its id or name must all hold.")] = "",
    ) -> Page[Listing]:
        def rows(position: int, start: Place) -> Iterator[tuple[Place, Listing]]:
            found = search(view.scope(log, position=position), noun, q, pager.limit + 1, start.owner)
            return ((Place(each.id), Listing(id=each.id, name=each.name)) for each in found)

        with call.reading() as log:
            taken = pager.take(log, rows)
        return Page[Listing](items=taken.rows, next_cursor=taken.next_cursor)


_add_search("account")
_add_search("project")
