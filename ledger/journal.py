"""Appending to the ledger: each record is stamped, chained, stored and projected in one transaction."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, date, datetime

from eventsourcing.persistence import StoredEvent
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from domain.calendar import NEW_YORK
from domain.events import Source
from domain.records import Record
from ledger.mapper import sealed, source_json
from ledger.store import Store, head_of
from projections.bulk import among, ids
from projections.drafts import Adjustment, Draft, draft_of
from projections.projector import Projector
from projections.stretch import Stamp, Stretch
from projections.tables import commits, streams
from projections.times import microseconds, time_of

EVENTS_PER_WRITE = 5_000
_HEADS = streams.select().where(among(streams.c.stream, ids("streams")))
_LAST_TIME = select(func.max(commits.c.recorded_at))


class Journal:
    def __init__(self, store: Store, session: Session, actor: str, command: str) -> None:
        self._store = store
        self._session = session
        self.connection = session.connection()
        self._actor = actor
        self._source = source_json(command)
        self._projector = Projector(self.connection)
        self._waiting: list[tuple[Draft, str, str | None, int | None]] = []
        self.position = head_of(self.connection)
        # One time for the whole transaction, and later than the last even if the clock was set back.
        last = self.connection.scalar(_LAST_TIME) or 0
        self.recorded_at = max(datetime.now(UTC), time_of(last + 1))

    @property
    def today(self) -> date:
        return self.recorded_at.astimezone(NEW_YORK).date()

    def add(
        self,
        body: Record,
        source: Source | None = None,
        reason: str | None = None,
        supersedes: int | None = None,
        adjustment: Adjustment = None,
    ) -> None:
        draft = draft_of(body, adjustment, source.import_no if source else None)
        self.append(draft, supersedes, source_json(**dict(source)) if source else "", reason)

    def append(self, draft: Draft, supersedes: int | None, source: str = "", reason: str | None = None) -> None:
        """`source` is JSON."""
        self.position += 1
        self._waiting.append((draft, source or self._source, reason, supersedes))
        if len(self._waiting) >= EVENTS_PER_WRITE:
            self.flush()

    def flush(self) -> None:
        """Write what was added, so that this transaction's queries see it."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        found = self.connection.execute(_HEADS, {"streams": {draft.stream for draft, *_ in waiting}}).all()
        heads = {stream: (version, digest) for stream, version, digest in found}
        first, now, stored = self.position - len(waiting) + 1, microseconds(self.recorded_at), []
        stretch = Stretch()
        for position, (draft, source, reason, supersedes) in enumerate(waiting, first):
            version, previous = heads.get(draft.stream, (0, ""))
            stamp = Stamp(position, version + 1, previous, now, self._actor, reason, supersedes)
            state, digest = sealed(draft, stamp, source)
            stored.append(StoredEvent(draft.stream, version + 1, draft.name, state))
            heads[draft.stream] = (version + 1, digest)
            stretch.add(draft, stamp, digest)
        self._store.recorder.insert_events(stored, session=self._session, first_position=first)
        self._projector.write(stretch)
        self._projector.write_totals()


@contextmanager
def writing(store: Store, actor: str, command: str) -> Iterator[Journal]:
    with store.transaction(writes=True) as session:
        journal = Journal(store, session, actor, command)
        before = journal.position
        yield journal
        journal.flush()
        store.database.backend.note_growth(journal.connection, before, journal.position)


def recording(store: Store, actor: str, command: str) -> AbstractContextManager[Journal]:
    """A command's first write, which refuses what is not a ledger of this version."""
    store.database.check()
    return writing(store, actor, command)
