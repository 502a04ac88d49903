"""A report's rows from a given place on, without working out all the rows before it."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import select

from domain.credits.catalog import ALL_BOOKS
from projections.reports.base import Report, Row, Scope, Span
from projections.tables import directory

_FIRST_SPAN = {"account": 32, "project": 1}
_WIDEST_SPAN = {"account": 8_192, "project": 16}


class Place(NamedTuple):
    """A row, by the account or project that it belongs to and its number among that one's rows."""

    owner: str = ""
    row: int = 0


def numbered(rows: Iterable[Row], start: Place) -> Iterator[tuple[Place, Row]]:
    return ((Place(start.owner, number), row) for number, row in islice(enumerate(rows), start.row, None))


def _owners(scope: Scope, noun: str, first: str, most: int) -> list[str]:
    """In order, from an id on. The programs' books count as projects."""
    n = directory.c
    query = select(n.owner).distinct().where(n.noun == noun, n.owner >= first).order_by(n.owner).limit(most)
    books = (name for name in ALL_BOOKS if noun == "project" and name >= first)
    return sorted([*scope.connection.scalars(query), *books])[:most]


def rows_from(report: Report, scope: Scope, start: Place) -> Iterator[tuple[Place, Row]]:
    """Unfiltered, a long report comes one account or project after another."""
    if report.spans is None or scope.project is not None or scope.account is not None:
        yield from numbered(report.rows(scope), start)
        return
    owner_of = itemgetter(report.columns.index(report.spans))
    width, first = _FIRST_SPAN[report.spans], start.owner
    while span := _owners(scope, report.spans, first, width):
        scope.span = Span(report.spans, span[0], span[-1])
        rows = report.rows(scope)
        for owner, own in groupby(sorted(rows, key=owner_of) if len(span) > 1 else rows, owner_of):
            yield from numbered(own, start if owner == start.owner else Place(owner))
        width, first = min(4 * width, _WIDEST_SPAN[report.spans]), f"{span[-1]} "  # no id holds a lower character
