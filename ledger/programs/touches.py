"""The first bill date that new facts, and projects' new decisions, can change for each account in a program."""

from collections.abc import Iterator
from datetime import date

from sqlalchemy import func, select

from domain.bills import Bill
from domain.calendar import BEGINNING
from domain.credits.catalog import ALL_BOOKS
from domain.credits.facts import Charging, Enrolment, Relief
from domain.events import ProgramsSettled
from domain.facts import AccountProfile, ProjectProfile
from domain.filings import OF_ACCOUNTS, Rate
from domain.requests import Request
from ledger.changes import Changes, earliest
from ledger.touches import starts_series
from projections.fact_view import FactView
from projections.program_view import participants
from projections.tables import entries


def _own(view: FactView, changes: Changes, seen: int) -> Iterator[tuple[str, date]]:
    e = entries.c
    yield from changes.days(Bill.noun).items()
    for kind in (AccountProfile, Enrolment, Relief, Charging):
        yield from ((account, BEGINNING) for account in changes.days(kind.noun))
    hosts = {project.host_account for project in changes.of(ProjectProfile)}
    hosts |= {view.projects[name].host_account for name in changes.days(Request.noun).keys() & view.projects.keys()}
    yield from ((host, BEGINNING) for host in hosts)
    # The concatenation keeps the database on the range of positions.
    account = e.account.concat("")
    query = select(account, func.min(e.day)).where(e.position > seen, e.target.in_(["bill", "usage"]))
    yield from view.connection.execute(query.where(e.project.not_in(ALL_BOOKS)).group_by(account)).tuples()


def touched_accounts(view: FactView, run: ProgramsSettled | None, among: list[str] | None = None) -> dict[str, date]:
    """Since a run, and without those that it left waiting."""
    if run is None:
        return dict.fromkeys(participants(view.connection, among), BEGINNING)
    changes = Changes(view.connection, run.as_of)
    rates = (rate for rate in changes.of(Rate) if rate.rate in (*OF_ACCOUNTS, "retail"))
    for_all = [BEGINNING if starts_series(view, rate) else rate.day for rate in rates]
    for_all += [BEGINNING] * bool(changes.amended)
    own = earliest(_own(view, changes, run.seen))
    accounts = participants(view.connection, among or (None if for_all else own))
    return {a: min([*for_all, own.get(a, date.max)]) for a in accounts if for_all or a in own}
