"""Who takes part in a program, what was posted for them, and where the pools stand."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple, cast

from sqlalchemy import ColumnElement, Connection, func, select

from domain.credits.catalog import ALL_BOOKS, books_of
from domain.credits.decisions import CreditPublished
from domain.credits.facts import PoolItem
from domain.decisions import Decision
from domain.events import ProgramsSettled
from domain.facts import POOLED
from domain.requests import Request
from domain.terms import Utility
from projections import tables as t
from projections.bulk import chunks
from projections.decision_view import decode_decision
from projections.entry_view import moves, net_of
from projections.fact_view import FactView

d, e, m, r = t.decisions.c, t.entries.c, t.participants.c, t.program_records.c
_OF_ACCOUNTS = sorted(name for name in ALL_BOOKS if not name.endswith(":cost_sharing"))


class Run(NamedTuple):
    position: int
    body: ProgramsSettled


def last_run(connection: Connection, by: int = t.LATEST) -> Run | None:
    query = select(r.position, r.body).where(r.name == ProgramsSettled.stored_as, r.position <= by)
    row = connection.execute(query.order_by(r.position.desc()).limit(1)).first()
    return Run(row.position, ProgramsSettled.model_validate_json(row.body)) if row else None


def publications(connection: Connection, by: int = t.LATEST) -> list[tuple[int, CreditPublished]]:
    query = select(r.position, r.body).where(r.name == CreditPublished.stored_as, r.position <= by)
    return [
        (at, CreditPublished.model_validate_json(body)) for at, body in connection.execute(query.order_by(r.position))
    ]


def participants(connection: Connection, among: Iterable[str] | None = None) -> set[str]:
    """Those that have ever had to do with a program."""
    query = select(m.account).distinct()
    queries = [query] if among is None else [query.where(m.account.in_(chunk)) for chunk in chunks(among)]
    return {account for each in queries for account in connection.scalars(each)}


def has_programs(view: FactView) -> bool:
    """False for a ledger of projects alone, which then shows and records nothing of the programs."""
    f = t.facts.c
    queries = (select(m.position), select(r.position), select(f.position).where(f.noun.in_([PoolItem.noun, "upgrade"])))
    return any(view.connection.scalar(query.limit(1)) for query in queries) or bool(pooled_projects(view))


def programs_of(connection: Connection, account: str, position: int) -> set[str]:
    """Those that have decided anything for the account."""
    query = select(d.project).join_from(t.participants, t.decisions, m.position == d.position)
    return set(connection.scalars(query.where(m.account == account, m.position <= position).distinct()))


def posted_for(connection: Connection, since: dict[str, date]) -> dict[str, dict[int, Decision]]:
    """Each account's decisions from its day on, and before that the last bill of each program."""
    query = select(d.position, d.account, d.project, d.day, d.period_end, d.charges_cents, d.name, d.body)
    query = query.join_from(t.participants, t.decisions, m.position == d.position)
    rows = connection.execute(
        query.where(m.account.in_(since), d.until.is_(None), d.project.concat("").in_(_OF_ACCOUNTS))
    )
    in_order = sorted(rows, key=lambda row: (row.day, row.period_end))
    last = {row[1:3]: row for row in in_order if row.day < since[row.account] and row.charges_cents is not None}
    found: dict[str, dict[int, Decision]] = defaultdict(dict)
    for row in (*last.values(), *(row for row in in_order if row.day >= since[row.account])):
        found[row.account][row.position] = decode_decision(row.name, row.body)
    return found


def posted_apart(connection: Connection, utility: Utility) -> dict[int, Decision]:
    """The decisions on a utility's pools and upgrades."""
    pools = (d.project == books_of(utility, "sfa_reach")) & (d.account == "")
    query = select(d.position, d.name, d.body).where(d.until.is_(None))
    queries = (query.where(pools), query.where(d.project == books_of(utility, "cost_sharing")))
    return {row[0]: decode_decision(*row[1:]) for each in queries for row in sorted(connection.execute(each).tuples())}


def pooled_projects(view: FactView) -> set[str]:
    """With those that have asked to move to REACH."""
    f = t.facts.c
    switches = view.where(f.noun == Request.noun, f.identity.contains("\tswitch\t"))
    moved = {request.owner for request in switches if cast(Request, request).value == "reach"}
    return moved | {name for name, project in view.projects.items() if project.program in POOLED}


def pool_entries(
    view: FactView, utility: Utility, pooled: Collection[str], *conditions: ColumnElement[bool]
) -> list[tuple[str, date, int]]:
    """(kind, day, cents into the pool), for both of a utility's pools."""
    books = [books_of(utility, "sfa_reach"), *(name for name in pooled if view.utilities.get(name) == utility)]
    query = select(e.kind, e.day, net_of("pool")).where(e.project.in_(books), moves("pool"), *conditions)
    return [row for row in view.connection.execute(query.group_by(e.kind, e.day)).tuples() if row[2]]


def last_entry(connection: Connection) -> int:
    return connection.scalar(select(func.max(e.position))) or 0
