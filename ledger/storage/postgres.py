"""A ledger in one schema of a PostgreSQL database."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast
from urllib.parse import unquote

import psycopg
from psycopg import errors
from psycopg.types.numeric import IntLoader
from sqlalchemy import URL, Connection, create_engine, event, inspect, text
from sqlalchemy.exc import DBAPIError

from domain.submission import RefusedError
from domain.words import storable
from ledger.storage.backend import BUSY_SECONDS, REBUILD, patience, still_busy
from projections.tables import metadata

# Unless the URL says otherwise, a server that is gone is given up within a minute.
_CONNECTING = {
    "application_name": "hostbank",
    "connect_timeout": "15",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
_SESSION = f"""
    SET DateStyle = ISO;
    SET jit = off;
    SET random_page_cost = 1.1;
    SET lock_timeout = '{BUSY_SECONDS}s';
    SET tcp_keepalives_idle = 30;
    SET tcp_keepalives_interval = 10;
    SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 60000;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""
_KEY = "hashtext('hostbank ' || :task), hashtext(coalesce(current_schema(), ''))"
_LOCK, _TRY_LOCK = text(f"SELECT pg_advisory_xact_lock({_KEY})"), text(f"SELECT pg_try_advisory_lock({_KEY})")
_WAIT = text("SELECT set_config('lock_timeout', :milliseconds, true)")
_STAY = text("SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout'")
_TABLES = text(
    "SELECT relname FROM pg_class WHERE relkind = 'r' AND relnamespace = to_regnamespace(quote_ident(current_schema()))"
)
EVENTS_WORTH_ANALYZING = 2_000

logging.getLogger("psycopg").addHandler(logging.NullHandler())  # it would print its tidying up after our own message


def _configure(connection: psycopg.Connection[Any], _: Any) -> None:
    connection.adapters.register_loader("numeric", IntLoader)  # only sums of whole numbers have that type
    connection.execute(_SESSION)
    connection.commit()


def _begin(connection: Connection) -> None:
    """A writer reads what was committed before it got the lock. A snapshot would date from before its wait."""
    writes = bool(connection.get_execution_options().get("writes"))
    driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
    driver.isolation_level = psycopg.IsolationLevel.READ_COMMITTED if writes else psycopg.IsolationLevel.REPEATABLE_READ
    driver.read_only = not writes
    if writes:
        connection.execute(_WAIT, {"milliseconds": str(max(1, round(1000 * patience())))})
        connection.execute(_LOCK, {"task": "write"})


def _without_nul(_: Any, __: Any, statement: str, values: Any, *___: Any) -> tuple[str, Any]:
    if isinstance(values, dict) and any(type(value) is str and "\0" in value for value in values.values()):
        values = {name: storable(value) if type(value) is str else value for name, value in values.items()}
    return statement, values


class Postgres:
    def __init__(self, url: URL) -> None:
        self.location = url.render_as_string(hide_password=False)
        self.name = url.difference_update_query(["password", "sslpassword"]).render_as_string()
        arguments = {name: value for name, value in _CONNECTING.items() if name not in url.query}
        host, database = (part and unquote(part) for part in (url.host, url.database))  # as libpq does
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", host=host, database=database),
            # A plan prepared while the tables were small would outlive that.
            connect_args={**arguments, "client_encoding": "utf8", "prepare_threshold": None},
            pool_size=8,
            max_overflow=-1,
            pool_use_lifo=True,
            pool_pre_ping=True,
            use_native_hstore=False,
        )
        event.listen(self.engine, "connect", _configure)
        event.listen(self.engine, "begin", _begin)
        event.listen(self.engine, "before_cursor_execute", _without_nul, retval=True)

    def tables(self) -> set[str]:
        with self.engine.connect() as connection:
            return set(connection.scalars(_TABLES))

    def create(self, fill: Callable[[str], None]) -> bool:
        from ledger.migrations import upgrade

        with self.engine.execution_options(writes=True).begin() as connection:
            if connection.scalars(_TABLES).all():
                return False
            if (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
                raise RefusedError(f"{self.name} is in {encoding}: make it with `createdb -E UTF8 -T template0`")
            upgrade(connection)
        fill(self.location)
        return True

    def cause_of(self, error: DBAPIError) -> str:
        found = cast(psycopg.Error, error.orig)
        cause = found.diag.message_primary or " ".join(str(found).partition("\n")[0].split())
        if isinstance(found, errors.LockNotAvailable):
            return still_busy()
        if isinstance(found, errors.UndefinedTable | errors.UndefinedColumn):
            return f"{cause}; {REBUILD}"
        if "FATAL: database" in cause and "does not exist" in cause:
            return f"{cause}; `createdb` makes it"
        if error.connection_invalidated:
            return f"{cause}. A write under way is either whole or absent: check which before you repeat it"
        return cause

    @contextmanager
    def alone(self, task: str) -> Iterator[bool]:
        with self.engine.connect() as connection:
            connection.execute(_STAY)  # this session only holds the lock, so the server sees it as idle
            got = bool(connection.scalar(_TRY_LOCK, {"task": task}))
            connection.commit()
            try:
                yield got
            finally:
                connection.invalidate()  # which ends its session, and so the lock

    @contextmanager
    def emptied(self, connection: Connection) -> Iterator[None]:
        """By DELETE: a reader's snapshot would find a dropped or truncated table empty, and roles would lose it."""
        columns = inspect(connection).get_multi_columns()
        for table in metadata.sorted_tables:
            if [column["name"] for column in columns.get((None, table.name), ())] == list(table.columns.keys()):
                connection.execute(table.delete())
            else:
                table.drop(connection, checkfirst=True)
                table.create(connection)
        yield

    def note_growth(self, connection: Connection, before: int, after: int) -> None:
        """Autovacuum comes too late for the settlement after an import, which would then scan the facts."""
        doubled = after >= EVENTS_WORTH_ANALYZING and before.bit_length() != after.bit_length()
        if doubled or after - before >= 25 * EVENTS_WORTH_ANALYZING:
            connection.exec_driver_sql("SELECT refresh_statistics()")
