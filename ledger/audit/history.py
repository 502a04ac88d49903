"""The history of an account or a project: its events as sentences, with the running balance."""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import groupby
from typing import Any

from sqlalchemy import select

from domain.decisions import Decision, MonthClosed, Verdict
from domain.events import Event, FactVoided, ProjectSettled
from domain.facts import AllocationForm
from domain.money import dollars
from domain.postings import Posting
from domain.records import stream_name
from domain.requests import Request
from domain.roster import RosterRevised
from domain.schedules import Schedule
from domain.units import UNITS, Unit, in_units
from domain.words import counted, some
from ledger.audit.decision_sentences import decision_sentence
from ledger.audit.sentences import sentence, source_text
from ledger.event_log import EventLog
from projections import case_view
from projections import tables as t
from projections.lookup import projects_ever
from projections.reports.base import Row, Scope

COLUMNS = (
    "event",
    "date",
    "what",
    "change",
    "balance",
    "actor",
    "recorded_at",
    "source",
    "entries",
    "change_kwh",
    "balance_kwh",
)


def history(log: EventLog, scope: Scope, by_date: bool = False) -> Iterator[Row]:
    """Of the scope's account, or else its project. A project's balance is its host bank."""
    teller = _teller(log, scope)
    events: Iterator[Event[Any]] = (next(same) for _, same in groupby(teller.events(), key=lambda e: e.position))
    told = [(event, text) for event in events if event.effective_on <= scope.on and (text := teller.tell(event))]
    if by_date:
        told.sort(key=lambda pair: pair[0].effective_on)
    # Within a day, originals and their adjustments pass through balances that the bank never held.
    last_of_day = {event.effective_on: event.position for event, _ in told}
    balances: Counter[Unit] = Counter()
    in_kwh = any(teller.change(event, [p]) for event, _ in told for _, p in teller.entries(event) if p.unit == "kWh")
    for event, text in told:
        own = teller.entries(event)
        changes = {unit: teller.change(event, [p for _, p in own if p.unit == unit]) for unit in UNITS}
        balances.update(changes)
        whole = not by_date or last_of_day[event.effective_on] == event.position
        yield (
            event.position,
            event.effective_on if event.effective_on.year > 1900 else None,
            text,
            dollars(changes["USD"]) if own else None,
            dollars(balances["USD"]) if whole else None,
            event.actor,
            event.recorded_at.isoformat(timespec="microseconds"),
            source_text(event, scope.account),
            " ".join(f"{event.position}.{line}" for line, _ in own) or None,
            in_units(changes["kWh"], "kWh") if own and in_kwh else None,
            in_units(balances["kWh"], "kWh") if whole and in_kwh else None,
        )


def changes_by_line(log: EventLog, scope: Scope, event: Event[Any], unit: Unit) -> list[tuple[int, int]]:
    """The entries behind an event's `change` in that history, each with its amount."""
    teller = _teller(log, scope)
    return [
        (line, amount) for line, p in teller.entries(event) if p.unit == unit and (amount := teller.change(event, [p]))
    ]


def _teller(log: EventLog, scope: Scope) -> "_Teller":
    return _AccountTeller(log, scope, scope.account) if scope.account else _ProjectTeller(log, scope)


class _Teller:
    def __init__(self, log: EventLog, scope: Scope) -> None:
        self.log = log
        self.scope = scope

    def events(self) -> Iterator[Event[Any]]:
        raise NotImplementedError

    def entries(self, event: Event[Any]) -> list[tuple[int, Posting]]:
        """Those of the event's entries that concern the subject, by line."""
        raise NotImplementedError

    def change(self, event: Event[Any], postings: Sequence[Posting]) -> int:
        """Of postings in one unit."""
        raise NotImplementedError

    def tell(self, event: Event[Any]) -> str | None:
        """None for the ledger's own bookkeeping."""
        body = event.body
        if isinstance(body, MonthClosed | RosterRevised) or (isinstance(body, ProjectSettled) and not body.held):
            return None
        if isinstance(body, Schedule) and not event.reason:  # there is one for each hour
            return None
        if not isinstance(body, Decision):
            return sentence(self.log, event)
        return decision_sentence(event, [posting for _, posting in self.entries(event)], self.sees_grace(body))

    def sees_grace(self, decision: Decision) -> bool:
        return True

    def _merged(self, streams: Sequence[str], positions: set[int]) -> Iterator[Event[Any]]:
        sources = [self.log.stream(name, self.scope.position) for name in streams]
        wanted = (position for position in positions if position <= self.scope.position)
        return merge(*sources, self.log.events(wanted), key=lambda event: event.position)


class _ProjectTeller(_Teller):
    def events(self) -> Iterator[Event[Any]]:
        project, e = self.scope.project or "", t.entries.c
        returns = select(e.position).where(e.project == project, e.target == "host_bank")
        positions = set(self.scope.connection.scalars(returns))
        cases = (case for case in case_view.proposals(self.scope.connection) if case.proposed.project == project)
        positions.update(step.position for case in cases for step in case.steps)
        hosts = [stream_name("account", host) for host in self.scope.view.host_of(project)]
        events = self._merged([stream_name("project", project), *hosts], positions)
        return (event for event in events if getattr(event.body, "project", project) == project)

    def entries(self, event: Event[Any]) -> list[tuple[int, Posting]]:
        return list(enumerate(event.entries))

    def change(self, event: Event[Any], postings: Sequence[Posting]) -> int:
        return sum(posting.into("host_bank") for posting in postings)

    def tell(self, event: Event[Any]) -> str | None:
        if not isinstance(event.body, RosterRevised):
            return super().tell(event)
        joined, left, undone = _roster_changes(event.body)
        parts = [f"{counted(len(accounts), 'satellite')} {what} ({some(accounts, 3)})" for what, accounts in
                 (("joined", joined), ("left", left), ("no longer joined", undone)) if accounts]  # fmt: skip
        return f"By its accepted forms, {'; '.join(parts)}." if parts else None


def _roster_changes(roster: RosterRevised) -> tuple[list[str], list[str], list[str]]:
    """The accounts that joined, that left, and whose joining was undone."""
    before = {tenure[:2]: tenure for tenure in roster.removed}
    joined = [tenure.account for tenure in roster.added if tenure[:2] not in before]
    left = [t.account for t in roster.added if t.left_on and (t[:2] not in before or not before[t[:2]].left_on)]
    return joined, left, [account for account, _ in before.keys() - {tenure[:2] for tenure in roster.added}]


class _AccountTeller(_Teller):
    def __init__(self, log: EventLog, scope: Scope, account: str) -> None:
        super().__init__(log, scope)
        self._account = account
        self._hosted = scope.view.hosts.get(account)
        self._told: set[int] = set()  # the forms and requests in this history
        self._listed: set[str] = set()  # the projects whose forms have concerned it

    def events(self) -> Iterator[Event[Any]]:
        scope, e, f, v, c = self.scope, t.entries.c, t.facts.c, t.verdicts.c, t.casework.c
        projects = projects_ever(scope, self._account)
        forms = (f.noun.in_([AllocationForm.noun, Request.noun]), f.owner.in_(projects))
        queries = [
            select(e.position).where(e.account == self._account),
            select(c.position).where(c.account == self._account),
            select(f.position).where(*forms),
            select(f.voided).where(*forms, f.voided.is_not(None)),
            select(v.position).where(v.project.in_(projects)),
        ]
        if self._hosted:
            queries.append(select(e.position).where(e.project == self._hosted, e.source == "host_bank"))
            queries.append(select(e.position).where(e.project == self._hosted, e.target == "host_bank"))
            queries.append(select(t.grace.c.position).where(t.grace.c.project == self._hosted))
            queries.append(select(t.payments.c.position).where(t.payments.c.project == self._hosted))
        positions = {position for query in queries for position in scope.connection.scalars(query)}
        return self._merged([stream_name("account", self._account)], positions)

    def entries(self, event: Event[Any]) -> list[tuple[int, Posting]]:
        hosted = getattr(event.body, "project", None) == self._hosted
        return [
            (line, posting)
            for line, posting in enumerate(event.entries)
            if posting.account == self._account or (hosted and posting.into("host_bank"))
        ]

    def change(self, event: Event[Any], postings: Sequence[Posting]) -> int:
        return sum(p.into("host_bank" if event.body.project == self._hosted else "bank") for p in postings)

    def tell(self, event: Event[Any]) -> str | None:
        body = event.body
        if isinstance(body, AllocationForm):
            return self._form(event, body)
        if isinstance(body, Request):
            if body.account not in (None, self._account) and body.project != self._hosted:
                return None
            self._told.add(event.position)
        about = body.ref if isinstance(body, Verdict) else None
        if isinstance(body, FactVoided) and body.aggregate == "project":
            about = event.supersedes
        return super().tell(event) if about is None or about in self._told else None

    def sees_grace(self, decision: Decision) -> bool:
        return decision.project == self._hosted

    def _form(self, event: Event[Any], form: AllocationForm) -> str | None:
        share = dict(form.shares).get(self._account)
        concerns = share is not None or form.project in self._listed or form.project == self._hosted
        if not concerns:
            return None
        self._told.add(event.position)
        self._listed.add(form.project)
        if share is None and form.project == self._hosted:
            return sentence(self.log, event)
        gives = "It does not list this account" if share is None else f"It gives this account {share:f}%"
        return f"{gives}. {sentence(self.log, event)}" if event.reason else f"{sentence(self.log, event)} {gives}."
