"""What a database must do for a ledger, and how long anyone waits for its write lock."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Protocol

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError, OperationalError

BUSY_SECONDS = 60
POLL_MILLISECONDS = 8  # how often a waiting writer asks SQLite for the lock
REBUILD = "`hostbank rebuild` restores the projections"

_PASSING = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_BUSY", "SQLITE_CANTOPEN")
_patience: ContextVar[float] = ContextVar("patience")


@contextmanager
def waiting_up_to(seconds: float) -> Iterator[None]:
    """For the write lock, in place of BUSY_SECONDS."""
    before = _patience.set(seconds)
    try:
        yield
    finally:
        _patience.reset(before)


def patience() -> float:
    return _patience.get(BUSY_SECONDS)


def still_busy() -> str:
    return f"another process has been writing to it for {BUSY_SECONDS} seconds; try again"


def is_passing(error: Exception) -> bool:
    """A lost server, a time-out or a full disk, as against damage to the ledger."""
    if not isinstance(error, OperationalError):
        return False
    code = getattr(error.orig, "sqlite_errorname", "")
    return not isinstance(error.orig, sqlite3.Error) or code.startswith(_PASSING)


class Backend(Protocol):
    """A transaction with the execution option `writes` holds the one write lock. Any other reads a snapshot."""

    name: str  # for messages, so without a password
    location: str  # for another process
    engine: Engine

    def tables(self) -> set[str]:
        """None at all where a ledger may be created."""

    def create(self, fill: Callable[[str], None]) -> bool:
        """`fill` gets the location of the new ledger. Returns False if another process made one first."""

    def cause_of(self, error: DBAPIError) -> str: ...

    def alone(self, task: str) -> AbstractContextManager[bool]:
        """Whether this process got a lock that ends with it. It does not wait."""

    def emptied(self, connection: Connection) -> AbstractContextManager[None]:
        """Empty projection tables to fill. Readers see the old rows until the transaction commits."""

    def note_growth(self, connection: Connection, before: int, after: int) -> None:
        """The transaction has taken the log from one position to another."""
