"""Opening a settlement: judge what was received, revise the rosters, and mark what the new facts touch."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache, partial

from sqlalchemy import select

from domain.calendar import BEGINNING
from domain.decisions import RequestRejected, Verdict
from domain.editions import newest
from domain.events import EditionAdopted, SettlementOpened
from domain.facts import AllocationForm, ProjectProfile
from domain.judging import Judge
from domain.records import Record
from domain.requests import Request
from domain.roster import RosterRevised, tenures_from
from ledger.changes import Changes
from ledger.integrity import accounts_named
from ledger.journal import Journal
from ledger.touches import touched_projects
from projections.decision_view import last_opened
from projections.fact_view import FactView
from projections.roster_view import listings, load_docket, tenures_of
from projections.tables import facts

_SHAPING = (AllocationForm.noun, ProjectProfile.noun)


def judge_received(view: FactView, after: int) -> Iterator[Verdict]:
    """Verdicts on the forms and requests recorded after position `after`."""
    new = view.where(facts.c.position > after, facts.c.name.in_([AllocationForm.stored_as, Request.stored_as]))
    received = [fact for fact in new if isinstance(fact, AllocationForm | Request)]
    if not received:
        return iter(())
    accounts = {account for fact in received for _, account in accounts_named(fact)}
    # A tenure that has ended makes no claim, unless the form that ended it has since been corrected or voided.
    ended = select(facts.c.position).where(facts.c.until > after, facts.c.until <= view.position)
    undone = view.connection.scalar(ended.where(facts.c.noun.concat("").in_(_SHAPING)).limit(1))
    since = BEGINNING if undone else min(fact.day for fact in received)
    judge = Judge(
        docket=cache(partial(load_docket, view)),
        profiles=view.profiles,
        listed_by=[(account, project) for account, project, _ in listings(view, accounts, since)],
        hosts=view.hosts,
        closures=view.closures(view.hosts),
    )
    return judge.verdicts(received)


def revise_roster(view: FactView, project: str, day: date) -> RosterRevised | None:
    recorded = tenures_of(view, project, not_left_before=day)
    docket = load_docket(view, project)
    tenures = tenures_from(day, docket, recorded) if docket else set()
    if tenures == recorded:
        return None
    removed, added = (tuple(sorted(side, key=lambda t: t[:2])) for side in (recorded - tenures, tenures - recorded))
    return RosterRevised(project=project, dated=day, removed=removed, added=added)


def open_settlement(journal: Journal) -> list[RequestRejected]:
    """Records nothing if no fact has changed since the last one."""
    after = last_opened(journal.connection)
    changes = Changes(journal.connection, after)
    if not changes:
        return []
    if not after:
        _record(journal, [EditionAdopted(edition=newest(), dated=journal.today)])
    verdicts = list(judge_received(FactView(journal.connection), after))
    _record(journal, verdicts)
    view = FactView(journal.connection)
    rosters = [revise_roster(view, project, day) for project, day in sorted(changes.rosters(view).items())]
    revised = [roster for roster in rosters if roster]
    _record(journal, revised)
    touched = touched_projects(view, changes, revised)
    journal.add(SettlementOpened(dated=journal.today, touched=tuple(sorted(touched.items()))))
    return [verdict for verdict in verdicts if isinstance(verdict, RequestRejected)]


def _record(journal: Journal, records: Iterable[Record]) -> None:
    for record in records:
        journal.add(record)
    journal.flush()
