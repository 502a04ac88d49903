"""Spreading work over workers. They only read, and the caller takes their results in order.

So a worker that dies has recorded nothing, and the outcome does not depend on how many there are.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from functools import cache
from importlib.metadata import version
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeVar
from uuid import uuid4

from sqlalchemy import Connection

from domain.submission import RefusedError
from ledger.database import Database
from ledger.store import head_of, state_at

P = TypeVar("P")
R = TypeVar("R")
Task = Callable[[Connection, P], R]  # a worker keeps its copy from one part to the next, so it may cache
Reading = Callable[[], AbstractContextManager[Connection]]

ATTEMPTS = 3  # at one part, which may be what kills its workers
PART_SECONDS = 3_600  # a worker that has not answered by then is given up


class WorkLostError(Exception):
    """A part will never come back."""


class Pool(Protocol):
    size: int

    def submit(self, call: Callable[..., Any], *arguments: Any) -> Any: ...

    def result(self, future: Any) -> Any:
        """Raises WorkLostError, after which the pool takes work again."""


class _Order(NamedTuple):
    run: str
    release: str
    location: str
    head: tuple[int, str]  # the last event's position and hash
    task: Task[Any, Any]


class _Bench(threading.local):
    order: _Order | None = None


_bench = _Bench()


@cache
def _release() -> str:
    return version("hostbank")


@cache
def _database(location: str) -> Database:
    database = Database(location)
    database.check()
    database.trusted = True
    return database


def _mark(connection: Connection, position: int) -> tuple[int, str]:
    return position, repr(state_at(connection, position))[:100]


def _work(order: _Order, part: Any) -> Any:
    if order.release != _release():
        raise RefusedError(f"a worker runs Hostbank {_release()}, and this is {order.release}")
    if _bench.order is None or _bench.order.run != order.run:
        _bench.order = order
    database = _database(order.location)
    with closing(database), database.reading() as connection:  # an idle worker keeps no ledger open
        if _mark(connection, order.head[0]) != order.head:
            raise RefusedError(f"a worker finds another ledger at {database.name}, or an older copy")
        return _bench.order.task(connection, part)


class Crew:
    """Without a pool, the work is done in this process."""

    def __init__(self, pool: Pool | None = None, database: Database | None = None) -> None:
        self._pool, self._database = pool, database
        self.size = pool.size if pool else 1

    def map(self, task: Task[P, R], parts: Iterable[P], here: Reading) -> Iterator[R]:
        """`here` is how this process reads the ledger."""
        if self._pool is None or self._database is None:
            for part in parts:
                with here() as connection:
                    result = task(connection, part)
                yield result
            return
        with self._database.reading() as connection:
            head = _mark(connection, head_of(connection))
        yield from _spread(self._pool, _Order(uuid4().hex, _release(), self._database.location, head, task), parts)


ALONE = Crew()


def _spread(pool: Pool, order: _Order, parts: Iterable[Any]) -> Iterator[Any]:
    """Only a few parts are under way, so that results do not pile up ahead of the caller."""
    rest, losses = iter(parts), 0
    under_way = deque((part, pool.submit(_work, order, part)) for part in islice(rest, 2 * pool.size))
    while under_way:
        try:
            result = pool.result(under_way[0][1])
        except WorkLostError as error:
            if (losses := losses + 1) == ATTEMPTS:
                raise RefusedError(f"{error}, {ATTEMPTS} times over. What was finished stands: run it again") from error
            under_way = deque((part, pool.submit(_work, order, part)) for part, _ in under_way)
            continue
        under_way.popleft()
        under_way.extend((part, pool.submit(_work, order, part)) for part in islice(rest, 1))
        losses = 0
        yield result
