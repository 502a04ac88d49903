"""What settlement has posted so far, and where it stands."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from domain.decisions import BillDecision, Decision, MonthClosed
from domain.events import RECORDS, ProjectSettled
from projections.bulk import among, ids
from projections.fact_view import FactView
from projections.tables import AT, LATEST, Text, backlog, decisions, feed, payments, progress, settlements, standing

b, d, f, opened = backlog.c, decisions.c, feed.c, settlements.c.position
_PROJECTS, _PROJECT = ids("projects"), bindparam("project", type_=Text)
_LAST_OPENED = select(func.max(opened)).where(opened <= AT)
_PROGRESS = progress.select().where(among(progress.c.project, _PROJECTS))
_TOUCHED = select(b.project).where(opened == b.position, among(b.project, _PROJECTS), b.position > AT)
_POSTED = select(d.position, d.name, d.body).where(
    among(d.project, _PROJECTS), d.day >= bindparam("day"), standing(decisions)
)
_TOLD = select(f.account, f.period_start).where(
    among(f.account, ids("accounts")), f.period_start >= bindparam("first"), f.position + 0 < AT, f.kind != "program"
)
_CLOSED = select(d.body).where(d.project == _PROJECT, d.name == MonthClosed.stored_as, d.until.is_(None))
_CARRIED = _CLOSED.where(d.day < bindparam("month")).order_by(d.day.desc()).limit(1)
_PAID = select(payments.c.overpaid_cents).where(payments.c.project == _PROJECT, payments.c.position <= AT)
_OVERPAID = _PAID.order_by(payments.c.position.desc()).limit(1)


class Progress(NamedTuple):
    pending_from: date | None
    position: int | None  # of the last run's event
    run: ProjectSettled | None


def decode_decision(name: str, body: str) -> Decision:
    decision: Decision = RECORDS[name].__pydantic_validator__.validate_json(body)
    return decision


def last_opened(connection: Connection, by: int = LATEST) -> int:
    """The position up to which settlement had looked at the facts, by a position."""
    return connection.scalar(_LAST_OPENED, {"at": by}) or 0


def last_seen(connection: Connection, by: int = LATEST) -> FactView:
    """The facts as the last settlement opened by a position saw them."""
    return FactView(connection, last_opened(connection, by))


def load_progress(connection: Connection, projects: Collection[str] | None = None) -> dict[str, Progress]:
    rows = (
        connection.execute(progress.select())
        if projects is None
        else connection.execute(_PROGRESS, {"projects": projects})
    )
    return {
        project: Progress(pending_from, position, ProjectSettled.model_validate_json(body) if body else None)
        for project, pending_from, position, body in rows
    }


def pending_projects(connection: Connection) -> list[str]:
    return list(connection.scalars(select(progress.c.project).where(progress.c.pending_from.is_not(None))))


def touched_after(connection: Connection, projects: Collection[str], position: int) -> set[str]:
    """Those of the projects that a settlement opened after a position has marked."""
    return set(connection.scalars(_TOUCHED, {"projects": projects, "at": position}))


def posted_since(connection: Connection, projects: Collection[str], day: date, at: int = LATEST) -> dict[int, Decision]:
    """The latest revision of each decision dated on or after `day`, by position."""
    rows = connection.execute(_POSTED, {"projects": projects, "day": day, "at": at}).all()
    return {position: decode_decision(name, body) for position, name, body in sorted(map(tuple, rows))}


def bills_told(connection: Connection, decided: Iterable[Decision], before: int) -> set[tuple[str, date]]:
    """The (account, period_start) of those of these bills that had a feed line before a position."""
    bills = [decision for decision in decided if isinstance(decision, BillDecision)]
    first = min((bill.period_start for bill in bills), default=date.max)
    asked = {"accounts": {bill.account for bill in bills}, "first": first, "at": before}
    return {(account, start) for account, start in connection.execute(_TOLD, asked).all()}


def carried_into(connection: Connection, project: str, month: date) -> MonthClosed | None:
    body = connection.scalar(_CARRIED, {"project": project, "month": month})
    return MonthClosed.model_validate_json(body) if body else None


def overpaid_cents(connection: Connection, project: str, at: int = LATEST) -> int:
    return connection.scalar(_OVERPAID, {"project": project, "at": at}) or 0
