"""Manual adjustments, and their second approval."""

from functools import partial

from fastapi import Response
from sqlalchemy import Connection

from api.console.access import console_pages
from api.console.rendering import BANKS
from api.console.visit import Numbered, TheVisit, Visit
from api.parsing import adjustment_of, one_of
from domain.casework import Proposal
from ledger.desk.adjustments import Adjustments
from projections import case_view
from projections.reports import REPORTS

pages = console_pages()


def _adjustments(v: Visit) -> Adjustments:
    return Adjustments(v.call.store, v.call.actor)


def propose(v: Visit, account: str, dispute: int | None = None) -> None:
    chosen = BANKS[v.posted("bank", one_of(*BANKS)) or "Dollars"]
    amount, denomination = adjustment_of(v.form.get("amount", "").strip(), *chosen)
    place = v.posted("project", str), v.posted_day("on")
    _adjustments(v).propose(account, amount, v.form.get("reason", ""), *place, dispute, denomination)


@pages.get("/adjustments")
def adjustments_page(v: TheVisit) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log)
        rows = sorted(REPORTS["adjustments"].records(scope), key=lambda row: -row["adjustment"])
        awaiting, decided = ([row for row in rows if (row["status"] == "proposed") == side] for side in (True, False))
        return v.render("adjustments", **v.page_of(decided), awaiting=awaiting[::-1], today=scope.today)


@pages.post("/adjustments/adjust", "casework")
async def adjust(v: TheVisit) -> Response:
    def write(_: Connection) -> str:
        propose(v, v.form.get("account", "").strip())
        return "/adjustments?done=proposed"

    return await v.act(write, partial(adjustments_page, v), "/adjustments")


def _home(case: Proposal, done: str) -> str:
    return f"/disputes/{case.proposed.dispute}?done={done}" if case.proposed.dispute else f"/adjustments?done={done}"


@pages.post("/adjustments/{number}/approve", "casework")
async def approve(v: TheVisit, number: Numbered) -> Response:
    def write(connection: Connection) -> str:
        _adjustments(v).approve_and_post(number)
        return _home(case_view.proposal(connection, number), "approved")

    return await v.act(write, partial(adjustments_page, v), "/adjustments")


@pages.post("/adjustments/{number}/decline", "casework")
async def decline(v: TheVisit, number: Numbered) -> Response:
    def write(connection: Connection) -> str:
        _adjustments(v).decline(number, v.form.get("because", ""))
        return _home(case_view.proposal(connection, number), "declined")

    return await v.act(write, partial(adjustments_page, v), "/adjustments")
