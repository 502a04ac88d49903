"""What every report shares: its filters and its shape."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, func, select

from domain.calendar import END, NEW_YORK
from domain.credits.catalog import ALL_BOOKS
from domain.submission import NotFoundError, Problem, RefusedError
from domain.units import Unit
from projections.fact_view import FactView, ever_recorded
from projections.program_view import programs_of
from projections.roster_view import listings, tenures_of
from projections.tables import LATEST, commits, standing_at, streams
from projections.times import microseconds

Cell = str | int | Decimal | date | None
Row = tuple[Cell, ...]
Moment = datetime | int  # a time, or the number of an event for the time of its transaction


def position_at(connection: Connection, moment: Moment, option: str | None = None) -> int:
    """The last event that had been recorded by then."""
    if isinstance(moment, int):
        end = end_of_commit(connection, moment) if moment else 0
        if end == LATEST and moment > (head := connection.scalar(select(func.sum(streams.c.version))) or 0):
            raise RefusedError(Problem(f"@{moment}: the ledger's last event is {head}", option=option))
        return end
    later = select(commits.c.position).where(commits.c.recorded_at > microseconds(moment))
    first_later = connection.scalar(later.order_by(commits.c.recorded_at).limit(1))
    return LATEST if first_later is None else first_later - 1


def end_of_commit(connection: Connection, position: int) -> int:
    """The last event of the transaction that recorded one."""
    following = connection.scalar(select(func.min(commits.c.position)).where(commits.c.position > position))
    return LATEST if following is None else following - 1


def commit_of(position: ColumnElement[int], column: str) -> ColumnElement[object]:
    """A column of the transaction that recorded an event."""
    query = select(commits.c[column]).where(commits.c.position <= position)
    return query.order_by(commits.c.position.desc()).limit(1).scalar_subquery()


class Span(NamedTuple):
    """A stretch of the accounts or the projects in id order, so that a page need not work out a whole report."""

    noun: Literal["account", "project"]
    first: str
    last: str


class Scope:
    """The filters of one request."""

    def __init__(
        self,
        connection: Connection,
        project: str | None = None,
        account: str | None = None,
        on: date | None = None,
        known_at: Moment | None = None,
        position: int = LATEST,
        unit: Unit | None = None,
    ) -> None:
        self.unit = unit  # of a figure that is to be explained or drawn. Reports show every unit.
        self.connection = connection
        self.project = project
        self.account = account
        self.on = on or END
        moment = known_at if isinstance(known_at, datetime) else datetime.now(UTC)
        self.today = on or moment.astimezone(NEW_YORK).date()  # ages count to this day
        self.position = position if known_at is None else min(position, position_at(connection, known_at, "known_at"))
        self.view = FactView(connection, self.position)
        self.span: Span | None = None
        for noun, owner in (("project", project), ("account", account)):
            if owner is not None and owner not in ALL_BOOKS and not ever_recorded(connection, noun, owner):
                raise NotFoundError(f"the ledger has no {noun} {owner!r}")

    @property
    def is_past(self) -> bool:
        return self.position < LATEST

    @cached_property
    def projects(self) -> set[str] | None:
        """The projects asked about, or None for all. An account stands for those it hosts or was listed by."""
        if self.account is None:
            return None if self.project is None else {self.project}
        related = {project for _, project, _ in listings(self.view, [self.account])}
        related.update(filter(None, [self.view.hosts.get(self.account)]))
        related |= programs_of(self.connection, self.account, self.position)
        return related if self.project is None else related & {self.project}

    @cached_property
    def accounts(self) -> set[str] | None:
        """The accounts asked about, or None for all. A project stands for its host and its satellites."""
        if self.project is None:
            return None if self.account is None else {self.account}
        related = {tenure.account for tenure in tenures_of(self.view, self.project)}
        related.update(self.view.host_of(self.project))
        return related if self.account is None else related & {self.account}

    def _dated(self, table: Table) -> list[ColumnElement[bool]]:
        known = standing_at(table, self.position) if "until" in table.c else table.c.position <= self.position
        spanned = [table.c[self.span.noun].between(*self.span[1:])] if self.span else []
        return [known, table.c.day <= self.on, *spanned]

    def takes(self, account: str) -> bool:
        return self.account in (None, account) and (self.span is None or self.span.first <= account <= self.span.last)

    def takes_project(self, project: str) -> bool:
        return self.projects is None or project in self.projects

    def by_project(self, table: Table) -> list[ColumnElement[bool]]:
        """For rows that belong to a project as a whole."""
        return self._dated(table) + ([] if self.projects is None else [table.c.project.in_(self.projects)])

    def by_account(self, table: Table) -> list[ColumnElement[bool]]:
        """For rows that belong to one account in one project."""
        wanted = {"project": self.project, "account": self.account}
        return self._dated(table) + [table.c[name] == value for name, value in wanted.items() if value is not None]


@dataclass(frozen=True)
class Report:
    name: str
    columns: tuple[str, ...]
    rows: Callable[[Scope], Iterable[Row]]
    spans: Literal["account", "project"] | None = None  # its rows can be worked out a span of these at a time

    def records(self, scope: Scope) -> Iterator[dict[str, Any]]:
        """The rows, by column name."""
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows(scope))
