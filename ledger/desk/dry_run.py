"""What an import, a void or a settlement would change, with nothing recorded."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from ledger.audit.changes import Difference, difference
from ledger.database import Database
from ledger.event_log import EventLog
from ledger.settling import SettleResult, settle_all
from ledger.store import Store
from ledger.tracking import Track, untracked
from projections.lookup import scope_of
from projections.reports.base import Scope

T = TypeVar("T")


@dataclass(frozen=True)
class DryRun(Generic[T]):
    result: T
    difference: Difference
    after_pending: bool = False  # other work awaited a settlement, and is left out of the difference


def try_recording(
    store: Store,
    actor: str,
    action: Callable[[Store], T],
    only: str | None = None,
    track: Track = untracked,
    creates: bool = False,
) -> DryRun[T]:
    """The action and the settlement after it. With `creates`, a ledger that is not there counts as empty."""
    if creates and not store.database.exists():
        with tempfile.TemporaryDirectory(prefix="hostbank-") as folder, closing(Database(f"{folder}/dry.db")) as empty:
            empty.create()
            return try_recording(Store(empty), actor, action, only, track)
    with store.rehearsal() as connection:
        log = EventLog(store, connection)
        recorded = log.head
        settle_all(store, actor, track=track)
        settled = log.head
        result = action(store)
        settle_all(store, actor, track=track)
        return DryRun(result, _since(log, settled, only, track), settled > recorded)


def try_settling(
    store: Store, actor: str, through: date | None = None, only: str | None = None, track: Track = untracked
) -> DryRun[SettleResult]:
    with store.rehearsal() as connection:
        log = EventLog(store, connection)
        recorded = log.head
        return DryRun(settle_all(store, actor, through, track), _since(log, recorded, only, track))


def _since(log: EventLog, position: int, only: str | None, track: Track) -> Difference:
    """`only` names an account or a project."""
    scope = Scope(log.connection) if only is None else scope_of(log.connection, only)
    return difference(log, position, log.head, scope.project, scope.account, track)
