"""A dispute, from the complaint to the finding."""

from functools import partial

from fastapi import Response
from sqlalchemy import Connection

from api.console.access import console_pages
from api.console.pages import changing
from api.console.pages.adjustments import propose
from api.console.visit import Numbered, TheVisit, Visit, parsed
from api.limits import MAX_UPLOAD_BYTES
from api.models.cases import Closure
from api.parsing import parse_cents, parse_day
from domain.bills import Bill
from ledger.desk.case_file import case_file
from ledger.desk.disputes import Disputes
from projections import case_view
from projections.directory import names_of
from projections.lookup import caveats, find_bill, periods_behind, projects_ever
from projections.reports import REPORTS
from projections.reports.base import Scope

pages = console_pages()


def _disputes(v: Visit) -> Disputes:
    return Disputes(v.call.store, v.call.actor)


@pages.get("/disputes")
def disputes_page(v: TheVisit) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log)
        page = v.page_of(list(REPORTS["disputes"].records(scope)))
        return v.render("disputes", **page, names=names_of(scope, "account", (row["account"] for row in page["rows"])))


@pages.get("/disputes/new", "casework")
def new_dispute_page(v: TheVisit) -> Response:
    account = v.needed("account", str)
    with v.call.reading() as log:
        scope = Scope(log.connection, account=account)
        bill = find_bill(scope.view, account, v.needed("bill", parse_day))
        credit = (row["bill_credit"] for row in REPORTS["bills"].records(scope) if row["period_end"] == bill.period_end)
        name = names_of(scope, "account", [account])[account]
        return v.render("dispute_new", bill=bill, name=name, credit=next(credit, None), today=scope.today)


@pages.post("/disputes/new", "casework")
async def open_dispute(v: TheVisit) -> Response:
    def write(_: Connection) -> str:
        bill = v.needed("account", str), v.needed("bill", parse_day)
        cents = parsed(parse_cents, "amount", v.form.get("amount", ""))
        opened = _disputes(v).open(*bill, cents, v.form.get("complaint", ""), v.posted_day("opened_on"))
        return f"/disputes/{opened.number}?done=opened"

    return await v.act(write, partial(new_dispute_page, v), "/disputes/new")


@pages.get("/disputes/{number}")
def dispute_page(v: TheVisit, number: Numbered) -> Response:
    with v.call.reading() as log:
        file = case_file(log, v.view.scope(log), number)
        scope = v.view.scope(log, account=file.dispute.opened.account)
        end = file.dispute.opened.period_end
        bills = scope.view.of(Bill, [file.dispute.opened.account], end)
        billed_on = next((bill.day for bill in bills if bill.period_end == end), None)  # None once it is void
        adjustments = REPORTS["adjustments"].records(scope)
        linked = {link.target for link in file.dispute.links if link.link == "adjustment"}
        return v.render(
            "dispute",
            file=file,
            opened=file.dispute.opened,
            adjustments=[row for row in adjustments if row["adjustment"] in linked],
            projects=names_of(scope, "project", sorted(projects_ever(scope, file.dispute.opened.account))),
            periods=periods_behind(scope, billed_on or end),
            voided=billed_on is None,
            notes=list(caveats(scope)),
            today=scope.today,
        )


def _back(v: Visit, number: int) -> tuple[partial[Response], str]:
    return partial(dispute_page, v, number), f"/disputes/{number}"


@pages.post("/disputes/{number}/note", "casework")
async def add_note(v: TheVisit, number: Numbered) -> Response:
    def write(_: Connection) -> str:
        _disputes(v).note(number, v.form.get("note", ""))
        return f"/disputes/{number}?done=noted"

    return await v.act(write, *_back(v, number))


@pages.post("/disputes/{number}/upload", "correct", MAX_UPLOAD_BYTES)
async def correct(v: TheVisit, number: Numbered) -> Response:
    return await changing.upload(v, number, *_back(v, number))


@pages.post("/disputes/{number}/void", "correct")
async def void(v: TheVisit, number: Numbered) -> Response:
    return await changing.void(v, number, *_back(v, number))


@pages.post("/disputes/{number}/adjust", "casework")
async def adjust(v: TheVisit, number: Numbered) -> Response:
    def write(connection: Connection) -> str:
        propose(v, case_view.dispute(connection, number).opened.account, number)
        return f"/disputes/{number}?done=proposed"

    return await v.act(write, *_back(v, number))


@pages.post("/disputes/{number}/close", "casework")
async def close(v: TheVisit, number: Numbered) -> Response:
    def write(_: Connection) -> str:
        end = Closure.model_validate({name: v.form.get(name, "") for name in Closure.model_fields})
        _disputes(v).close(number, end.outcome, end.finding)
        return f"/disputes/{number}?done=closed"

    return await v.act(write, *_back(v, number))
