"""One bill in, its credit out: recorded and settled in a single transaction."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, cast

from sqlalchemy import Connection, select

from domain.bills import Bill
from domain.calendar import add_months
from domain.credits.catalog import line_of
from domain.money import exact_sum
from domain.notices import CURABLE
from domain.submission import Submission
from ledger.intake import ImportResult, record
from ledger.settling import settle_all
from ledger.store import Store
from projections.decision_view import load_progress
from projections.feed import COLUMNS, lines_of_bill
from projections.lookup import caveats, projects_ever
from projections.move_view import released_by
from projections.reports.base import Row, Scope
from projections.reports.exceptions import exceptions
from projections.tables import decisions

BillStatus = Literal["settled", "held", "no_project"]


class PostedBill(NamedTuple):
    imported: ImportResult
    status: BillStatus
    lines: list[Row]  # of the feed
    notes: list[str]
    billed_kwh: Decimal | None
    cbc: Decimal | None


def post_bill(store: Store, submission: Submission, actor: str, reason: str | None = None) -> PostedBill:
    """The submission holds one bill. Only the groups of its account's projects are settled."""
    with store.writing() as connection:
        imported = record(store, submission, actor, reason)
        bill = cast(Bill, next(iter(submission.offers)).fact)
        rejected = settle_all(store, actor, only=()).rejected  # a waiting form may be what makes it a member
        scope = Scope(connection, account=bill.account)
        projects = projects_ever(scope, bill.account) & scope.view.projects.keys()
        settled = settle_all(store, actor, only=projects, account=bill.account)
        lines = list(lines_of_bill(connection, bill.account, bill.period_start))
        notes = list(caveats(Scope(connection, account=bill.account)))
        notes += [f"The {v.request} of {v.day} for {v.project} was rejected: see the rejections." for v in rejected]
        serving = {project for project in projects if not released_by(scope.view, project, bill.account, bill.day)}
        status, records = _status(connection, bill, serving), [dict(zip(COLUMNS, line, strict=True)) for line in lines]
        if settled.waiting.get(bill.account, date.max) <= bill.day:
            status = "held"
            notes += [f"{line_of(held.project)} is held: {held.notice.detail}." for held in settled.held]
        elif status == "no_project" and lines:
            status = "settled"
        told = (
            [line[name] for line in records if line[name] is not None and status != "held"]
            for name in ("billed_kwh", "cbc")
        )
        billed_kwh, cbc = (exact_sum(cast(list[Decimal], parts)) if parts else None for parts in told)
        return PostedBill(imported, status, lines, [*notes, *_shortfalls(scope, bill)], billed_kwh, cbc)


def _shortfalls(scope: Scope, bill: Bill) -> Iterator[str]:
    """What the host periods behind the bill still lack."""
    recent = add_months(bill.period_start, -1)
    for line in exceptions(Scope(scope.connection, account=bill.account, on=bill.day)):
        if line.kind in CURABLE and line.kind != "held" and line.day >= recent:
            yield f"{line.project}: {line.detail}. The bill may be adjusted when that is put right."


def _status(connection: Connection, bill: Bill, projects: set[str]) -> BillStatus:
    if any(at.pending_from and at.pending_from <= bill.day for at in load_progress(connection, projects).values()):
        return "held"
    d = decisions.c
    own = (d.project.in_(projects), d.day == bill.day, d.account == bill.account, d.period_end == bill.period_end)
    settled = select(d.position).where(*own, d.charges_cents.is_not(None), d.until.is_(None))
    return "settled" if connection.scalar(settled.limit(1)) else "no_project"
