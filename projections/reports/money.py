"""The reports on credit, all sums of entries."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, select, union
from sqlalchemy import Row as Found

from domain.money import dollars
from projections import tables as t
from projections.reports.base import Report, Row, Scope, commit_of, moment_text

e = t.entries.c


def _sum(when: ColumnElement[bool], cents: ColumnElement[Any] = e.cents) -> ColumnElement[int]:
    return func.sum(case((when, cents), else_=0))


def net_of(book: str) -> ColumnElement[int]:
    return _sum(e.target == book) - _sum(e.source == book)


def _values(scope: Scope) -> Iterator[Row]:
    keys = (e.project, e.period_end, e.kind)
    query = select(*keys, func.sum(e.cents)).where(e.source == "value_stack", *scope.by_project(t.entries))
    for *key, cents in scope.connection.execute(query.group_by(*keys).order_by(*keys)):
        if cents:
            yield (*key, dollars(cents))


def _bills(scope: Scope) -> Iterator[Row]:
    d = t.decisions.c
    settled = select(d.account, d.period_end, d.day, d.charges_cents).where(d.charges_cents.is_not(None))
    if scope.account is not None or scope.span:  # decisions are indexed by project
        span = scope.span[1:] if scope.span else (scope.account, scope.account)
        ever = (select(table.c.project).where(table.c.account.between(*span)) for table in (t.tenures, t.feed))
        settled = settled.where(d.project.in_(union(*ever)))
    bills = {
        (row[0], row[1]): row[2:] for row in scope.connection.execute(settled.where(*scope.by_account(t.decisions)))
    }
    sums = (_sum(e.target == "fees"), _sum(e.target == "bill"), _sum((e.target == "bill") & ~e.adjustment))
    query = select(e.account, e.period_end, *sums).where(e.target.in_(["bill", "fees"]), e.source != "opening")
    query = query.where(*scope.by_account(t.entries))
    credits_ = {(row[0], row[1]): row[2:] for row in scope.connection.execute(query.group_by(e.account, e.period_end))}
    for key in sorted(bills.keys() | credits_.keys()):
        billed_on, charges = bills.get(key, (None, None))
        fee, credit, as_issued = credits_.get(key, (0, 0, 0))
        if billed_on or as_issued:  # a voided bill stays in sight if billing was told of a credit
            amounts = map(dollars, (fee + credit, fee, credit, as_issued, credit - as_issued))
            yield (*key, billed_on, None if charges is None else dollars(charges), *amounts)


def _balances(scope: Scope) -> Iterator[Row]:
    banks = select(e.account, e.project, net_of("bank")).where(*scope.by_account(t.entries))
    rows = [
        (account, project, "satellite", cents)
        for account, project, cents in scope.connection.execute(banks.group_by(e.account, e.project))
    ]
    hosts = {p: host for host, p in scope.view.hosts.items() if scope.takes(host) and scope.project in (None, p)}
    if hosts:
        own = (e.project.in_(hosts), e.position <= scope.position, e.day <= scope.on)
        host_banks = select(e.project, net_of("host_bank")).where(*own)
        rows += [
            (hosts[project], project, "host", cents)
            for project, cents in scope.connection.execute(host_banks.group_by(e.project))
        ]
    return ((*row[:3], dollars(row[3])) for row in sorted(rows) if row[3])


def grace_periods(
    connection: Connection, conditions: Sequence[ColumnElement[bool]]
) -> dict[tuple[str, date], Found[Any]]:
    """The last state of each, by project and opening day."""
    g = t.grace.c
    order = (g.day, g.ended_on.is_not(None), g.low_mark_cents.desc())  # a mark only falls
    latest = {
        (row.project, row.opened_on): row
        for row in connection.execute(t.grace.select().where(*conditions).order_by(*order))
    }
    return dict(sorted(latest.items()))


def _grace(scope: Scope) -> Iterator[Row]:
    for key, row in grace_periods(scope.connection, scope.by_project(t.grace)).items():
        amounts = (row.opening_cents, 0 if row.ended_on else row.low_mark_cents, row.forfeited_cents)
        yield (*key, *map(dollars, amounts), row.low_mark_on, row.ended_on)


def _forfeitures(scope: Scope) -> Iterator[Row]:
    keys = (e.project, e.day, e.kind, e.rule)
    query = select(*keys, func.sum(e.cents)).where(e.target == "forfeited", *scope.by_project(t.entries))
    for project, day, reason, rule, cents in scope.connection.execute(query.group_by(*keys).order_by(*keys)):
        if cents:
            yield (project, day, reason, dollars(cents), rule)


def _payments(scope: Scope) -> Iterator[Row]:
    p = t.payments.c
    sums = select(p.project, p.day, _sum(~p.adjustment, p.issued_cents), func.sum(p.issued_cents))
    told: dict[tuple[str, date], Sequence[Any]] = {
        (row[0], row[1]): row[2:]
        for row in scope.connection.execute(sums.where(*scope.by_project(t.payments)).group_by(p.project, p.day))
    }
    query = select(e.project, e.day, net_of("admin_fee"), net_of("host_payment")).where(e.source == "fees")
    query = query.where(*scope.by_project(t.entries)).group_by(e.project, e.day).order_by(e.project, e.day)
    for project, day, admin_fee, paid in scope.connection.execute(query):
        amounts = (admin_fee + paid, admin_fee, paid, *told.get((project, day), (0, 0)))
        if any(amounts):
            yield (project, day, *map(dollars, amounts))


def _entries(scope: Scope) -> Iterator[Row]:
    query = select(t.entries, commit_of(e.position, "recorded_at").label("recorded_at"))
    query = query.where(*scope.by_account(t.entries)).order_by(e.day, e.position, e.line)
    for row in scope.connection.execute(query):
        source, target = (
            f"{book}:{row.account if book in ('bank', 'bill') else row.project}" for book in (row.source, row.target)
        )
        posting = (row.day, source, target, dollars(row.cents), row.kind, row.rule)
        origin = (f"{row.position}.{row.line}", moment_text(row.recorded_at))
        yield (
            *posting,
            "adjustment" if row.adjustment else "original",
            row.project,
            row.account,
            row.period_end,
            *origin,
        )


def totals(scope: Scope) -> Counter[str]:
    """The cents in each book, over all the projects in scope."""
    query = select(e.source, e.target, func.sum(e.cents)).where(*scope.by_project(t.entries))
    books: Counter[str] = Counter()
    for source, target, cents in scope.connection.execute(query.group_by(e.source, e.target)):
        books[source] -= cents
        books[target] += cents
    return books


REPORTS = (
    Report("values", ("project", "period_end", "component", "amount"), _values, "project"),
    Report(
        "bills",
        ("account", "period_end", "billed_on", "charges", "applied", "subscription_fee", "bill_credit", "as_issued",
         "adjusted_by"),
        _bills,
        "account",
    ),
    Report("balances", ("account", "project", "bank", "balance"), _balances, "account"),
    Report(
        "grace",
        ("project", "opened_on", "opening_balance", "at_risk", "forfeited", "low_mark_on", "ended_on"),
        _grace,
    ),
    Report("forfeitures", ("project", "date", "reason", "amount", "rule"), _forfeitures),
    Report(
        "payments",
        ("project", "date", "subscription_fees", "admin_fee", "paid", "as_issued", "remitted"),
        _payments,
        "project",
    ),
    Report(
        "entries",
        ("date", "from", "to", "amount", "kind", "rule", "type", "project", "account", "period_end", "entry",
         "recorded_at"),
        _entries,
        "project",
    ),
)  # fmt: skip
