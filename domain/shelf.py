"""Items that are put away as they come, and taken up again an owner at a time."""

from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Shelf(Generic[T]):
    """This one is in memory. The readers bring one that moves to disk, for files of any size."""

    def __init__(self) -> None:
        self._owners: list[str] = []
        self._items: list[T] = []
        self._count = 0

    def add(self, owner: str, item: T, room: int = 1) -> None:
        """`room` is 1 for a read."""
        self._owners.append(owner)
        self._items.append(item)
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def _parts(self) -> Iterator[tuple[list[str], list[T]]]:
        if self._items:
            yield self._owners, self._items

    def parts(self) -> Iterator[list[T]]:
        """Each part has all of its owners' items, in the order in which they came."""
        return (items for _, items in self._parts())

    def by_owner(self) -> Iterator[tuple[str, list[T]]]:
        for owners, items in self._parts():
            grouped: dict[str, list[T]] = {}
            for owner, item in zip(owners, items, strict=True):
                grouped.setdefault(owner, []).append(item)
            yield from grouped.items()

    def __iter__(self) -> Iterator[T]:
        return (item for part in self.parts() for item in part)
