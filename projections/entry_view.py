"""Entries as postings, and sums of them that keep dollars and kWh apart."""

from typing import Any

from sqlalchemy import ColumnElement, case, func

from domain.postings import Book, Posting
from domain.units import Unit
from projections.tables import entries

e = entries.c
POSTING = [e[name] for name in Posting._fields]
# Grouped by ALIKE, SUMMED gives each posting net of its adjustments.
ALIKE = [column for column in POSTING if column is not e.amount]
SUMMED = [func.sum(column) if column is e.amount else column for column in POSTING]


def sum_where(when: ColumnElement[bool], amount: ColumnElement[Any] = e.amount) -> ColumnElement[int]:
    return func.sum(case((when, amount), else_=0))


def net_of(book: Book, unit: Unit | None = "USD") -> ColumnElement[int]:
    """None is for a query that groups by unit."""
    own = e.amount if unit is None else case((e.unit == unit, e.amount), else_=0)
    return sum_where(e.target == book, own) - sum_where(e.source == book, own)


def moves(*books: Book) -> ColumnElement[bool]:
    return e.source.in_(books) | e.target.in_(books)
