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
from ledger.mapper import DamagedEventError, EventMapper, stored_hash, unsealed
from ledger.storage.backend import is_passing
from ledger.store import EVENTS, Store, head_of, scan
from ledger.tracking import Track, untracked
from projections.projector import Projector
from projections.stretch import Stretch

EVENTS_PER_PART = 3_000
_MAPPER = EventMapper()

_Link = tuple[int, str, int, str, str]  # position, stream, version, the hash before, and its own


class BrokenChainError(Exception):
    """Names the first event that is not as it was recorded."""


class Link(NamedTuple):
    stored: Notification
    event: Event[Any]


def _link_of(link: Link) -> _Link:
    stored, event = link
    return stored.id, event.originator_id, event.originator_version, event.previous_hash, stored_hash(stored.state)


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
        chains.extend(*_link_of(link))
        yield link


def folded(links: Iterable[Link], stretch: Stretch) -> Stretch:
    for stored, event in links:
        try:
            stretch.add(*unsealed(stored, event), stored_hash(stored.state))
        except (IndexError, UnicodeDecodeError) as error:
            raise BrokenChainError(f"event {stored.id} contradicts itself ({error})") from error
    return stretch


def _read_part(connection: Connection, part: range) -> tuple[Stretch, list[_Link], str | None]:
    """As far as it is sound, and what is wrong with the next event. An earlier link may be broken too."""
    stretch, links = Stretch(), list[_Link]()

    def noted(log: Iterable[Link]) -> Iterator[Link]:
        for link in log:
            links.append(_link_of(link))
            yield link

    log = _fetched(scan(connection, EVENTS.c.id.between(part[0], part[-1])), part[0] - 1)
    try:
        folded(noted(_opened(log, part[0])), stretch)
    except BrokenChainError as error:
        return stretch, links, str(error)
    return stretch, links, f"event {part[len(links)]} is missing" if len(links) < len(part) else None


def replay(source: Connection, track: Track, crew: Crew) -> Iterator[Stretch]:
    """The crew decodes stretches of the log, and their links are checked here."""
    positions, chains = range(1, head_of(source) + 1), _Chains()
    if stray := next(scan(source, EVENTS.c.id < 1), None):
        raise BrokenChainError(f"event {stray.id} lies before the first")
    starts = range(0, len(positions), EVENTS_PER_PART)
    parts = (positions[start : start + EVENTS_PER_PART] for start in starts)
    found = crew.map(_read_part, parts, lambda: nullcontext(source))
    for stretch, links, fault in track(found, "Replaying", len(starts)):
        for link in links:
            chains.extend(*link)
        if fault:
            raise BrokenChainError(fault)
        yield stretch


def project_all(stretches: Iterable[Stretch], target: Connection) -> None:
    """Into empty projections."""
    projector, place = Projector(target), "the events"
    try:
        for stretch in stretches:
            place = f"events {stretch.first} to {stretch.last}"
            projector.write(stretch)
        projector.write_totals()
    except (IntegrityError, DataError, OverflowError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise BrokenChainError(f"{place} contradict what came before ({cause})") from error


def rebuild(store: Store, track: Track = untracked, crew: Crew = ALONE) -> int:
    """Empty the projections and make them again from the events alone. Returns the number of events."""
    backend = store.database.backend
    with store.writing() as connection:
        try:
            with backend.emptied(connection):
                project_all(replay(connection, track, crew), connection)
        except BrokenChainError as error:
            raise RefusedError(f"{error}; the projections were left as they were") from error
        backend.note_growth(connection, 0, count := head_of(connection))
    return count
