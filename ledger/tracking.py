"""How long work tells its caller how far it has come."""

import time
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

from ledger.storage.backend import POLL_MILLISECONDS

T = TypeVar("T")


class Track(Protocol):
    def __call__(self, items: Iterable[T], what: str, total: int) -> Iterable[T]: ...


def untracked(items: Iterable[T], what: str, total: int) -> Iterable[T]:
    return items


def giving_way(groups: Iterable[T]) -> Iterator[T]:
    """Twice a second, leave the write lock free for long enough that a waiting writer gets it."""
    paused = time.monotonic()
    for group in groups:
        if time.monotonic() - paused > 0.5:
            time.sleep(POLL_MILLISECONDS / 1000)
            paused = time.monotonic()
        yield group
