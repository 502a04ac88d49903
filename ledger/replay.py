"""Reading the whole log back, link by link, into projections."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from eventsourcing.persistence import Notification
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError, IntegrityError

from domain.events import Event
from domain.submission import RefusedError
from ledger.journal import EVENTS_PER_WRITE
from ledger.mapper import DamagedEventError, EventMapper, stored_hash
from ledger.store import Store
from ledger.tracking import Track, untracked
from projections.projector import Projector
from projections.tables import metadata


class BrokenChainError(Exception):
    """Names the first event that is not as it was recorded."""


class Link(NamedTuple):
    stored: Notification
    event: Event[Any]


def stored_events(store: Store, source: Connection, track: Track, what: str) -> Iterator[Notification]:
    position = 0
    try:
        for stored in track(store.scan(source), what, store.recorder.last_position(source)):
            position = stored.id
            yield stored
    except DBAPIError as error:
        raise BrokenChainError(f"event {position + 1} cannot be fetched: {error.orig}") from error


def checked(mapper: EventMapper, log: Iterable[Notification]) -> Iterator[Link]:
    """Each event, once its hash, its position and its link have been checked."""
    heads: dict[str, tuple[int, str]] = {}
    for position, stored in enumerate(log, start=1):
        if stored.id != position:
            raise BrokenChainError(f"event {position} is missing")
        place = f"event {position} ({stored.originator_id}, version {stored.originator_version})"
        try:
            event = mapper.to_domain_event(stored)
        except DamagedEventError as error:
            raise BrokenChainError(f"{place}: {error}") from error
        version, previous = heads.get(event.originator_id, (0, ""))
        if event.position != position:
            raise BrokenChainError(f"{place}: it was recorded as event {event.position}")
        if (event.originator_version, event.previous_hash) != (version + 1, previous):
            raise BrokenChainError(f"{place}: it does not link to the event before it in its stream")
        heads[event.originator_id] = (version + 1, stored_hash(stored.state))
        yield Link(stored, event)


def projected(links: Iterable[Link], target: Connection) -> Iterator[Link]:
    projector, flushed, position = Projector(target), 0, 0
    try:
        for link in links:
            position = link.event.position
            projector.apply(link.event, stored_hash(link.stored.state))
            if position % EVENTS_PER_WRITE == 0:
                projector.flush()
                flushed = position
            yield link
        projector.flush()
    except (IntegrityError, OverflowError, IndexError) as error:
        cause = error.orig if isinstance(error, IntegrityError) else error
        raise BrokenChainError(f"events {flushed + 1} to {position} contradict what came before ({cause})") from error


def replay(store: Store, source: Connection, target: Connection, track: Track) -> Iterator[Event[Any]]:
    links = checked(store.mapper, stored_events(store, source, track, "Replaying"))
    return (link.event for link in projected(links, target))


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
