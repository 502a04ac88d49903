"""What settlement has posted so far, and where it stands."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple, cast

from sqlalchemy import Connection, func, select

from domain.decisions import BillDecision, Decision, MonthClosed
from domain.events import RECORDS, ProjectSettled
from projections.bulk import chunks
from projections.tables import LATEST, decisions, feed, payments, progress, settlements


class Progress(NamedTuple):
    pending_from: date | None
    position: int | None  # of the last run's event
    run: ProjectSettled | None


def last_opened(connection: Connection, by: int = LATEST) -> int:
    """The position up to which settlement had looked at the facts, by a position."""
    opened = settlements.c.position
    return connection.scalar(select(func.max(opened)).where(opened <= by)) or 0


def load_progress(connection: Connection, projects: Collection[str] | None = None) -> dict[str, Progress]:
    query = progress.select() if projects is None else progress.select().where(progress.c.project.in_(projects))
    return {
        project: Progress(pending_from, position, ProjectSettled.model_validate_json(body) if body else None)
        for project, pending_from, position, body in connection.execute(query)
    }


def posted_since(connection: Connection, projects: Collection[str], day: date) -> dict[int, Decision]:
    """The latest revision of each decision dated on or after `day`, by position."""
    c = decisions.c
    query = select(c.position, c.name, c.body).where(c.project.in_(projects), c.day >= day, c.until.is_(None))
    return {
        position: cast(Decision, RECORDS[name].model_validate_json(body))
        for position, name, body in sorted(connection.execute(query).tuples())
    }


def bills_told(connection: Connection, decided: Iterable[Decision], before: int) -> set[tuple[str, date]]:
    """The (account, period_start) of those of these bills that had a feed line before a position."""
    c, bills = feed.c, [decision for decision in decided if isinstance(decision, BillDecision)]
    first = min((bill.period_start for bill in bills), default=date.max)
    query = select(c.account, c.period_start).where(c.period_start >= first, c.position + 0 < before)
    query = query.where(c.kind != "program")
    accounts = chunks({bill.account for bill in bills})
    return {row for chunk in accounts for row in connection.execute(query.where(c.account.in_(chunk))).tuples()}


def carried_into(connection: Connection, project: str, month: date) -> MonthClosed | None:
    c = decisions.c
    query = select(c.body).where(
        c.project == project, c.day < month, c.name == MonthClosed.stored_as, c.until.is_(None)
    )
    body = connection.scalar(query.order_by(c.day.desc()).limit(1))
    return MonthClosed.model_validate_json(body) if body else None


def overpaid_cents(connection: Connection, project: str) -> int:
    c = payments.c
    query = select(c.overpaid_cents).where(c.project == project).order_by(c.position.desc()).limit(1)
    return connection.scalar(query) or 0
