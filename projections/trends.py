"""Banks over time, for charts."""

from collections import Counter, defaultdict
from datetime import date
from itertools import accumulate, groupby
from typing import Any, Literal, NamedTuple

from sqlalchemy import Select, func, select

from domain.calendar import add_months, add_years, month_of
from domain.postings import EARNED, Book, Posting
from domain.units import Unit
from projections import tables as t
from projections.entry_view import net_of
from projections.reports.base import Scope

Flow = Literal["received", "applied", "other"]
e, g = t.entries.c, t.grace.c


def flow_of(posting: Posting, book: Book) -> Flow:
    """Of a posting that moves a bank. The others are returns, forfeitures, manual adjustments and openings."""
    if posting.target in ("bill", "fees", "usage") or posting.kind == "conversion":
        return "applied"
    return (
        "received"
        if posting.target == book
        and posting.source in (*EARNED, "undivided", "converted", "host_bank", "program", "pool")
        else "other"
    )


class Month(NamedTuple):
    """In cents or watt-hours, by the dates of the bills. Applied credit counts above zero."""

    month: date
    received: int
    applied: int
    other: int
    banked: int


def account_months(scope: Scope, unit: Unit) -> list[Month]:
    """Of all the banks of the scope's account, from its first month to its last."""
    keys = (e.day, e.kind, e.source, e.target)
    known = (
        select(*keys, func.sum(e.amount))
        .where(e.position <= scope.position, e.day <= scope.on, e.unit == unit)
        .group_by(*keys)
    )
    books: dict[Book, Select[Any]] = {"bank": known.where(e.account == scope.account)}
    if hosted := scope.view.hosts.get(scope.account or ""):
        books["host_bank"] = known.where(e.project == hosted)
    flows: dict[date, Counter[Flow]] = defaultdict(Counter)
    for book, query in books.items():
        for day, kind, source, target, amount in scope.connection.execute(query):
            posting = Posting(kind, source, target, "", "", amount)
            if change := posting.into(book):
                flows[month_of(day)][flow_of(posting, book)] += change
    months, banked, month = [], 0, min(flows, default=date.max)
    while flows and month <= max(flows):
        moved = flows.get(month, Counter())
        banked += moved.total()
        months.append(Month(month, moved["received"], -moved["applied"], moved["other"], banked))
        month = add_months(month, 1)
    return months


def host_bank_by_day(scope: Scope, unit: Unit) -> list[tuple[date, int]]:
    """At the end of each day that has an entry of the scope's project."""
    query = select(e.day, net_of("host_bank", unit)).where(*scope.by_project(t.entries)).group_by(e.day).order_by(e.day)
    moves = scope.connection.execute(query).all()
    return list(zip((day for day, _ in moves), accumulate(amount for _, amount in moves), strict=True))


class LowMarks(NamedTuple):
    """One grace period."""

    opened_on: date
    ends_on: date  # or is expected to
    is_open: bool
    marks: list[tuple[date, int]]  # its low mark from each day on which it fell


def low_marks(scope: Scope, unit: Unit) -> list[LowMarks]:
    tariff = scope.view.tariff_of(scope.project or "")
    rows = scope.connection.execute(
        t.grace.select().where(g.unit == unit, *scope.by_project(t.grace)).order_by(g.opened_on, g.tou, g.day)
    )
    found = []
    for (opened_on, _), group in groupby(rows, key=lambda row: (row.opened_on, row.tou)):
        states = list(group)
        ended_on = next((state.ended_on for state in states if state.ended_on), None)
        falls = {(state.low_mark_on, state.low_mark) for state in states if not state.ended_on}
        marks = sorted({(opened_on, states[0].opening_amount), *falls}, key=lambda mark: (-mark[1], mark[0]))
        expected = add_years(opened_on, tariff.on(scope.today).grace_years)
        found.append(LowMarks(opened_on, ended_on or expected, ended_on is None, marks))
    return found
