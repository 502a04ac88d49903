"""The shape of a statement, and the sums of entries that both kinds are made of."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select

from domain.decisions import PeriodSettled
from domain.facts import AllocationForm
from domain.postings import Book, Posting
from domain.units import Unit, in_units
from projections import tables as t
from projections.entry_view import ALIKE, SUMMED, net_of
from projections.lookup import caveats
from projections.reports.base import Cell, Row, Scope
from projections.times import moment_text
from projections.wording import kind_text

e = t.entries.c
HEADINGS: dict[Unit, str] = {"USD": "Amount", "kWh": "kWh"}


@dataclass(frozen=True)
class Section:
    title: str
    columns: tuple[str, ...]
    rows: Sequence[Row]
    total: Row | None = None
    note: str = ""


@dataclass(frozen=True)
class Statement:
    title: str
    heading: Sequence[tuple[str, Cell]]
    sections: Sequence[Section]


class Line(NamedTuple):
    """A posting, net of its adjustments."""

    project: str
    day: date
    period_end: date
    posting: Posting


def lines(scope: Scope, first: date, last: date, *conditions: ColumnElement[bool]) -> list[Line]:
    keys = (e.day, e.project, e.period_end)
    query = select(*keys, *SUMMED).where(e.position <= scope.position, e.day.between(first, last))
    rows = scope.connection.execute(query.where(*conditions).group_by(*keys, *ALIKE).order_by(*keys, *ALIKE))
    found = (Line(project, day, end, Posting._make(rest)) for day, project, end, *rest in rows)
    return [line for line in found if line.posting.amount]


def held_before(scope: Scope, day: date, book: Book, unit: Unit, *conditions: ColumnElement[bool]) -> dict[str, int]:
    """By account."""
    query = select(e.account, net_of(book, unit)).where(e.position <= scope.position, e.day < day, *conditions)
    return dict(scope.connection.execute(query.group_by(e.account)).tuples().all())


def share_table(scope: Scope, period: PeriodSettled) -> dict[str, Decimal]:
    """The percentage that each satellite got of a period."""
    body = scope.connection.scalar(
        select(t.facts.c.body).where(t.facts.c.position == (period.annual_form or period.form))
    )
    shares = period.shares_given(AllocationForm.model_validate_json(body) if body else None)
    return {account: Decimal(share).scaleb(-3) for account, share in shares.items()}


def roll(title: str, unit: Unit, opening: int, moves: Iterable[tuple[str, int]], note: str = "") -> Section:
    """A balance from start to end, with movements of one name together."""
    totals: Counter[str] = Counter()
    for name, amount in moves:
        totals[name] += amount
    rows = [(name, in_units(amount, unit)) for name, amount in (("Balance at the start", opening), *totals.items())]
    total = ("Balance at the end", in_units(opening + totals.total(), unit))
    return Section(titled(title, unit), ("", HEADINGS[unit]), rows, total, note)


def titled(title: str, unit: Unit) -> str:
    return title if unit == "USD" else f"{title}, in kWh"


def is_share(posting: Posting) -> bool:
    return posting.source in ("value_stack", "undivided") or posting.kind == "bank_allocation"


def named(posting: Posting) -> str:
    """With its time-of-use period, and the rate of its conversion."""
    return kind_text(posting) + f", at ${posting.rate} a kWh" * bool(posting.rate)


def totalled(title: str, columns: tuple[str, ...], rows: Sequence[Row], first_sum: int, note: str = "") -> Section:
    """With a total under each column from `first_sum` on."""
    sums = [
        sum((cell for row in rows if isinstance(cell := row[n], Decimal)), Decimal("0.00"))
        for n in range(first_sum, len(columns))
    ]
    return Section(title, columns, rows, ("Total", *[None] * (first_sum - 1), *sums) if len(rows) > 1 else None, note)


def as_of(scope: Scope) -> list[tuple[str, Cell]]:
    """The end of every heading: how recent the figures are."""
    c = t.commits.c
    last = scope.connection.scalar(select(func.max(c.recorded_at)).where(c.position <= scope.position))
    recorded = moment_text(last)[:19].replace("T", " ") + " UTC" if last else ""
    return [("Recorded up to", recorded), *(("Note", text) for text in caveats(scope))]
