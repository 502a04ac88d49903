"""Finding, creating and opening a ledger's database."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from domain.submission import RefusedError, UnavailableError
from ledger.storage.backend import Backend
from ledger.storage.sqlite import Sqlite

# Of ledgers and archives. It rises with any new table, event or field, so that an older version refuses them.
FORMAT = 1
SCHEMA_REVISION = f"{FORMAT:04}"  # Alembic's head. Knowing it here spares most commands the import of Alembic.


def other_format(found: str) -> str:
    if found.isdecimal() and len(found) < 10 and int(found) > FORMAT:
        return f"is in format {int(found)}, and this version reads up to format {FORMAT}: install a newer Hostbank"
    return f"names the format {found!r}, which no version of Hostbank has written"


def _backend(location: str) -> Backend:
    if "://" in location:
        try:
            url = make_url(location)
        except (ArgumentError, ValueError):
            raise RefusedError("--db is neither a path nor a database URL") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            if "@" in (url.host or ""):  # the rest of the password would be shown as the host
                raise RefusedError("--db: write an @ in a password as %40")
            try:
                from ledger.storage.postgres import Postgres
            except ImportError:
                raise RefusedError("PostgreSQL needs the extra `postgres`: pip install '.[postgres]'") from None
            return Postgres(url)
        if url.get_backend_name() != "sqlite":
            raise RefusedError(f"--db: a ledger is kept in SQLite or PostgreSQL, not {url.get_backend_name()}")
        location = url.database or ""
    if re.search(r"\b(password|dbname) *=", location):
        raise RefusedError("--db: name a PostgreSQL database by a URL, as in postgresql://HOST/NAME")
    if location in ("", ":memory:"):
        raise RefusedError("--db needs the path of a file")
    return Sqlite(Path(location).expanduser())


class Database:
    """A ledger's place: a path, or an SQLite or PostgreSQL URL. Nothing is created until `create`."""

    def __init__(self, location: str) -> None:
        self.backend = backend = _backend(location)
        self.name, self.location, self.engine = backend.name, backend.location, backend.engine
        self.trusted = False  # a server checks the schema when it starts, and not for every request

    def close(self) -> None:
        self.engine.dispose()

    def exists(self) -> bool:
        with self.explained():
            return bool(self.backend.tables())

    def create(self, fill: Callable[["Database"], None] | None = None) -> bool:
        """Returns False if there is one already."""

        def filled(location: str) -> None:
            if fill:
                with closing(Database(location)) as database:
                    fill(database)

        with self.explained():
            return not self.backend.tables() and self.backend.create(filled)

    def check(self, again: bool = False) -> None:
        """Refuse what is not a ledger of this version."""
        if self.trusted and not again:
            return
        with self.explained():
            tables = self.backend.tables()
        if not tables:
            raise RefusedError(f"there is no ledger at {self.name}: `hostbank import` creates one, and --db names it")
        if not {"events", "alembic_version"} <= tables:
            raise RefusedError(f"{self.name} is a database, but not a Hostbank ledger")
        with self.explained(), self.engine.connect() as connection:
            revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if revision != SCHEMA_REVISION:
            raise RefusedError(f"{self.name} {other_format(str(revision))}")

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
        except BrokenPipeError:
            raise
        except DBAPIError as error:
            raise UnavailableError(self.name, self.backend.cause_of(error)) from error
        except OSError as error:
            raise UnavailableError(self.name, str(error.strerror)) from error
