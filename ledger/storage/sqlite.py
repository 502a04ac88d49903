"""A ledger in one SQLite file."""

import os
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakSet

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError, OperationalError
from sqlalchemy.schema import CreateIndex, CreateTable, ExecutableDDLElement

from domain.submission import RefusedError
from ledger.storage.backend import BUSY_SECONDS, POLL_MILLISECONDS, REBUILD, patience, still_busy
from projections.tables import metadata

CHECKPOINT_PAGES = 16_000  # a page that many commits rewrite is then copied back once
PAGE_BYTES = 4_096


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
    deadline = time.monotonic() + patience()
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {POLL_MILLISECONDS}")
    try:
        while True:
            try:
                if "wal" not in connection.info:  # so that readers never wait. A copy by VACUUM INTO has lost it.
                    connection.info["wal"] = connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                if "locked" not in str(error.orig) or time.monotonic() > deadline:
                    raise
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * BUSY_SECONDS}")


def _engine(path: Path, durable: bool = True) -> Engine:
    url = URL.create("sqlite", database=str(path))
    arguments = {"timeout": BUSY_SECONDS, "isolation_level": None, "factory": _Connection}
    engine = create_engine(url, connect_args=arguments, pool_size=16, max_overflow=-1, pool_use_lifo=True)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA cache_size = -65536")
        connection.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")
        # Or the log would keep the size of the largest import for as long as a server runs.
        connection.execute(f"PRAGMA journal_size_limit = {2 * CHECKPOINT_PAGES * PAGE_BYTES}")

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
def _ddl() -> tuple[list[str], list[str]]:
    """Of the projections: their tables, and their indexes."""

    def compiled(parts: Iterator[ExecutableDDLElement]) -> list[str]:
        return sorted(str(part.compile(dialect=sqlite.dialect())) for part in parts)

    tables = metadata.tables.values()
    return compiled(map(CreateTable, tables)), compiled(CreateIndex(each) for t in tables for each in t.indexes)


@contextmanager
def new_projections(connection: Connection) -> Iterator[None]:
    """The indexes come once the tables are filled, which is quicker than keeping them up."""
    tables, indexes = _ddl()
    for statement in tables:
        connection.exec_driver_sql(statement)
    yield
    for statement in indexes:
        connection.exec_driver_sql(statement)


@contextmanager
def scratch() -> Iterator[Connection]:
    """An empty database, which is thrown away afterwards."""
    with tempfile.TemporaryDirectory(prefix="hostbank-") as folder:
        engine = _engine(Path(folder, "scratch.db"), durable=False)
        try:
            with engine.connect() as connection:
                yield connection
        finally:
            engine.dispose()


def _build(path: Path) -> None:
    from ledger.migrations import upgrade

    engine = _engine(path)
    try:
        with engine.execution_options(writes=True).begin() as connection:
            upgrade(connection)
    finally:
        engine.dispose()


class Sqlite:
    def __init__(self, path: Path) -> None:
        self._path, self.name, self.location = path, str(path), os.path.realpath(path)
        self.engine = _engine(path)

    def tables(self) -> set[str]:
        if not self._path.exists() or not self._path.stat().st_size:  # connecting would make the file
            return set()
        with self.engine.connect() as connection:
            return set(connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'table'").scalars())

    def create(self, fill: Callable[[str], None]) -> bool:
        """Built and filled aside, then linked into place, so that a killed process leaves no half-made ledger."""
        if self._path.exists():  # an empty file, as `mktemp` leaves
            _build(self._path)
            fill(self.name)
            return True
        # SQLite would replay another ledger's log into this one. The second look is for a rival that just made both.
        if Path(log := f"{self.location}-wal").exists() and not self._path.exists():
            raise RefusedError(
                f"{log} is left from a ledger that was moved or deleted: move it with that, or delete it"
            )
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".hostbank-", dir=self._path.parent) as folder:
            draft = Path(folder, "draft.db")
            _build(draft)
            fill(str(draft))
            try:
                os.link(draft, self._path)
            except FileExistsError:
                return False
            except (PermissionError, NotImplementedError):  # a file system without links
                draft.rename(self._path)
        return True

    def cause_of(self, error: DBAPIError) -> str:
        cause = str(error.orig)
        if cause.startswith(('near "RETURNING"', "no such table: json_each")):
            return f"this needs SQLite 3.35 or later, built with JSON, and Python has {sqlite3.sqlite_version}"
        if cause.startswith(("no such table", "no such column")):
            return f"{cause}; {REBUILD}"
        return still_busy() if "locked" in cause else cause

    @contextmanager
    def alone(self, task: str) -> Iterator[bool]:
        from filelock import FileLock, Timeout

        with ExitStack() as held:
            try:
                got = bool(held.enter_context(FileLock(f"{self.location}-{task}.lock", timeout=0)))
            except Timeout:
                got = False
            yield got

    @contextmanager
    def emptied(self, connection: Connection) -> Iterator[None]:
        metadata.drop_all(connection)
        with new_projections(connection):
            yield

    def note_growth(self, connection: Connection, before: int, after: int) -> None:
        """SQLite plans its queries without statistics."""
