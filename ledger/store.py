"""The event store: an `eventsourcing` application on SQLAlchemy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from eventsourcing.application import Application
from eventsourcing.persistence import InfrastructureFactory, Notification, PersistenceError, StoredEvent
from eventsourcing.utils import Environment
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.factory import SQLAlchemyFactory
from eventsourcing_sqlalchemy.models import EventRecord  # type: ignore[attr-defined]
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Integer,
    LargeBinary,
    Table,
    UniqueConstraint,
    func,
    select,
)
from sqlalchemy.orm import Session, sessionmaker

from domain.aggregates import AGGREGATES, Aggregate
from domain.records import stream_name
from ledger.database import Database
from ledger.mapper import DamagedEventError, EventMapper
from projections.bulk import STREAMED, insert_rows
from projections.tables import Position, Text


class _EventRow(EventRecord):  # type: ignore[misc]
    """The library's record, with streams named in text so that an auditor can read them."""

    __abstract__ = True

    id = Column(Position, primary_key=True, autoincrement=False)
    originator_id = Column(Text, nullable=False)
    originator_version = Column(Integer, nullable=False)
    topic = Column(Text, nullable=False)
    state = Column(LargeBinary, nullable=False)

    __table_args__ = (UniqueConstraint("originator_id", "originator_version", name="events_by_stream"),)


class _Datastore(SQLAlchemyDatastore):
    base_stored_event_record_cls = _EventRow


EVENTS: Table = _Datastore.define_record_class("Event", "events", None, _EventRow).__table__
_HEAD = select(func.max(EVENTS.c.id))


def head_of(connection: Connection) -> int:
    """The position of the last event."""
    return connection.scalar(_HEAD) or 0


def state_at(connection: Connection, position: int) -> bytes | None:
    return cast(bytes | None, connection.scalar(select(EVENTS.c.state).where(EVENTS.c.id == position)))


def scan(connection: Connection, *conditions: ColumnElement[bool], streamed: bool = False) -> Iterator[Notification]:
    """Stored events in order."""
    # SQLite's driver streams as it is, and a row at a time, so that a fault is met at its own event.
    options = STREAMED if streamed and connection.dialect.name != "sqlite" else {}
    rows = connection.execute(EVENTS.select().where(*conditions).order_by("id"), execution_options=options)
    for position, stream, version, name, state in rows:
        yield Notification(stream, version, name, state, position)


class _Recorder(SQLAlchemyApplicationRecorder):
    def _insert_stored_events(self, session: Session, stored_events: Sequence[StoredEvent], **kwargs: Any) -> range:
        """One statement for them all. The journal gives the positions, so that they have no gaps."""
        positions = range(kwargs["first_position"], kwargs["first_position"] + len(stored_events))
        rows = [
            (position, event.originator_id, event.originator_version, event.topic, event.state)
            for position, event in zip(positions, stored_events, strict=True)
        ]
        insert_rows(session.connection(), EVENTS, rows)
        return positions


class Store(Application[str]):
    recorder: _Recorder
    mapper: EventMapper

    def __init__(self, database: Database) -> None:
        self.database = database
        super().__init__()

    def construct_env(self, name: str, env: Any = None) -> Environment:
        return Environment(name, {})  # the process's environment must not switch on a cache or a cipher

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        factory = SQLAlchemyFactory(env)
        factory.datastore = self._datastore = _Datastore(session_maker=sessionmaker(self.database.engine))
        return factory

    def construct_mapper(self) -> EventMapper:
        return EventMapper()

    def construct_recorder(self) -> _Recorder:
        return _Recorder(self._datastore, events_table_name="events")

    @contextmanager
    def transaction(self, writes: bool) -> Iterator[Session]:
        """Events and projections commit together or not at all. Only the outermost commits or rolls back."""
        with self.database.explained():
            try:
                with self._datastore.transaction(commit=writes) as session:
                    if not session.info:  # a nested transaction shares the outer one's session
                        session.info["ledger"] = self.database.location
                        session.connection(execution_options={"writes": writes})
                    elif session.info["ledger"] != self.database.location:  # the library shares it among all stores
                        raise RuntimeError("a transaction of another ledger is open")
                    yield session
            except PersistenceError as error:
                raise error.__cause__ or error from None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Unlike `database.reading`, it sees what an open transaction of this store has written."""
        with self.transaction(writes=False) as session:
            yield session.connection()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Whatever this store records inside commits together."""
        self.database.check()
        with self.transaction(writes=True) as session:
            yield session.connection()

    @contextmanager
    def rehearsal(self) -> Iterator[Connection]:
        """Whatever this store records inside is undone afterwards. Other writers wait meanwhile."""
        with self.writing() as connection:
            savepoint = connection.begin_nested()
            try:
                yield connection
            finally:
                savepoint.rollback()

    def aggregate(self, kind: str, owner: str) -> Aggregate:
        """Replays the stream. Only voiding needs that: everything else reads current state."""
        stream = stream_name(kind, owner)
        try:
            return self.repository.get(stream, projector_func=AGGREGATES[kind].fold)
        except DamagedEventError as error:
            raise error.refusal(f"an event of {stream}") from error
