"""Balances, one bill's credit, and the feed."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated

from anyio import to_thread
from fastapi import Query
from sqlalchemy import Connection

from api.http.operations import operations
from api.http.parameters import AccountId, KnownAt, Limit, On, TheWriter
from api.limits import PAGE_SIZE
from api.models.facts import PostedBill
from api.models.figures import Accounts, Balance, Balances, BillCredit, Feed, FeedLine
from api.models.outcomes import Imported
from api.service import TheCall
from domain.submission import NotFoundError
from ledger import billing
from projections import feed
from projections.balances import current_holdings, holding_in
from projections.lookup import profiles_in
from projections.reports.base import Row, Scope

api = operations("Billing")


@api.get("/accounts/{account}/balance")
async def get_balance(call: TheCall, account: AccountId, on: On = None, known_at: KnownAt = None) -> Balance:
    """An account's banks, and their sum. A host's account has its project's host bank."""

    def in_the_past() -> Balance:
        with call.service.database.reading() as connection:
            profiles_in(scope := Scope(connection, None, account, on, known_at))
            return Balance.of(account, holding_in(scope))

    if on is not None or known_at is not None:
        return await to_thread.run_sync(in_the_past)
    with call.service.database.reading() as connection:  # one indexed query costs less than the hop to a thread
        found = current_holdings(connection, [account])
    if account not in found:
        raise NotFoundError(f"the ledger has no account {account!r}")
    return Balance.of(account, found[account])


@api.post("/balances", "read")
def get_balances(call: TheCall, asked: Accounts) -> Balances:
    """The current balances of up to 1,000 accounts, all of one moment. It records nothing."""
    accounts = list(dict.fromkeys(asked.accounts))
    with call.service.database.reading() as connection:
        found = current_holdings(connection, accounts)
    return Balances(
        items=[Balance.of(account, found[account]) for account in accounts if account in found],
        unknown=[account for account in accounts if account not in found],
    )


def _lines(rows: Iterable[Row]) -> list[FeedLine]:
    return [FeedLine.model_validate(dict(zip(feed.COLUMNS, row, strict=True))) for row in rows]


@api.post("/bills", "record")
async def post_bill(writer: TheWriter, bill: PostedBill) -> BillCredit:
    """Record one bill, settle its projects, and get its credit.

    The same bill again records nothing, and gets its lines as they now stand. For a whole billing cycle, record
    the bills together, settle once and read the feed.
    """
    call = writer.call
    call.request.scope["state"]["one_row"] = True

    def post(_: Connection) -> BillCredit:
        posted = billing.post_bill(call.store, bill.submission(call.request_id), call.actor, bill.correct)
        lines = _lines(posted.lines)
        credit = sum((line.bill_credit or 0 for line in lines), Decimal("0.00"))
        return BillCredit(
            status=posted.status,
            bill_credit=None if posted.status == "held" else credit,
            billed_kwh=posted.billed_kwh,
            cbc=posted.cbc,
            lines=lines,
            notes=posted.notes,
            imported=Imported.of(posted.imported),
        )

    return await writer.write(BillCredit, bill, post)


@api.get("/feed")
def read_feed(
    call: TheCall,
    after: Annotated[str | None, Query(max_length=40, description="The id of the last line that you took.")] = None,
    limit: Limit = PAGE_SIZE,
) -> Feed:
    """Bill credits and host payments, in recorded order. Lines never change: a restatement adds the difference."""
    with call.reading() as log:
        lines = _lines(feed.lines_after(log.connection, after, limit + 1))
    page = lines[:limit]
    return Feed(items=page, after=page[-1].id if page else after, more=len(lines) > limit)
