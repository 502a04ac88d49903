"""Which facts caused each decision between two positions.

A decision's own causes are the facts that it uses now and did not before, or the reverse. It also inherits the
causes of every change to a book that it draws on.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, cached_property, partial
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import select

from domain.bills import Bill
from domain.calendar import BEGINNING
from domain.casework import ManualAdjustment
from domain.credits.catalog import ALL_BOOKS
from domain.cutover import OpeningBalances
from domain.decisions import BillSettled, Decision, Grounded, MonthClosed, PeriodSettled
from domain.events import EditionAdopted, Event, ProjectSettled
from domain.facts import AccountProfile, AllocationForm, ProjectProfile
from domain.filings import TermAmendment
from domain.postings import Book, Posting
from domain.requests import Request
from domain.series import PricesVoided, ReadsVoided
from domain.units import Denomination
from ledger.event_log import EventLog
from ledger.explain.vantage import Vantage
from projections import tables as t
from projections.bulk import chunks
from projections.decision_view import last_opened
from projections.program_view import last_run
from projections.reports.base import commit_of, end_of_commit

f = t.facts.c
_SHAPING = (AllocationForm, Request, ProjectProfile, OpeningBalances, ManualAdjustment)

Causes = frozenset[int]  # the events that recorded, corrected or voided a fact


class Caused(NamedTuple):
    event: Event[Decision]
    entries: list[Causes]  # for each of its entries
    grace: Causes  # for the low marks, if it changed them
    usage: Causes  # for a satellite's billed kWh, which no entry carries


class _Changed(NamedTuple):
    cause: int
    noun: str
    owner: str
    day: date
    name: str
    closes: bool


class _Facts:
    """The facts that changed between what two settlements saw."""

    def __init__(self, log: EventLog, after: int, through: int) -> None:
        self._log, self.after, self._through = log, after, through

    def behind(self, now: Decision, old: Decision | None) -> set[int]:
        """The changes to the facts that one version uses and the other does not, and any new edition."""
        used, before = (set(each.refs if isinstance(each, Grounded) else ()) for each in (now, old))
        refs = used ^ before
        found = {ref for ref in refs if self.after < ref <= self._through}
        for chunk in chunks(refs):
            ended = select(f.until).where(f.position.in_(chunk), f.until > self.after, f.until <= self._through)
            found.update(self._log.connection.scalars(ended))
        return found | self._editions

    def about(self, decision: Decision) -> Causes:
        """The nearest facts that changed, where a program's decision names none: its account's, or its utility's."""
        for owner in (decision.account, decision.project.partition(":")[0], None):
            own = [f.owner == owner] * (owner is not None)
            queries = (
                select(when).where(when > self.after, when <= self._through, *own) for when in (f.position, f.until)
            )
            if found := frozenset(
                cause for query in queries for cause in self._log.connection.scalars(query.limit(10))
            ):
                return found
        return frozenset()

    @cached_property
    def _editions(self) -> set[int]:
        """Those adopted in place of an earlier one, which can change any decision."""
        query = select(f.position).where(f.noun == EditionAdopted.noun, f.position > self.after)
        return set(self._log.connection.scalars(query.where(f.position <= self._through)) if self.after else ())

    @cached_property
    def unreferenced(self) -> list[_Changed]:
        """Those that can change a decision without being among its refs."""
        kinds = (*_SHAPING, TermAmendment, ReadsVoided, PricesVoided, AccountProfile, Bill)
        wanted = f.name.in_([kind.stored_as for kind in kinds])
        columns = (f.noun, f.owner, f.day, f.name, f.closes.is_not(None))
        return [
            _Changed(*row)
            for when in (f.position, f.until)
            for row in self._log.connection.execute(
                select(when, *columns).where(wanted, when > self.after, when <= self._through)
            )
        ]


def caused(log: EventLog, after: int, through: int) -> Iterator[Caused]:
    """Every decision recorded after one position and up to another."""
    d = t.decisions.c
    query = select(d.position, commit_of(d.position, "position")).where(
        d.position > after, d.position <= through, d.subject != MonthClosed.subject
    )
    programs = _Programs(log)
    facts_between = cache(partial(_Facts, log))
    for began, rows in groupby(log.connection.execute(query.order_by(d.position)).all(), key=lambda row: row[1]):
        events = list(log.events(row[0] for row in rows))
        if events[0].body.project in ALL_BOOKS:
            yield from programs.trace(events)
            continue
        at = Vantage(log, events[-1].position)
        as_of, reached = _last_run(log, events[-1].position)
        facts = facts_between(as_of, at.facts_for(began).position)
        yield from map(programs.note, _Restatement(log, at, facts, reached).trace(events))


class _Programs:
    """A program's decision also has the causes of what changed on its account's bills, or in the pools."""

    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._so_far: dict[str, Causes] = defaultdict(frozenset)  # by account; blank for the pools

    def note(self, found: Caused) -> Caused:
        for posting, causes in zip(found.event.entries, found.entries, strict=True):
            self._so_far[posting.account] |= causes if posting.target in ("bill", "usage") else frozenset()
            self._so_far[""] |= causes if posting.into("pool") else frozenset()
        return found

    def trace(self, events: list[Event[Decision]]) -> Iterator[Caused]:
        run, connection = last_run(self._log.connection, events[0].position), self._log.connection
        facts = _Facts(self._log, run.body.as_of if run else 0, last_opened(connection, events[0].position))
        for event in events:
            now, old = event.body, self._log.event(event.supersedes).body if event.supersedes else None
            own = (self._so_far[now.account] | facts.behind(now, old)) or facts.about(now)
            self._so_far[now.account] |= own
            yield self.note(Caused(event, [own] * len(event.entries), frozenset(), frozenset()))


def _last_run(log: EventLog, last_decision: int) -> tuple[int, date]:
    """The facts that the group's earlier decisions followed from, and the last day that they covered."""
    end = min(end_of_commit(log.connection, last_decision), log.head)
    runs = [event for event in log.events(range(last_decision + 1, end + 1)) if isinstance(event.body, ProjectSettled)]
    earlier: list[ProjectSettled] = [log.event(run.supersedes).body for run in runs if run.supersedes]
    if len(earlier) < len(runs) or not runs:
        return 0, BEGINNING
    return min(run.as_of for run in earlier), max(run.through for run in earlier)


def _key(decision: Decision, posting: Posting, book: Book) -> tuple[str, str]:
    """An account's banks count as one, since a bill draws on them together."""
    return book, posting.account if book == "bank" else decision.project


class _Restatement:
    """One group's transaction, walked in the order of settlement."""

    def __init__(self, log: EventLog, at: Vantage, facts: _Facts, reached: date) -> None:
        self._log, self._at, self._facts, self._reached = log, at, facts, reached
        # How far each book stands from what was posted.
        self._shift: dict[tuple[str, str], Counter[Denomination]] = defaultdict(Counter)
        self._tainted: dict[tuple[str, str], Causes] = defaultdict(frozenset)
        self._so_far: dict[str, Causes] = defaultdict(frozenset)  # in each project
        self._host_bank: dict[str, Causes] = defaultdict(frozenset)  # all that has moved it, even if it is back

    def trace(self, events: list[Event[Decision]]) -> Iterator[Caused]:
        for event in sorted(events, key=lambda event: self._at.turn_of(event.body)):
            now, old = event.body, self._log.event(event.supersedes).body if event.supersedes else None
            refs = now.refs if isinstance(now, Grounded) else ()
            if event.adjustment is None and (refs[0] > self._facts.after or now.day > self._reached):
                own = frozenset(refs[:1])  # settled for the first time, because its bill came
                entries = [self._spread(now, posting, own) for posting in event.entries]
            else:
                own = self._own(now, old)
                entries = [self._spread(now, p, self._inherited(now, p, own)) for p in event.entries]
            marks = getattr(now, "grace", ()) != getattr(old, "grace", ())
            grace = (self._host_bank[now.project] or own or self._shaping(now)) if marks else frozenset()
            before, after = (each.billed_wh if isinstance(each, BillSettled) else None for each in (old, now))
            yield Caused(event, entries, grace, (own or self._shaping(now)) if before != after else frozenset())

    def _own(self, now: Decision, old: Decision | None) -> Causes:
        causes = self._facts.behind(now, old) | self._unreferenced(now, old)
        if isinstance(now, BillSettled) and now.owed_cents != getattr(old, "owed_cents", now.charges_cents):
            causes |= self._host_bank[self._at.hosts.get(now.account, "")]
        return frozenset(causes)

    def _inherited(self, now: Decision, posting: Posting, own: Causes) -> Causes:
        drawn_on = self._tainted[_key(now, posting, posting.source)]
        if posting.kind == "billed_kwh":  # what the bank did not offset
            drawn_on |= self._host_bank[now.project]
        return (drawn_on if posting.source == "fees" and drawn_on else own | drawn_on) or self._shaping(now)

    def _spread(self, now: Decision, posting: Posting, causes: Causes) -> Causes:
        self._so_far[now.project] |= causes
        if posting.target == "converted":  # the dollars that follow have the kWh's causes
            self._tainted[_key(now, posting, "converted")] = causes
        for book, amount in ((posting.source, -posting.amount), (posting.target, posting.amount)):
            if book in ("bank", "host_bank", "fees"):
                key = _key(now, posting, book)
                self._shift[key][posting.denomination] += amount
                self._tainted[key] = self._tainted[key] | causes if any(self._shift[key].values()) else frozenset()
            if book == "host_bank":
                self._host_bank[now.project] |= causes
        return causes

    def _unreferenced(self, now: Decision, old: Decision | None) -> set[int]:
        """Voided hours, closures and amended terms change a period without being named in it."""
        if not isinstance(now, PeriodSettled) or not isinstance(old, PeriodSettled):
            return set()
        view = self._at.facts_for(self._at.position)
        revalued, reheld = now.components != old.components, {a for a, _ in set(now.withheld) ^ set(old.withheld)}
        series = {(ReadsVoided.stored_as, now.account), (PricesVoided.stored_as, view.projects[now.project].zone)}
        return {
            fact.cause
            for fact in self._facts.unreferenced
            if (revalued and (fact.name, fact.owner) in series and self._erases(fact.cause, old))
            or (fact.closes and fact.owner in reheld)
            or (fact.noun == TermAmendment.noun and fact.owner == view.utilities[now.project] and fact.day <= now.day)
        }

    def _erases(self, cause: int, old: PeriodSettled) -> bool:
        erasure = self._log.event(cause).body
        runs = (run for component in old.components for working in component.workings for run in working.hours)
        return any(erasure.first < 60 * (first + count) and 60 * first <= erasure.last for first, count in runs)

    def _shaping(self, now: Decision) -> Causes:
        """What decides who is a member and when: the nearest kind of fact that changed."""
        changed = [
            fact for fact in self._facts.unreferenced if fact.day <= now.day or fact.noun == OpeningBalances.noun
        ]
        nouns, hosts = {kind.noun for kind in _SHAPING}, self._at.hosts
        nearest = (
            {fact.cause for fact in changed if fact.closes and fact.owner == now.account},
            {fact.cause for fact in changed if fact.noun in nouns and fact.owner == now.project},
            {fact.cause for fact in changed if fact.noun == Bill.noun and hosts.get(fact.owner) == now.project},
            self._so_far[now.project],
            {fact.cause for fact in changed if fact.noun in (*nouns, TermAmendment.noun) or fact.owner in hosts},
        )
        return frozenset(next(filter(None, nearest), ()))
