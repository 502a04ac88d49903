"""Finding what a person names: a bill by any of its dates, an account or project by its id."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from sqlalchemy import Connection, func, select

from domain.bills import Bill
from domain.calendar import month_of
from domain.credits.catalog import ALL_BOOKS
from domain.facts import AccountProfile, ProjectProfile
from domain.submission import NotFoundError, RefusedError
from domain.units import Unit
from domain.words import some
from projections.decision_view import last_opened
from projections.entry_view import moves
from projections.fact_view import FactView, ever_recorded
from projections.program_view import last_run, participants
from projections.reports.base import Moment, Scope
from projections.tables import backlog, entries, facts, notices, standing_at, tenures


def find_bill(view: FactView, account: str, day: date) -> Bill:
    """The bill whose period ends on the day; else starts on it; else is dated then; else holds it."""
    bills = view.of(Bill, [account], day)
    for column in ("period_end", "period_start", "billed_on"):
        if found := [bill for bill in bills if getattr(bill, column) == day]:
            return max(found, key=lambda bill: bill.period_end)
    for bill in bills:
        if bill.period_start <= day <= bill.period_end:
            return bill
    raise NotFoundError(f"account {account} has no bill that covers {day} or is dated then")


def projects_ever(scope: Scope, account: str) -> set[str]:
    """Those in scope that the account hosts or has had to do with, even by a form since voided."""
    found = set(filter(None, [scope.view.hosts.get(account)]))
    for table in (tenures, entries):
        query = select(table.c.project).where(table.c.account == account, table.c.position <= scope.position)
        found.update(scope.connection.scalars(query.distinct()))
    return found if scope.project is None else found & {scope.project}


def units_in(scope: Scope) -> list[Unit]:
    """Those that the banks of the scope's account, or else its host bank, have held: the last used first."""
    e, hosted = entries.c, scope.view.hosts.get(scope.account) if scope.account else scope.project
    known = select(e.unit, func.max(e.day)).where(e.position <= scope.position, e.day <= scope.on).group_by(e.unit)
    queries = [known.where(e.project == hosted, moves("host_bank"))] * bool(hosted)
    queries += [known.where(*scope.by_account(entries), moves("bank"))] * bool(scope.account)
    found = sorted((day, unit) for query in queries for unit, day in scope.connection.execute(query))
    return list(dict.fromkeys(unit for _, unit in reversed(found))) or ["USD"]


def unit_of(scope: Scope) -> Unit:
    return scope.unit or units_in(scope)[0]


def billed_months(scope: Scope, account: str) -> list[date]:
    """The months in which its bills are dated, the latest first."""
    f = facts.c
    query = select(f.day).where(f.noun == Bill.noun, f.owner == account, f.day <= scope.on)
    days = scope.connection.scalars(query.where(standing_at(facts, scope.position)))
    return sorted(set(map(month_of, days)), reverse=True)


def periods_behind(scope: Scope, billed_on: date) -> list[tuple[str, date, date]]:
    """(project, first day, last day) of the last host period of each of the account's projects before a bill."""
    found = []
    for project in sorted(projects_ever(scope, scope.account or "") & scope.view.projects.keys()):
        if bills := scope.view.of(Bill, [scope.view.projects[project].host_account], last=billed_on):
            last = max(bills, key=lambda bill: bill.period_end)
            found.append((project, last.period_start, last.period_end))
    return found


def name_of(view: FactView, account: str) -> str:
    profiles = view.profiles([account]).get(account)
    return profiles[-1].name if profiles else ""


def scope_of(
    connection: Connection,
    name: str,
    project: str | None = None,
    on: date | None = None,
    known_at: Moment | None = None,
) -> Scope:
    """Of an account or a project. `account/ID` and `project/ID` say which, where an id is both."""
    known = partial(ever_recorded, connection)
    prefix, _, rest = name.partition("/")
    nouns = (ProjectProfile.noun, AccountProfile.noun)
    found = (
        [(prefix, rest)] if prefix in nouns and known(prefix, rest) else [(n, name) for n in nouns if known(n, name)]
    )
    if not found:
        raise NotFoundError(f"the ledger has no account or project {name!r}")
    if len(found) > 1:
        raise RefusedError(f"{name} is both an account and a project: write account/{name} or project/{name}")
    noun, owner = found[0]
    if noun == ProjectProfile.noun:
        return Scope(connection, owner, None, on, known_at)
    return Scope(connection, project, owner, on, known_at)


def _waits(scope: Scope) -> bool:
    run = last_run(scope.connection, scope.position) if participants(scope.connection, [scope.account or ""]) else None
    return run is not None and any(account == scope.account for account, _ in run.body.waiting)


def caveats(scope: Scope) -> Iterator[str]:
    """Why the figures in scope may not yet follow from the facts on file."""
    f, n, last = facts.c, notices.c, last_opened(scope.connection, scope.position)
    changes = (select(when).where(when > last, when <= scope.position).limit(1) for when in (f.position, f.until))
    if any(map(scope.connection.scalar, changes)):
        yield "Facts recorded since the last settlement may change these figures."
    query = select(n.project, n.detail).where(n.kind == "held").order_by(n.position, n.line)
    own = [n.account.is_(None) | (n.account == scope.account) | n.project.not_in(ALL_BOOKS)] * bool(scope.account)
    held = dict(scope.connection.execute(query.where(*own, *scope.by_project(notices))).tuples().all())
    if scope.account and _waits(scope):  # even if none of its programs has decided anything yet
        programs = query.where(*own, n.project.in_(ALL_BOOKS), standing_at(notices, scope.position), n.day <= scope.on)
        held |= dict(scope.connection.execute(programs).tuples().all())
    behind = set(scope.connection.scalars(select(backlog.c.project).where(*scope.by_project(backlog))))
    if behind := behind - held.keys():
        yield f"Bills of {some(sorted(behind))} await a settlement, which may change these figures."
    for project, detail in held.items():
        yield f"Settlement of {project} is held, so these figures may change ({detail})."


def profiles_in(scope: Scope) -> list[AccountProfile]:
    """Of the scope's account, which may have been voided or not yet recorded."""
    if not (profiles := scope.view.profiles([scope.account or ""]).get(scope.account or "")):
        raise NotFoundError(f"account {scope.account} {'was not then' if scope.is_past else 'is no longer'} on file")
    return profiles


def project_in(scope: Scope) -> ProjectProfile:
    """The scope's project, which may have been voided or not yet recorded."""
    if scope.project is None or scope.project not in scope.view.projects:
        raise NotFoundError(f"project {scope.project} {'was not then' if scope.is_past else 'is no longer'} on file")
    return scope.view.projects[scope.project]
