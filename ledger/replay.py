"""Reading the whole log back, link by link, into projections."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection

from domain.events import Event
from domain.submission import RefusedError
from ledger.journal import EVENTS_PER_WRITE
from ledger.mapper import DamagedEventError, stored_hash
from ledger.store import Store
from ledger.tracking import Track, untracked
from projections.projector import Projector
from projections.tables import metadata


class BrokenChainError(Exception):
    """Names the first event that is not as it was recorded."""


def replay(store: Store, source: Connection, target: Connection, track: Track) -> Iterator[Event[Any]]:
    """Check each event's hash and link, project it into `target`, and yield it."""
    projector = Projector(target)
    heads: dict[str, tuple[int, str]] = {}
    stored_events = track(store.scan(source), "Replaying", store.recorder.last_position(source))
    for position, stored in enumerate(stored_events, start=1):
        if stored.id != position:
            raise BrokenChainError(f"event {position} is missing")
        place = f"event {position} ({stored.originator_id}, version {stored.originator_version})"
        try:
            event = store.mapper.to_domain_event(stored)
        except DamagedEventError as error:
            raise BrokenChainError(f"{place}: {error}") from error
        version, previous = heads.get(event.originator_id, (0, ""))
        if event.position != position:
            raise BrokenChainError(f"{place}: it was recorded as event {event.position}")
        if (event.originator_version, event.previous_hash) != (version + 1, previous):
            raise BrokenChainError(f"{place}: it does not link to the event before it in its stream")
        heads[event.originator_id] = (version + 1, stored_hash(stored.state))
        projector.apply(event, stored_hash(stored.state))
        if position % EVENTS_PER_WRITE == 0:
            projector.flush()
        yield event
    projector.flush()


def rebuild(store: Store, track: Track = untracked) -> int:
    """Drop the projections and make them again from the events alone. Returns the number of events."""
    store.database.check()
    with store.transaction(writes=True) as session:
        connection = session.connection()
        metadata.drop_all(connection)
        metadata.create_all(connection)
        try:
            return sum(1 for _ in replay(store, connection, connection, track))
        except BrokenChainError as error:
            raise RefusedError(f"{error}; the projections were left as they were") from error
