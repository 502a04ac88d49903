"""The reports, on screen and as downloads."""

from fastapi import Response

from api.console.access import console_pages
from api.console.visit import TheVisit
from api.downloads import journal_file, table_file, table_format
from api.formats.report_names import ABOUT, OF_PROGRAMS
from api.formats.tables import Table, telling_columns
from domain.submission import NotFoundError
from projections.lookup import caveats
from projections.program_view import has_programs
from projections.reports import REPORTS
from projections.reports.base import Report, Scope
from projections.reports.paging import rows_from

pages = console_pages()


def _report(name: str) -> Report:
    if name not in REPORTS:
        raise NotFoundError("there is no such report")
    return REPORTS[name]


@pages.get("/reports")
def reports_page(v: TheVisit) -> Response:
    with v.call.reading() as log:
        view = v.view.scope(log).view
        wanted = has_programs(view) or any(project.compensation == "buy_back" for project in view.projects.values())
    return v.render("reports", about={name: text for name, text in ABOUT.items() if wanted or name not in OF_PROGRAMS})


@pages.get("/reports/{name}")
def report_page(v: TheVisit, name: str) -> Response:
    report, filters = _report(name), (v.given("project", str), v.given("account", str))
    with v.call.reading() as log:
        taken = v.pager.take(
            log, lambda position, start: rows_from(report, v.view.scope(log, *filters, position), start)
        )
        shown = telling_columns(report.columns, taken.rows)
        page = {
            "columns": [report.columns[n] for n in shown],
            "rows": [[row[n] for n in shown] for row in taken.rows],
            "next_cursor": taken.next_cursor,
        }
        return v.render(
            "report", report=report, about=ABOUT[name], notes=list(caveats(v.view.scope(log, *filters))), **page
        )


@pages.get("/reports/{name}/file")
def download(v: TheVisit, name: str) -> Response:
    report, format_ = _report(name), v.given("format", table_format) or "csv"
    with v.call.reading() as log:
        rows = report.rows(v.view.scope(log, v.given("project", str), v.given("account", str)))
        return table_file(Table(name, report.columns, rows), format_)


@pages.get("/journal")
def journal(v: TheVisit) -> Response:
    with v.call.reading() as log:
        return journal_file(Scope(log.connection, known_at=v.view.known_at))
