"""Reading the whole log back, link by link, into projections."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

from eventsourcing.persistence import Notification
from sqlalchemy import Connection
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError

from domain.events import Event
from domain.submission import RefusedError
from ledger.crew import ALONE, Crew
from ledger.journal import EVENTS_PER_WRITE
from ledger.mapper import DamagedEventError, EventMapper, stored_hash, unsealed
from ledger.storage.backend import is_passing
from ledger.store import EVENTS, Store, head_of, scan
from ledger.tracking import Track, untracked
from projections.drafts import Draft
from projections.projector import Projector, Stamp

EVENTS_PER_PART = 2_000
_MAPPER = EventMapper()

Replayed = tuple[Draft, Stamp, str]  # with the event's hash


class BrokenChainError(Exception):
    """Names the first event that is not as it was recorded."""


class Link(NamedTuple):
    stored: Notification
    event: Event[Any]


class _Chains:
    def __init__(self) -> None:
        self._heads: dict[str, tuple[int, str]] = {}

    def extend(self, position: int, stream: str, version: int, previous_hash: str, digest: str) -> None:
        if (version - 1, previous_hash) != self._heads.get(stream, (0, "")):
            place = f"event {position} ({stream}, version {version})"
            raise BrokenChainError(f"{place}: it does not link to the event before it in its stream")
        self._heads[stream] = (version, digest)


def _fetched(log: Iterable[Notification], position: int) -> Iterator[Notification]:
    """`position` is that of the event before the first."""
    try:
        for stored in log:
            position = stored.id
            yield stored
    except DBAPIError as error:
        if is_passing(error):
            raise
        raise BrokenChainError(f"event {position + 1} cannot be fetched: {error.orig}") from error


def stored_events(source: Connection, track: Track, what: str) -> Iterator[Notification]:
    return _fetched(track(scan(source, streamed=True), what, head_of(source)), 0)


def _opened(log: Iterable[Notification], first: int = 1) -> Iterator[Link]:
    """Each event, once its hash and its position have been checked."""
    for position, stored in enumerate(log, start=first):
        if stored.id != position:
            raise BrokenChainError(f"event {position} is missing")
        try:
            event = _MAPPER.to_domain_event(stored)
            if event.position != position:
                raise DamagedEventError(f"it was recorded as event {event.position}")
        except DamagedEventError as error:
            place = f"event {position} ({stored.originator_id}, version {stored.originator_version})"
            raise BrokenChainError(f"{place}: {error}") from error
        yield Link(stored, event)


def checked(log: Iterable[Notification]) -> Iterator[Link]:
    """Each event, once its hash, its position and its link have been checked."""
    chains = _Chains()
    for link in _opened(log):
        stored, event = link
        chains.extend(
            stored.id, event.originator_id, event.originator_version, event.previous_hash, stored_hash(stored.state)
        )
        yield link


def replayed(link: Link) -> Replayed:
    try:
        return (*unsealed(link.event), stored_hash(link.stored.state))
    except IndexError as error:
        raise BrokenChainError(f"event {link.stored.id} contradicts itself ({error})") from error


def _read_part(connection: Connection, part: range) -> tuple[list[Replayed], str | None]:
    """As far as it is sound, and what is wrong with the next event. An earlier link may be broken too."""
    found: list[Replayed] = []
    log = _fetched(scan(connection, EVENTS.c.id.between(part[0], part[-1])), part[0] - 1)
    try:
        found.extend(map(replayed, _opened(log, part[0])))
    except BrokenChainError as error:
        return found, str(error)
    return found, f"event {part[len(found)]} is missing" if len(found) < len(part) else None


def replay(source: Connection, track: Track, crew: Crew) -> Iterator[Replayed]:
    """The crew decodes stretches of the log, and their links are checked here."""
    positions, chains = range(1, head_of(source) + 1), _Chains()
    if stray := next(scan(source, EVENTS.c.id < 1), None):
        raise BrokenChainError(f"event {stray.id} lies before the first")
    starts = range(0, len(positions), EVENTS_PER_PART)
    parts = (positions[start : start + EVENTS_PER_PART] for start in starts)
    for found, fault in track(crew.map(_read_part, parts, lambda: nullcontext(source)), "Replaying", len(starts)):
        for each in found:
            draft, stamp, digest = each
            chains.extend(stamp.position, draft.stream, stamp.version, stamp.previous_hash, digest)
            yield each
        if fault:
            raise BrokenChainError(fault)


def project_all(events: Iterable[Replayed], target: Connection) -> int:
    """Into empty projections. Returns the number of events."""
    projector, flushed, position = Projector(target), 0, 0
    try:
        for position, each in enumerate(events, start=1):
            projector.apply(*each)
            if position % EVENTS_PER_WRITE == 0:
                projector.flush(totals=False)
                flushed = position
        projector.flush()
    except (IntegrityError, DataError, OverflowError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise BrokenChainError(f"events {flushed + 1} to {position} contradict what came before ({cause})") from error
    return position


def rebuild(store: Store, track: Track = untracked, crew: Crew = ALONE) -> int:
    """Empty the projections and make them again from the events alone. Returns the number of events."""
    backend = store.database.backend
    with store.writing() as connection:
        try:
            with backend.emptied(connection):
                count = project_all(replay(connection, track, crew), connection)
        except BrokenChainError as error:
            raise RefusedError(f"{error}; the projections were left as they were") from error
        backend.note_growth(connection, 0, count)
    return count
