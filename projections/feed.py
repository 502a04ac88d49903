"""The billing feed: a line for each bill settled and each payment issued, and a further line for each change.

A line is one event. Positions are given out under the write lock and without gaps, so a reader that resumes
after a line can miss none and see none twice.
"""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, func, select

from domain.credits.catalog import line_of
from domain.money import dollars
from domain.submission import bad_option
from domain.units import in_units
from projections.bulk import STREAMED
from projections.reports.base import Row, commit_of
from projections.tables import feed
from projections.times import moment_text

COLUMNS = (
    "id", "kind", "type", "corrects", "account", "project", "period_start", "period_end", "date",
    "applied", "subscription_fee", "bill_credit", "payment_due", "payment", "recorded_at", "billed_kwh", "cbc",
    "line", "charge", "arrears_credit",
)  # fmt: skip


def _position_of(connection: Connection, cursor: str) -> int:
    match = re.fullmatch(r"([0-9]{1,18})-[0-9a-f]{8}", cursor)
    if match is None:
        raise bad_option("after", f"{cursor!r} is not a cursor; give the id of the last line that you took")
    if connection.scalar(select(feed.c.id).where(feed.c.position == int(match[1]))) != cursor:
        raise bad_option("after", f"this ledger has no line {cursor}; is it another ledger, or an older backup?")
    return int(match[1])


def lines_after(connection: Connection, cursor: str | None, limit: int | None = None) -> Iterator[Row]:
    """In recorded order. Raises RefusedError at once for a cursor that is not this ledger's."""
    later = feed.c.position > (0 if cursor is None else _position_of(connection, cursor))
    return _lines(connection, later, limit, **({} if limit else STREAMED))


def lines_of_bill(connection: Connection, account: str, period_start: date) -> Iterator[Row]:
    """Every line so far of one bill, and of the payment that comes with a host's."""
    return _lines(connection, (feed.c.account == account) & (feed.c.period_start == period_start))


def _lines(
    connection: Connection, wanted: ColumnElement[bool], limit: int | None = None, **options: Any
) -> Iterator[Row]:
    f, earlier = feed.c, feed.alias().c
    same_bill = and_(
        earlier.account == f.account,
        earlier.period_start == f.period_start,
        earlier.kind == f.kind,
        earlier.position < f.position,
    )
    first = select(earlier.id).where(same_bill).order_by(earlier.position).limit(1)
    # A project that newly serves a bill corrects the line of the project that served it before.
    corrects = func.coalesce(
        first.where(earlier.project == f.project, f.adjustment | (f.kind != "program")).scalar_subquery(),
        first.where(f.adjustment, f.kind != "program").scalar_subquery(),
    )
    query = select(feed, corrects.label("corrects"), commit_of(f.position, "recorded_at").label("recorded_at"))
    return (
        (
            row.id,
            row.kind,
            "adjustment" if row.adjustment or row.corrects else "original",
            row.corrects,
            row.account,
            row.project,
            row.period_start,
            row.period_end,
            row.day,
            *_amounts(row.kind, row.gross_cents, row.net_cents, row.paid_cents),
            moment_text(row.recorded_at),
            None if row.billed_wh is None else in_units(row.billed_wh, "kWh"),
            _dollars(row.cbc_cents),
            line_of(row.project),
            _dollars(row.charged_cents),
            _dollars(row.arrears_cents),
        )
        for row in connection.execute(query.where(wanted).order_by(f.position).limit(limit), execution_options=options)
    )


def _dollars(cents: int | None) -> Decimal | None:
    return None if cents is None else dollars(cents)


def _amounts(kind: str, gross_cents: int, net_cents: int, paid_cents: int | None) -> Row:
    if kind == "host_payment":
        return None, None, None, dollars(gross_cents), dollars(net_cents)
    return dollars(gross_cents), dollars(gross_cents - net_cents), dollars(net_cents), *[_dollars(paid_cents)] * 2
