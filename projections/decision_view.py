"""What settlement has posted so far, and where it stands."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple, cast

from sqlalchemy import Connection, bindparam, func, select

from domain.decisions import BillDecision, Decision, MonthClosed
from domain.events import RECORDS, ProjectSettled
from projections.bulk import among, ids
from projections.tables import LATEST, backlog, decisions, feed, payments, progress, settlements, standing_at

_TOLD = select(feed.c.account, feed.c.period_start).where(
    among(feed.c.account, ids("accounts")),
    feed.c.period_start >= bindparam("first"),
    feed.c.position + 0 < bindparam("before"),
    feed.c.kind != "program",
)


class Progress(NamedTuple):
    pending_from: date | None
    position: int | None  # of the last run's event
    run: ProjectSettled | None


def last_opened(connection: Connection, by: int = LATEST) -> int:
    """The position up to which settlement had looked at the facts, by a position."""
    opened = settlements.c.position
    return connection.scalar(select(func.max(opened)).where(opened <= by)) or 0


def load_progress(connection: Connection, projects: Collection[str] | None = None) -> dict[str, Progress]:
    query = progress.select() if projects is None else progress.select().where(among(progress.c.project, projects))
    return {
        project: Progress(pending_from, position, ProjectSettled.model_validate_json(body) if body else None)
        for project, pending_from, position, body in connection.execute(query)
    }


def pending_projects(connection: Connection) -> list[str]:
    return list(connection.scalars(select(progress.c.project).where(progress.c.pending_from.is_not(None))))


def touched_after(connection: Connection, projects: Collection[str], position: int) -> set[str]:
    """Those of the projects that a settlement opened after a position has marked."""
    c = backlog.c
    query = select(c.project).join(settlements, settlements.c.position == c.position)
    return set(connection.scalars(query.where(among(c.project, projects), c.position > position)))


def posted_since(connection: Connection, projects: Collection[str], day: date, at: int = LATEST) -> dict[int, Decision]:
    """The latest revision of each decision dated on or after `day`, by position."""
    c = decisions.c
    query = select(c.position, c.name, c.body).where(c.project.in_(projects), c.day >= day, standing_at(decisions, at))
    return {
        position: cast(Decision, RECORDS[name].model_validate_json(body))
        for position, name, body in sorted(connection.execute(query).tuples())
    }


def bills_told(connection: Connection, decided: Iterable[Decision], before: int) -> set[tuple[str, date]]:
    """The (account, period_start) of those of these bills that had a feed line before a position."""
    bills = [decision for decision in decided if isinstance(decision, BillDecision)]
    first = min((bill.period_start for bill in bills), default=date.max)
    asked = {"accounts": {bill.account for bill in bills}, "first": first, "before": before}
    return {(account, start) for account, start in connection.execute(_TOLD, asked).all()}


def carried_into(connection: Connection, project: str, month: date) -> MonthClosed | None:
    c = decisions.c
    query = select(c.body).where(
        c.project == project, c.day < month, c.name == MonthClosed.stored_as, c.until.is_(None)
    )
    body = connection.scalar(query.order_by(c.day.desc()).limit(1))
    return MonthClosed.model_validate_json(body) if body else None


def overpaid_cents(connection: Connection, project: str, at: int = LATEST) -> int:
    c = payments.c
    query = select(c.overpaid_cents).where(c.project == project, c.position <= at).order_by(c.position.desc()).limit(1)
    return connection.scalar(query) or 0
