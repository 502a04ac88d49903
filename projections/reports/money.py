"""The reports on credit, all sums of entries."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select, union
from sqlalchemy import Row as Found

from domain.credits.catalog import ALL_BOOKS
from domain.money import dollars
from domain.postings import EARNED, OF_AN_ACCOUNT
from domain.units import in_units
from projections import tables as t
from projections.bulk import STREAMED, among
from projections.entry_view import net_of, sum_where
from projections.reports.base import Report, Row, Scope, commit_of
from projections.times import moment_text

e = t.entries.c


def _values(scope: Scope) -> Iterator[Row]:
    keys = (e.project, e.period_end, e.kind, e.unit, e.tou)
    query = select(*keys, func.sum(e.amount)).where(e.source.in_(EARNED), *scope.by_project(t.entries))
    for *key, unit, tou, amount in scope.connection.execute(query.group_by(*keys).order_by(*keys)):
        if amount:
            yield (*key, in_units(amount, unit), unit, tou or None)


def _bills(scope: Scope) -> Iterator[Row]:
    d = t.decisions.c
    settled = select(d.account, d.period_end, d.day, d.charges_cents, d.billed_wh).where(d.charges_cents.is_not(None))
    of_programs = settled
    if scope.account is not None or scope.span:  # decisions are indexed by project
        span = scope.span[1:] if scope.span else (scope.account, scope.account)
        ever = (select(table.c.project).where(table.c.account.between(*span)) for table in (t.tenures, t.feed))
        settled = settled.where(d.project.in_(union(*ever)))
        own = select(t.participants.c.position).where(t.participants.c.account.between(*span))
        of_programs = of_programs.where(d.position.in_(own))
    else:
        of_programs = of_programs.where(d.project.in_(ALL_BOOKS))
    # A project's row comes last, and so stands: it has the kWh.
    queries = (of_programs, settled.where(d.project.not_in(ALL_BOOKS)))
    rows = (row for query in queries for row in scope.connection.execute(query.where(*scope.by_account(t.decisions))))
    bills = {(row[0], row[1]): row[2:] for row in rows}
    sums = (
        sum_where(e.target == "fees"),
        sum_where(e.target == "bill"),
        sum_where((e.target == "bill") & ~e.adjustment),
        sum_where(e.target == "cbc"),
    )
    query = select(e.account, e.period_end, *sums).where(e.target.in_(["bill", "fees", "cbc"]), e.source != "opening")
    query = query.where(*scope.by_account(t.entries))
    credits_ = {(row[0], row[1]): row[2:] for row in scope.connection.execute(query.group_by(e.account, e.period_end))}
    for key in sorted(bills.keys() | credits_.keys()):
        billed_on, charges, billed_wh = bills.get(key, (None, None, None))
        fee, credit, as_issued, cbc = credits_.get(key, (0, 0, 0, 0))
        if billed_on or as_issued:  # a voided bill stays in sight if billing was told of a credit
            amounts = map(dollars, (fee + credit, fee, credit, as_issued, credit - as_issued))
            billed = (None if billed_wh is None else in_units(billed_wh, "kWh"), dollars(cbc) if cbc else None)
            yield (*key, billed_on, None if charges is None else dollars(charges), *amounts, *billed)


def _balances(scope: Scope) -> Iterator[Row]:
    banks = select(e.account, e.project, e.unit, e.tou, net_of("bank", None)).where(*scope.by_account(t.entries))
    rows: list[tuple[Any, ...]] = [
        (account, project, "satellite", *held)
        for account, project, *held in scope.connection.execute(banks.group_by(e.account, e.project, e.unit, e.tou))
    ]
    hosted = scope.view.hosts
    asked = hosted.items() if scope.account is None else [(a, hosted[a]) for a in [scope.account] if a in hosted]
    hosts = {p: host for host, p in asked if scope.takes(host) and scope.project in (None, p)}
    if hosts:
        own = (among(e.project, hosts), e.position <= scope.position, e.day <= scope.on)
        host_banks = select(e.project, e.unit, e.tou, net_of("host_bank", None)).where(*own)
        rows += [
            (hosts[project], project, "host", *held)
            for project, *held in scope.connection.execute(host_banks.group_by(e.project, e.unit, e.tou))
        ]
    return ((*bank, in_units(held, unit), unit, tou or None) for *bank, unit, tou, held in sorted(rows) if held)


def grace_periods(
    connection: Connection, conditions: Sequence[ColumnElement[bool]]
) -> dict[tuple[str, date, str, str], Found[Any]]:
    """The last state of each, by project, opening day, unit and time-of-use period."""
    g = t.grace.c
    order = (g.day, g.ended_on.is_not(None), g.low_mark.desc())  # a mark only falls
    latest = {
        (row.project, row.opened_on, row.unit, row.tou): row
        for row in connection.execute(t.grace.select().where(*conditions).order_by(*order))
    }
    return dict(sorted(latest.items()))


def _grace(scope: Scope) -> Iterator[Row]:
    for key, row in grace_periods(scope.connection, scope.by_project(t.grace)).items():
        amounts = (row.opening_amount, 0 if row.ended_on else row.low_mark, row.forfeited)
        yield (
            *key[:2],
            *(in_units(each, row.unit) for each in amounts),
            row.low_mark_on,
            row.ended_on,
            row.unit,
            row.tou or None,
        )


def _forfeitures(scope: Scope) -> Iterator[Row]:
    keys = (e.project, e.day, e.kind, e.rule, e.unit)
    query = select(*keys, func.sum(e.amount)).where(e.target == "forfeited", *scope.by_project(t.entries))
    for project, day, reason, rule, unit, amount in scope.connection.execute(query.group_by(*keys).order_by(*keys)):
        if amount:
            yield (project, day, reason, in_units(amount, unit), rule, unit)


def _payments(scope: Scope) -> Iterator[Row]:
    p = t.payments.c
    sums = select(p.project, p.day, sum_where(~p.adjustment, p.issued_cents), func.sum(p.issued_cents))
    told: dict[tuple[str, date], Sequence[Any]] = {
        (row[0], row[1]): row[2:]
        for row in scope.connection.execute(sums.where(*scope.by_project(t.payments)).group_by(p.project, p.day))
    }
    keys, others = (e.project, e.day), (sum_where(e.kind == "cash_out"), net_of("pool"), net_of("withheld"))
    query = select(*keys, sum_where(e.source == "fees"), net_of("admin_fee"), net_of("host_payment"), *others)
    query = query.where(e.target.in_(["admin_fee", "host_payment", "pool", "withheld"]), e.project.not_in(ALL_BOOKS))
    query = query.where(*scope.by_project(t.entries)).group_by(*keys).order_by(*keys)
    for project, day, fees, admin_fee, paid, *rest in scope.connection.execute(query):
        amounts = (fees, admin_fee, paid, *told.get((project, day), (0, 0)))
        if any(amounts) or any(rest):
            yield (project, day, *map(dollars, amounts), *(dollars(cents) if cents else None for cents in rest))


def _entries(scope: Scope) -> Iterator[Row]:
    query = select(t.entries, commit_of(e.position, "recorded_at").label("recorded_at"))
    query = query.where(*scope.by_account(t.entries)).order_by(e.day, e.position, e.line)
    for row in scope.connection.execute(query, execution_options=STREAMED if scope.projects is None else {}):
        source, target = (
            f"{book}:{row.account if book in OF_AN_ACCOUNT else row.project}" for book in (row.source, row.target)
        )
        posting = (row.day, source, target, in_units(row.amount, row.unit), row.kind, row.rule)
        origin = (f"{row.position}.{row.line}", moment_text(row.recorded_at))
        yield (
            *posting,
            "adjustment" if row.adjustment else "original",
            row.project,
            row.account,
            row.period_end,
            *origin,
            row.unit,
            row.tou or None,
            Decimal(row.rate) if row.rate else None,
        )


def totals(scope: Scope) -> Counter[str]:
    """The cents in each book, over all the projects in scope."""
    query = select(e.source, e.target, func.sum(e.amount)).where(e.unit == "USD", *scope.by_project(t.entries))
    books: Counter[str] = Counter()
    for source, target, cents in scope.connection.execute(query.group_by(e.source, e.target)):
        books[source] -= cents
        books[target] += cents
    return books


REPORTS = (
    Report("values", ("project", "period_end", "component", "amount", "unit", "tou"), _values, "project"),
    Report(
        "bills",
        ("account", "period_end", "billed_on", "charges", "applied", "subscription_fee", "bill_credit", "as_issued",
         "adjusted_by", "billed_kwh", "cbc"),
        _bills,
        "account",
    ),
    Report("balances", ("account", "project", "bank", "balance", "unit", "tou"), _balances, "account"),
    Report(
        "grace",
        ("project", "opened_on", "opening_balance", "at_risk", "forfeited", "low_mark_on", "ended_on", "unit", "tou"),
        _grace,
    ),
    Report("forfeitures", ("project", "date", "reason", "amount", "rule", "unit"), _forfeitures),
    Report(
        "payments",
        ("project", "date", "subscription_fees", "admin_fee", "paid", "as_issued", "remitted", "cash_out",
         "to_pool", "withheld"),
        _payments,
        "project",
    ),
    Report(
        "entries",
        ("date", "from", "to", "amount", "kind", "rule", "type", "project", "account", "period_end", "entry",
         "recorded_at", "unit", "tou", "rate"),
        _entries,
        "project",
    ),
)  # fmt: skip
