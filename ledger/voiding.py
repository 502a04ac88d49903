"""Voiding facts recorded in error (ruling: voiding). The next settlement restates what they touched."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import cast, get_args

from sqlalchemy import select

from domain.bills import Bill
from domain.calendar import time_text
from domain.casework import ManualAdjustment
from domain.credits.facts import Upgrade, UpgradeUse
from domain.cutover import OpeningBalances
from domain.events import EditionAdopted, FactVoided, ImportVoided
from domain.facts import AccountProfile, AllocationForm, Fact, ProjectProfile, Zone
from domain.requests import Request
from domain.schedules import Schedule
from domain.series import (
    Batch,
    MeterRead,
    PricesVoided,
    ReadsVoided,
    Timed,
    month_at,
    standing_prices,
    standing_reads,
)
from domain.submission import ConflictError, NotFoundError, RefusedError, bad_option
from ledger.desk.disputes import link
from ledger.integrity import OF_PROGRAMS, accounts_named, overlaps
from ledger.journal import Journal, recording
from ledger.store import Store
from projections.bulk import among
from projections.fact_view import FactView, decode_fact
from projections.tables import casework, facts, imports

_OF_A_PROJECT: tuple[type[Fact], ...] = (AllocationForm, Request, OpeningBalances, ManualAdjustment, Schedule)


@dataclass(frozen=True)
class Voiding:
    """Who voids, why, and for which dispute."""

    store: Store
    actor: str
    reason: str
    dispute: int | None = None

    @contextmanager
    def _writing(self) -> Iterator[Journal]:
        if not self.reason.strip():
            raise bad_option("reason", "the reason must say why")
        with recording(self.store, self.actor, "void") as journal:
            first = journal.position + 1
            yield journal
            if self.dispute is not None:
                link(journal, self.dispute, "void", first)

    def _void(self, journal: Journal, fact: Fact, position: int) -> None:
        voided = FactVoided(aggregate=fact.aggregate, owner=fact.owner, dated=fact.day)
        journal.add(voided, reason=self.reason, supersedes=position)

    def fact(self, noun: str, owner: str, identity: str) -> Fact:
        """Void a fact together with the versions that it corrected."""
        if noun == ManualAdjustment.noun:
            raise RefusedError(
                "an approved adjustment is never voided: propose the opposite one (ruling manual-adjustment)"
            )
        if noun == EditionAdopted.noun:
            raise RefusedError("an edition of the calculations is never voided: only a later one takes its place")
        c = facts.c
        with self._writing() as journal:
            standing = list(
                FactView(journal.connection).where(c.noun == noun, c.owner == owner, c.identity == identity)
            )
            if not standing:
                named = " ".join(filter(None, [noun, owner, *identity.split("\t")]))
                raise NotFoundError(f"the ledger has no {named}")
            for event in self.store.aggregate(standing[0].aggregate, owner).versions(noun, identity):
                self._void(journal, event.body, event.position)
            _check_remainder(journal, standing, restored=[])
        return standing[0]

    def event(self, position: int) -> Fact:
        """Void the fact that an event recorded."""
        with self.store.database.reading() as connection:
            fact = next(FactView(connection).where(facts.c.position == position), None)
        if fact is None:
            raise NotFoundError(f"event {position} is not a fact that stands")
        if isinstance(fact, Batch):
            raise RefusedError(f"event {position} holds many {fact.noun}: void those by their days")
        return self.fact(fact.noun, fact.owner, fact.identity)

    def series(self, noun: str, owner: str, first: int, last: int) -> int:
        """Void the reads or prices that start from minute `first` to `last`. Returns how many."""
        with self._writing() as journal:
            batches = FactView(journal.connection).batches(noun, owner, month_at(first), month_at(last))
            timeline = standing_reads(batches) if noun == MeterRead.noun else standing_prices(batches)
            items: Iterable[tuple[Timed, int]] = timeline.overlapping(first, last + 1)
            starts = [item.start for item, _ in items if item.start >= first]
            if not starts:
                raise NotFoundError(f"the ledger has no {noun} of {owner} from {time_text(first)} to {time_text(last)}")
            for month in sorted(set(map(month_at, starts))):
                own = [start for start in starts if month_at(start) == month]
                erasure: Batch = (
                    ReadsVoided(account=owner, first=own[0], last=own[-1])
                    if noun == MeterRead.noun
                    else PricesVoided(zone=cast(Zone, owner), first=own[0], last=own[-1])
                )
                journal.add(erasure, reason=self.reason)
        return len(starts)

    def whole_import(self, import_no: int) -> int:
        """Void all that an import recorded. What it had corrected stands again. Returns how many facts."""
        c = facts.c
        with self._writing() as journal:
            entry = journal.connection.execute(imports.select().where(imports.c.import_no == import_no)).first()
            if entry is None:
                raise NotFoundError(f"the ledger has no import {import_no}: the imports report lists them")
            if entry.until:
                raise ConflictError(f"the ledger has already voided import {import_no}")
            query = select(c.position, c.name, c.body, c.until).where(
                c.position > entry.position, c.import_no == import_no, c.voided.is_(None)
            )
            standing = []
            journal.add(ImportVoided(dated=journal.today, import_no=import_no), reason=self.reason)
            for position, name, body, until in journal.connection.execute(query.order_by(c.position)).all():
                fact = decode_fact(position, name, body)
                self._void(journal, fact, position)
                if until is None:
                    standing.append(fact)
            _check_remainder(journal, standing, self._restore(journal, standing))
        return int(entry.facts)

    def _restore(self, journal: Journal, voided: Sequence[Fact]) -> list[Fact]:
        """Record again, under its own source, the latest version that each voided fact had displaced."""
        journal.flush()
        c = facts.c
        displaced = select(c.noun, c.owner, c.identity).where(c.until.is_not(None), c.voided.is_(None))
        keys = set(journal.connection.execute(displaced).tuples())
        restored = []
        for fact in voided:
            if (fact.noun, fact.owner, fact.identity) in keys:
                event = self.store.aggregate(fact.aggregate, fact.owner).versions(fact.noun, fact.identity)[-1]
                journal.add(event.body, event.source, self.reason)
                restored.append(event.body)
        return restored


def _check_remainder(journal: Journal, voided: Sequence[Fact], restored: Sequence[Fact]) -> None:
    """Refuse, and so roll back, if what is left names something that is gone, or contradicts itself."""
    journal.flush()
    view = FactView(journal.connection)
    accounts = {fact.account for fact in voided if isinstance(fact, AccountProfile)}
    accounts |= {account for fact in restored for _, account in accounts_named(fact)}
    accounts -= view.owners(AccountProfile.noun, accounts)
    projects = {fact.project for fact in voided if isinstance(fact, ProjectProfile)} - set(view.projects)
    problems = [f"account {account} still has meter reads" for account in view.owners(MeterRead.noun, accounts)
                if standing_reads(view.of(MeterRead, [account])).items()]  # fmt: skip
    users = [fact for kind in _OF_A_PROJECT for fact in view.of(kind, projects)]
    problems += [f"project {fact.owner} still has the {fact.describe()}" for fact in users]
    if accounts:
        users = [
            *view.projects.values(),
            *(fact for kind in (*_OF_A_PROJECT, *get_args(OF_PROGRAMS)) for fact in view.of(kind)),
            *view.of(Bill, accounts),
        ]
        named = ((fact, account) for fact in users for _, account in accounts_named(fact))
        problems += [
            f"account {account} is still named by the {fact.describe()}"
            for fact, account in named
            if account in accounts
        ]
    disputed = select(casework.c.account).where(among(casework.c.account, accounts)).distinct()
    if named_in_cases := list(journal.connection.scalars(disputed)):
        raise ConflictError(f"account {named_in_cases[0]} has disputes or adjustments, and those are never voided")
    upgrades = {(fact.owner, fact.upgrade) for fact in view.of(Upgrade)}
    orphans = (use for use in view.of(UpgradeUse) if (use.owner, use.upgrade) not in upgrades)
    problems += [f"upgrade {use.upgrade} is still used by account {use.account}" for use in orphans]
    if len(view.hosts) < len(view.projects):
        problems.append("two projects would have the same host account")
    rebilled = {fact.account for fact in restored if isinstance(fact, Bill)}
    problems += [
        f"the {one.describe()} would overlap the {other.describe()}" for one, other in overlaps(view.of(Bill, rebilled))
    ]
    if problems:
        raise ConflictError(*(f"{problem}: void or correct that first (ruling voiding)" for problem in problems))
