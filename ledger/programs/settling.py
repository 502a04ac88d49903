"""A run over the programs: accounts in batches, then pools and upgrades, and again after each publication."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import get_args

from domain.calendar import BEGINNING, DAY
from domain.credits.billing import Held, Settled, settle_customer
from domain.decisions import Decision
from domain.events import ProgramsSettled
from domain.notices import Notice
from domain.restatement import Revision, restate
from domain.terms import Utility
from ledger.changes import earliest
from ledger.journal import Journal, writing
from ledger.programs.loading import Loaded, load_customers
from ledger.programs.touches import touched_accounts
from ledger.programs.utility import UtilityBooks
from ledger.store import Store, head_of
from ledger.tracking import Track, giving_way
from projections.bulk import chunks
from projections.decision_view import last_seen
from projections.program_view import has_programs, last_run, posted_apart

ACCOUNTS_PER_WRITE = 500


@dataclass
class ProgramResult:
    revisions: list[tuple[Revision, Decision | None]] = field(default_factory=list)  # each with what it revised
    waiting: dict[str, date] = field(default_factory=dict)
    held: list[Held] = field(default_factory=list)


def last_billed(posted: Iterable[Decision]) -> date:
    return max((each.day for each in posted if each.on_a_bill and each.postings), default=BEGINNING)


def decide(loaded: Loaded, through: date) -> Settled:
    if loaded.customer is None:
        return Settled([], None, None)
    settled = settle_customer(loaded.customer, through)
    return settled._replace(decisions=[each for each in settled.decisions if each.day >= loaded.since])


def _record(
    journal: Journal, decided: Iterable[Decision], posted: Mapping[int, Decision], result: ProgramResult
) -> None:
    for revision in restate(decided, posted):
        journal.add(revision.decision, supersedes=revision.supersedes, adjustment=revision.adjustment)
        result.revisions.append((revision, posted.get(revision.supersedes or 0)))


def _settle_accounts(journal: Journal, touched: Mapping[str, date], through: date, result: ProgramResult) -> None:
    for loaded in load_customers(last_seen(journal.connection), touched):
        reached = last_billed(loaded.posted.values())  # what is settled stays settled
        decided, waits_from, held = decide(loaded, min(max(through, reached), loaded.blocked_from - DAY))
        result.held += filter(None, [held])
        if waits_from and waits_from <= reached:  # ruling: held-restatement
            result.waiting[loaded.account] = loaded.since
            continue
        _record(journal, decided, loaded.posted, result)
        if waits_from:
            result.waiting[loaded.account] = waits_from


def _settle_utilities(journal: Journal, through: date, result: ProgramResult) -> bool:
    """Returns whether it published a credit."""
    view, published = last_seen(journal.connection), False
    for utility in get_args(Utility):
        books = UtilityBooks(view, utility)
        order = books.next_order(through)
        obstacle = books.obstacle(order, result.waiting) if order else None
        # The bills that wait for a publication come before the months that follow it.
        until = order.day if order and not obstacle else through
        decided, posted, held = books.decide(until)
        _record(journal, decided, {at: each for at, each in posted.items() if each.day <= until}, result)
        journal.flush()
        if order and not (held or obstacle):
            journal.add(books.publication(order))
            published = True
        elif until < through:
            _record(journal, *books.decide(through)[:2], result)
        if waiting := held or obstacle:
            result.held.append(waiting)
    return published


def _first_of_each(held: Iterable[Held]) -> tuple[tuple[str, date, Notice], ...]:
    first = {(each.project, each.notice): each for each in sorted(held, key=lambda each: each.day, reverse=True)}
    return tuple(
        (project, day, notice) for project, day, notice in sorted(first.values(), key=lambda h: (*h[:2], h[2].detail))
    )


def settle_programs(store: Store, actor: str, through: date, track: Track, only: str | None = None) -> ProgramResult:
    """Each batch restates, so a run that is cut short loses nothing. With `only`, just that account."""
    result = ProgramResult()
    with store.reading() as connection:
        view, run, head = last_seen(connection), last_run(connection), head_of(connection)
        if not has_programs(view) or (run and run.position == head and through <= run.body.through and not only):
            return result
        left = [pair for pair in (run.body.waiting if run else ()) if only in (None, pair[0])]
        touched = earliest([*left, *touched_accounts(view, run and run.body, [only] if only else None).items()])
    while True:
        result.waiting, result.held = {}, []
        batches = list(chunks(sorted(touched.items()), ACCOUNTS_PER_WRITE))
        for batch in giving_way(track(batches, "Settling programs", len(batches)) if batches else ()):
            with writing(store, actor, "settle") as journal:
                _settle_accounts(journal, dict(batch), through, result)
        if only:
            return result
        with writing(store, actor, "settle") as journal:
            posted = (
                each for utility in get_args(Utility) for each in posted_apart(journal.connection, utility).values()
            )
            reached = max([through, *(each.day for each in posted)])
            if not _settle_utilities(journal, reached, result):
                record = ProgramsSettled(
                    dated=journal.today,
                    as_of=view.position,
                    seen=head,
                    through=reached,
                    waiting=tuple(sorted(result.waiting.items())),
                    held=_first_of_each(result.held),
                )
                previous = last_run(journal.connection)
                journal.add(record, supersedes=previous and previous.position)
                return result
        touched = result.waiting
