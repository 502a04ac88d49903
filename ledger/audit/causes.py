"""Which facts caused each decision between two positions.

A decision's own causes are the facts that it uses now and did not before, or the reverse. It also inherits the
causes of every change to a book that it draws on.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import func, select

from domain.casework import ManualAdjustment
from domain.cutover import OpeningBalances
from domain.decisions import BillSettled, Decision, Grounded, MonthClosed, PeriodSettled
from domain.events import Event
from domain.facts import AccountProfile, AllocationForm, Bill, ProjectProfile, Request, TermAmendment
from domain.series import PricesVoided, ReadsVoided
from ledger.event_log import EventLog
from ledger.explain.vantage import Vantage
from projections import tables as t
from projections.bulk import chunks
from projections.reports.base import commit_of

f = t.facts.c
_SHAPING = (AllocationForm, Request, ProjectProfile, OpeningBalances, ManualAdjustment)


class Caused(NamedTuple):
    event: Event[Decision]
    causes: frozenset[int]  # the events that recorded, corrected or voided a fact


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
        self._log, self._after, self._through = log, after, through
        self._unreferenced: list[_Changed] | None = None

    def causes(self, refs: set[int]) -> set[int]:
        found = {ref for ref in refs if self._after < ref <= self._through}
        for chunk in chunks(refs):
            ended = select(f.until).where(f.position.in_(chunk), f.until > self._after, f.until <= self._through)
            found.update(self._log.connection.scalars(ended))
        return found

    def unreferenced(self) -> list[_Changed]:
        """Those that can change a decision without being among its refs."""
        if self._unreferenced is None:
            kinds = (*_SHAPING, TermAmendment, ReadsVoided, PricesVoided, AccountProfile, Bill)
            wanted = f.name.in_([kind.stored_as for kind in kinds])
            columns = (f.noun, f.owner, f.day, f.name, f.closes.is_not(None))
            self._unreferenced = [
                _Changed(*row)
                for when in (f.position, f.until)
                for row in self._log.connection.execute(
                    select(when, *columns).where(wanted, when > self._after, when <= self._through)
                )
            ]
        return self._unreferenced


def caused(log: EventLog, after: int, through: int) -> Iterator[Caused]:
    """Every decision recorded after one position and up to another."""
    d = t.decisions.c
    query = select(d.position, commit_of(d.position, "position")).where(
        d.position > after, d.position <= through, d.subject != MonthClosed.subject
    )
    windows: dict[tuple[int, int], _Facts] = {}
    for began, rows in groupby(log.connection.execute(query.order_by(d.position)).all(), key=lambda row: row[1]):
        events = list(log.events(row[0] for row in rows))
        at = Vantage(log, events[-1].position)
        window = (_last_seen(log, {event.body.project for event in events}, began), at.facts_for(began).position)
        facts = windows.get(window) or windows.setdefault(window, _Facts(log, *window))
        yield from _Restatement(log, at, facts).trace(events)


def _last_seen(log: EventLog, projects: set[str], position: int) -> int:
    """The facts that the projects' previous decisions followed from."""
    d, opened = t.decisions.c, t.settlements.c.position
    lasts = (select(func.max(d.position)).where(d.project == project, d.position < position) for project in projects)
    last = min(log.connection.scalar(query) or 0 for query in lasts)
    return log.connection.scalar(select(func.max(opened)).where(opened < last)) or 0


class _Restatement:
    """One group's transaction, walked in the order of settlement."""

    def __init__(self, log: EventLog, at: Vantage, facts: _Facts) -> None:
        self._log, self._at, self._facts = log, at, facts
        self._shift: Counter[tuple[str, str]] = Counter()  # how far each book stands from what was posted
        self._tainted: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._so_far: dict[str, set[int]] = defaultdict(set)

    def trace(self, events: list[Event[Decision]]) -> Iterator[Caused]:
        for event in sorted(events, key=lambda event: self._at.turn_of(event.body)):
            decision = event.body
            causes = self._causes(event)
            self._so_far[decision.project] |= causes
            self._spread(event, causes)
            yield Caused(event, frozenset(causes))

    def _spread(self, event: Event[Decision], causes: set[int]) -> None:
        for posting in event.entries:
            for book, cents in ((posting.source, -posting.cents), (posting.target, posting.cents)):
                if book in ("bank", "host_bank", "fees"):
                    key = (book, posting.account if book == "bank" else event.body.project)
                    self._shift[key] += cents
                    self._tainted[key] = self._tainted[key] | causes if self._shift[key] else set()

    def _causes(self, event: Event[Decision]) -> set[int]:
        now = event.body
        refs = now.refs if isinstance(now, Grounded) else ()
        if event.adjustment is None:
            return set(refs[:1])  # settled for the first time, because its bill came
        old = self._log.event(event.supersedes).body if event.supersedes else None
        causes = self._facts.causes(set(refs) ^ set(old.refs if isinstance(old, Grounded) else ()))
        causes |= self._unreferenced(now, old)
        for posting in event.entries:
            if posting.source in ("bank", "host_bank", "fees"):
                causes |= self._tainted[posting.source, posting.account if posting.source == "bank" else now.project]
        if isinstance(now, BillSettled) and now.owed_cents != getattr(old, "owed_cents", now.charges_cents):
            causes |= self._so_far[self._at.hosts.get(now.account, "")]
        return causes or self._shaping(now)

    def _unreferenced(self, now: Decision, old: Any) -> set[int]:
        """Voided hours, closures and amended terms change a period without being named in it."""
        if not isinstance(now, PeriodSettled) or not isinstance(old, PeriodSettled):
            return set()
        view = self._at.facts_for(self._at.position)
        revalued, reheld = now.components != old.components, {a for a, _ in set(now.withheld) ^ set(old.withheld)}
        series = {(ReadsVoided.stored_as, now.account), (PricesVoided.stored_as, view.projects[now.project].zone)}
        return {
            fact.cause
            for fact in self._facts.unreferenced()
            if (revalued and (fact.name, fact.owner) in series and self._erases(fact.cause, old))
            or (fact.closes and fact.owner in reheld)
            or (fact.noun == TermAmendment.noun and fact.owner == view.utilities[now.project] and fact.day <= now.day)
        }

    def _erases(self, cause: int, old: PeriodSettled) -> bool:
        erasure = self._log.event(cause).body
        runs = (run for component in old.components for working in component.workings for run in working.hours)
        return any(erasure.first < 60 * (first + count) and 60 * first <= erasure.last for first, count in runs)

    def _shaping(self, now: Decision) -> set[int]:
        """What decides who is a member and when: the nearest kind of fact that changed."""
        changed = [fact for fact in self._facts.unreferenced() if fact.day <= now.day]
        nouns, hosts = {kind.noun for kind in _SHAPING}, self._at.hosts
        nearest = (
            {fact.cause for fact in changed if fact.closes and fact.owner == now.account},
            {fact.cause for fact in changed if fact.noun in nouns and fact.owner == now.project},
            {fact.cause for fact in changed if fact.noun == Bill.noun and hosts.get(fact.owner) == now.project},
            self._so_far[now.project],
            {fact.cause for fact in changed if fact.noun in (*nouns, TermAmendment.noun) or fact.owner in hosts},
        )
        return set(next(filter(None, nearest), ()))
