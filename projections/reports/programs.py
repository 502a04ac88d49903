"""The reports on the other programs: each account's credits, and the pools."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Literal, get_args

from sqlalchemy import func, select

from domain.credits.catalog import ALL_BOOKS, books_of, line_of
from domain.credits.facts import POOLS
from domain.money import dollars
from domain.terms import Utility
from projections import tables as t
from projections.program_view import pool_entries, pooled_projects, publications
from projections.reports.base import Report, Row, Scope

e = t.entries.c
CreditPart = Literal["earned", "applied", "to_arrears", "paid", "returned", "charged"]
_COLUMNS: dict[str, CreditPart] = {"bill": "applied", "arrears": "to_arrears", "paid": "paid", "pool": "returned"}
_FLOWS = {
    "opening": "opening",
    "share": "project_shares",
    "nypa_revenue": "nypa_revenue",
    "returned_fee": "returned_fees",
    "carrying": "carrying_charges",
    "returned": "returned_banks",
    "credit": "credited",
}


def credit_columns(project: str, source: str, target: str) -> list[CreditPart]:
    """Those that a posting counts in. Of a project, only what buy-back charges."""
    if source == "customer":
        return ["charged"] * (target in ("charged", "undivided"))
    if project not in ALL_BOOKS or target == "admin_fee":
        return []
    earned: list[CreditPart] = ["earned"] * (source != "bank")
    return earned + [column for book, column in _COLUMNS.items() if book == target]


def _credits(scope: Scope) -> Iterator[Row]:
    keys = (e.account, e.project, e.day, e.period_end, e.source, e.target)
    query = select(*keys, func.sum(e.amount)).where(e.account != "", *scope.by_account(t.entries)).group_by(*keys)
    if scope.account is None and scope.span is None:
        bought = (name for name, project in scope.view.projects.items() if project.compensation == "buy_back")
        query = query.where(e.project.in_([*ALL_BOOKS, *bought]))
    sums: dict[tuple[str, str, date, date], Counter[str]] = defaultdict(Counter)
    for account, project, day, end, source, target, cents in scope.connection.execute(query):
        if cents and (columns := credit_columns(project, source, target)):
            sums[account, project, day, end].update(dict.fromkeys(columns, cents))
            sums[account, project, day, end]["bank"] += cents * ((target == "bank") - (source == "bank"))
    banks: Counter[tuple[str, str]] = Counter()
    for (account, project, day, end), own in sorted(sums.items()):
        banks[account, project] += own["bank"]
        amounts = (*(own[name] for name in get_args(CreditPart)), banks[account, project])
        yield (account, project, line_of(project) or "Buy-back", day, end, *map(dollars, amounts))


def _year_of(day: date) -> int:
    """A pool's year ends on November 1."""
    return day.year + (day > date(day.year, 11, 1))


def _pools(scope: Scope) -> Iterator[Row]:
    pooled, known = pooled_projects(scope.view), (e.position <= scope.position, e.day <= scope.on)
    for utility in get_args(Utility):
        if scope.projects is not None and not scope.projects & {books_of(utility, "sfa_reach"), *pooled}:
            continue
        found = pool_entries(scope.view, utility, pooled, *known)
        published = {
            each.day.year: each
            for _, each in publications(scope.connection, scope.position)
            if each.utility == utility and each.day <= scope.on
        }
        for place, pool in enumerate(POOLS):
            years: dict[int, Counter[str]] = defaultdict(Counter, {year: Counter() for year in published})
            for kind, day, cents in (row for row in found if row[0].startswith(pool)):
                years[_year_of(day)][_FLOWS[kind.removeprefix(f"{pool}_")]] += cents
            closing = 0
            for year, moved in sorted(years.items()):
                moved["opening"] += closing
                closing, moved["credited"] = moved.total(), -moved["credited"]
                credit = published[year].credits[place] if year in published else None
                fixed = (
                    (dollars(credit.balance_cents), published[year].customers, dollars(credit.monthly_cents))
                    if credit
                    else (None,) * 3
                )
                yield (
                    utility,
                    pool,
                    date(year, 11, 1),
                    *(dollars(moved[name]) for name in _FLOWS.values()),
                    dollars(closing),
                    *fixed,
                )


REPORTS = (
    Report(
        "credits",
        ("account", "project", "line", "date", "period_end", "earned", "applied", "to_arrears", "paid", "returned",
         "charged", "balance"),
        _credits,
        "account",
    ),
    Report(
        "pools",
        ("utility", "pool", "date", *_FLOWS.values(), "closing", "as_published", "customers", "monthly_credit"),
        _pools,
    ),
)  # fmt: skip
