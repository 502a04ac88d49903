"""Proving the programs' decisions from the facts. What awaits a settlement is left to it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import cast, get_args

from sqlalchemy import Connection

from domain.calendar import BEGINNING, DAY, END
from domain.credits.facts import PoolItem
from domain.decisions import Decision
from domain.restatement import restate
from domain.terms import Utility
from ledger.programs.loading import load_customers
from ledger.programs.settling import ACCOUNTS_PER_WRITE, decide, last_billed
from ledger.programs.touches import touched_accounts
from ledger.programs.utility import UtilityBooks
from projections.bulk import chunks
from projections.decision_view import last_opened, last_seen
from projections.fact_view import FactView
from projections.program_view import has_programs, last_entry, last_run, participants, publications
from projections.tables import facts


def _faults(decided: Iterable[Decision], posted: Mapping[int, Decision]) -> Iterator[str]:
    for decision, supersedes, _ in restate(decided, posted):
        found = f"event {supersedes} is not" if supersedes else "no event records"
        yield f"{decision.project}, {decision.account or 'a pool'}, {decision.day}: {found} what the facts give"


def is_behind(connection: Connection) -> bool:
    run = last_run(connection)
    if run is None:
        return has_programs(FactView(connection))
    return bool(run.body.waiting) or run.body.as_of < last_opened(connection) or run.position < last_entry(connection)


def program_faults(connection: Connection) -> Iterator[str]:
    for position, published in publications(connection):
        then = last_seen(connection, position)
        order = cast(PoolItem | None, next(then.where(facts.c.position == published.ref), None))
        if order is None or UtilityBooks(then, published.utility).publication(order, position) != published:
            yield f"event {position} is not the credit that the pools gave on {published.day}"
    if (run := last_run(connection)) is None:
        return
    view, waiting = last_seen(connection), dict(run.body.waiting)
    for batch in chunks(sorted(participants(connection) - touched_accounts(view, run.body).keys()), ACCOUNTS_PER_WRITE):
        for loaded in load_customers(view, dict.fromkeys(batch, BEGINNING)):
            if (waits_from := waiting.get(loaded.account, END)) > last_billed(loaded.posted.values()):
                yield from _faults(decide(loaded, waits_from - DAY).decisions, loaded.posted)
    if run.body.as_of == view.position and last_entry(connection) < run.position:
        for utility in get_args(Utility):
            yield from _faults(*UtilityBooks(view, utility).decide(run.body.through)[:2])
