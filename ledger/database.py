"""Finding, creating and opening a ledger's database."""

import os
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakSet

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError
from sqlalchemy.schema import CreateIndex, CreateTable, ExecutableDDLElement

from domain.submission import RefusedError, UnavailableError
from projections.tables import metadata

SCHEMA_REVISION = "0001"  # Alembic's head. Knowing it here spares most commands the import of Alembic.
BUSY_SECONDS = 60
POLL_MILLISECONDS = 8  # how often a waiting writer asks for the lock


_patience: ContextVar[float] = ContextVar("patience")


@contextmanager
def waiting_up_to(seconds: float) -> Iterator[None]:
    """For the write lock, in place of BUSY_SECONDS."""
    before = _patience.set(seconds)
    try:
        yield
    finally:
        _patience.reset(before)


class _Connection(sqlite3.Connection):
    """A cursor left half read would hold its old snapshot into the pooled connection's next use."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._cursors: WeakSet[sqlite3.Cursor] = WeakSet()

    def cursor(self, *arguments: Any) -> Any:
        self._cursors.add(cursor := super().cursor(*arguments))
        return cursor

    def close_cursors(self) -> None:
        while self._cursors:
            self._cursors.pop().close()


def _take_write_lock(connection: Connection) -> None:
    """SQLite's own wait asks ten times a second, and would miss the gaps that a settlement leaves."""
    deadline = time.monotonic() + _patience.get(BUSY_SECONDS)
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {POLL_MILLISECONDS}")
    try:
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                if "locked" not in str(error.orig) or time.monotonic() > deadline:
                    raise
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * BUSY_SECONDS}")


def _sqlite_engine(path: Path, durable: bool = True) -> Engine:
    url = URL.create("sqlite", database=str(path))
    arguments = {"timeout": BUSY_SECONDS, "isolation_level": None, "factory": _Connection}
    engine = create_engine(url, connect_args=arguments, pool_size=16, max_overflow=-1, pool_use_lifo=True)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA cache_size = -65536")

    @event.listens_for(engine, "reset")
    def reset(connection: _Connection, *_: Any) -> None:
        connection.close_cursors()

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            _take_write_lock(connection)  # before it reads what it will write on
        else:
            connection.connection.cursor().execute("BEGIN")

    return engine


@cache
def _projection_ddl() -> list[str]:
    tables = metadata.tables.values()
    parts: list[ExecutableDDLElement] = [
        *map(CreateTable, tables),
        *(CreateIndex(index) for table in tables for index in table.indexes),
    ]
    return [str(part.compile(dialect=sqlite.dialect())) for part in parts]


@contextmanager
def scratch_projections() -> Iterator[Connection]:
    """Empty projection tables, which are thrown away afterwards."""
    with tempfile.TemporaryDirectory(prefix="hostbank-") as folder:
        engine = _sqlite_engine(Path(folder, "scratch.db"), durable=False)
        try:
            with engine.connect() as connection:
                for statement in _projection_ddl():
                    connection.exec_driver_sql(statement)
                yield connection
        finally:
            engine.dispose()


def _migrate(engine: Engine) -> None:
    from ledger.migrations import upgrade

    with engine.execution_options(writes=True).begin() as connection:
        upgrade(connection)


class Database:
    """A ledger's place: a path or an SQLite URL. Nothing is created until `create`."""

    def __init__(self, location: str) -> None:
        if "://" in location:
            try:
                url = make_url(location)
            except (ArgumentError, ValueError):
                raise RefusedError("--db is neither a path nor a database URL") from None
            if url.get_backend_name() != "sqlite":
                raise RefusedError(f"--db: this version keeps its ledger in SQLite, not {url.get_backend_name()}")
            location = url.database or ""
        if location in ("", ":memory:"):
            raise RefusedError("--db needs the path of a file")
        self.path = Path(location).expanduser()
        self.engine = _sqlite_engine(self.path)
        self.trusted = False  # a server checks the schema when it starts, and not for every request

    def close(self) -> None:
        self.engine.dispose()

    def exists(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def create(self, fill: Callable[["Database"], None] | None = None) -> bool:
        """Built and filled aside, then linked into place, so that a killed process leaves no half-made ledger.

        Returns False if there is one already.
        """
        if self.exists():
            return False
        with self.explained():
            if self.path.exists():  # an empty file, as `mktemp` leaves
                self._build(self.path)
                if fill:
                    fill(self)
                return True
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".hostbank-", dir=self.path.parent) as folder:
                draft = Path(folder, "draft.db")
                self._build(draft)
                if fill:
                    with closing(Database(str(draft))) as database:
                        fill(database)
                try:
                    os.link(draft, self.path)
                except FileExistsError:  # another process got there first
                    return False
                except (PermissionError, NotImplementedError):  # a file system without links
                    draft.rename(self.path)
        return True

    @staticmethod
    def _build(path: Path) -> None:
        engine = _sqlite_engine(path)
        try:
            _migrate(engine)
            with engine.connect() as connection:
                connection.connection.cursor().execute("PRAGMA journal_mode = WAL")  # readers never wait
        finally:
            engine.dispose()

    def check(self, again: bool = False) -> None:
        """Refuse what is not a ledger of this version."""
        if self.trusted and not again:
            return
        if not self.exists():
            raise RefusedError(f"there is no ledger at {self.path}: `hostbank import` creates one, and --db names it")
        with self.explained(), self.engine.connect() as connection:
            if not {"events", "alembic_version"} <= set(inspect(connection).get_table_names()):
                raise RefusedError(f"{self.path} is a database, but not a Hostbank ledger")
            revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if revision != SCHEMA_REVISION:
            raise RefusedError(
                f"{self.path} has schema {revision}, and this version of Hostbank reads {SCHEMA_REVISION}"
            )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view, whatever is written meanwhile."""
        self.check()
        with self.explained(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a fault of the storage into a message. The transaction that met it has been rolled back."""
        try:
            yield
        except (DBAPIError, OSError) as error:
            if isinstance(error, BrokenPipeError):
                raise
            cause = str(error.orig if isinstance(error, DBAPIError) else error.strerror)
            if "locked" in cause:
                cause = f"another process has been writing to it for {BUSY_SECONDS} seconds; try again"
            elif cause.startswith(("no such table", "no such column")):
                cause += "; `hostbank rebuild` restores the projections"
            raise UnavailableError(str(self.path), cause) from error
