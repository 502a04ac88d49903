"""Reading single events and streams back, for what only an event holds: its source, actor and reason."""

from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import ColumnElement, Connection, select

from domain.events import Event
from domain.submission import RefusedError
from ledger.mapper import DamagedEventError
from ledger.store import EVENTS, Store, head_of, scan
from projections.bulk import chunks
from projections.tables import streams


class EventLog:
    def __init__(self, store: Store, connection: Connection) -> None:
        self.connection = connection
        self._store = store
        self._columns = EVENTS.c
        self._seen: dict[int, Event[Any]] = {}

    @property
    def head(self) -> int:
        return head_of(self.connection)

    def _read(self, *conditions: ColumnElement[bool]) -> Iterator[Event[Any]]:
        return (event for _, event in self._checked(*conditions))

    def _checked(self, *conditions: ColumnElement[bool], streamed: bool = False) -> Iterator[tuple[bytes, Event[Any]]]:
        for stored in scan(self.connection, *conditions, streamed=streamed):
            try:
                yield stored.state, self._store.mapper.to_domain_event(stored)
            except DamagedEventError as error:
                raise error.refusal(f"event {stored.id}") from error

    def event(self, position: int) -> Event[Any]:
        if position not in self._seen:
            found = next(self.events([position]), None)
            if found is None:
                raise RefusedError(f"event {position} is missing. Run `hostbank verify`")
            self._seen[position] = found
        return self._seen[position]

    def events(self, positions: Iterable[int]) -> Iterator[Event[Any]]:
        for chunk in chunks(sorted(positions)):
            yield from self._read(self._columns.id.in_(chunk))

    def stored_after(self, position: int, through: int, stream: str | None = None) -> Iterator[bytes]:
        """As stored, once its hash is checked."""
        wanted = [] if stream is None else [self._columns.originator_id == stream]
        later = self._columns.id.between(position + 1, through)
        return (state for state, _ in self._checked(later, *wanted, streamed=True))

    def has_stream(self, name: str) -> bool:
        return self.connection.scalar(select(streams.c.version).where(streams.c.stream == name)) is not None

    def stream(self, name: str, through: int) -> Iterator[Event[Any]]:
        return self._read(self._columns.originator_id == name, self._columns.id <= through)
