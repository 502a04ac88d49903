"""Appending to the ledger: each record is stamped, chained, stored and projected in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from domain.calendar import EPOCH, NEW_YORK
from domain.events import Source
from domain.postings import Posting
from domain.records import Record
from ledger.mapper import event_class, stored_hash
from ledger.store import Store
from projections.projector import Projector
from projections.tables import commits, streams

EVENTS_PER_WRITE = 5_000


class Journal:
    def __init__(self, store: Store, session: Session, actor: str, command: str) -> None:
        self._store = store
        self._session = session
        self.connection = session.connection()
        self._actor = actor
        self._source = Source(name=command)
        self._projector = Projector(self.connection)
        self._waiting: list[dict[str, Any]] = []
        self.position = store.recorder.last_position(self.connection)
        # One time for the whole transaction, and later than the last even if the clock was set back.
        last = self.connection.scalar(select(func.max(commits.c.recorded_at))) or 0
        self.recorded_at = max(datetime.now(UTC), EPOCH + timedelta(microseconds=last + 1))

    @property
    def today(self) -> date:
        return self.recorded_at.astimezone(NEW_YORK).date()

    def add(
        self,
        body: Record,
        source: Source | None = None,
        reason: str | None = None,
        supersedes: int | None = None,
        adjustment: tuple[Posting, ...] | None = None,
    ) -> None:
        self.position += 1
        self._waiting.append(
            {
                "name": body.stored_as,
                "position": self.position,
                "originator_id": body.stream,
                "effective_on": body.day,
                "recorded_at": self.recorded_at,
                "actor": self._actor,
                "source": source or self._source,
                "reason": reason,
                "supersedes": supersedes,
                "adjustment": adjustment,
                "body": body,
            }
        )
        if len(self._waiting) >= EVENTS_PER_WRITE:
            self.flush()

    def flush(self) -> None:
        """Write what was added, so that this transaction's queries see it."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        query = streams.select().where(streams.c.stream.in_({fields["originator_id"] for fields in waiting}))
        heads = {stream: (version, digest) for stream, version, digest in self.connection.execute(query)}
        stored = []
        for fields in waiting:
            version, previous = heads.get(fields["originator_id"], (0, ""))
            event = event_class(fields["name"])(originator_version=version + 1, previous_hash=previous, **fields)
            stored.append(self._store.mapper.to_stored_event(event))
            digest = stored_hash(stored[-1].state)
            heads[event.originator_id] = (version + 1, digest)
            self._projector.apply(event, digest)
        self._store.recorder.insert_events(stored, session=self._session, first_position=waiting[0]["position"])
        self._projector.flush()


@contextmanager
def writing(store: Store, actor: str, command: str) -> Iterator[Journal]:
    with store.transaction(writes=True) as session:
        journal = Journal(store, session, actor, command)
        yield journal
        journal.flush()
