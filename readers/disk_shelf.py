"""A shelf that moves to a temporary file as it fills, so that an import's memory does not grow with its files."""

import pickle
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, TypeVar
from zlib import crc32

from domain.shelf import Shelf
from domain.submission import RefusedError
from readers import limits
from readers.columns import packed, unpacked

T = TypeVar("T")

IN_MEMORY = 200_000  # in the room that one read takes
BUCKETS = 128


class DiskShelf(Shelf[T]):
    def __init__(self) -> None:
        super().__init__()
        self._file: IO[bytes] | None = None
        self._weights: list[int] = []
        self._weight = 0
        self._runs: dict[int, list[int]] = defaultdict(list)  # where each bucket's runs lie in the file
        self._sizes: dict[int, int] = defaultdict(int)

    def add(self, owner: str, item: T, room: int = 1) -> None:
        self._owners.append(owner)
        self._items.append(item)
        self._count += 1
        self._weights.append(room)
        self._weight += room
        if self._weight >= IN_MEMORY:
            self._spill()

    def _spill(self) -> None:
        bucket_of = {owner: crc32(owner.encode("utf-8", "replace")) % BUCKETS for owner in set(self._owners)}
        buckets: dict[int, list[int]] = defaultdict(list)
        for place, owner in enumerate(self._owners):
            buckets[bucket_of[owner]].append(place)
        for bucket, places in buckets.items():
            self._sizes[bucket] += sum(map(self._weights.__getitem__, places))
            if self._sizes[bucket] > limits.MAX_OWNER_ROWS:
                most = f"more than {limits.MAX_OWNER_ROWS:,} rows"
                raise RefusedError(f"one account, project or zone has {most}; import them in several parts")
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            for bucket, places in buckets.items():
                self._runs[bucket].append(self._file.seek(0, 2))
                owners, items = (list(map(own.__getitem__, places)) for own in (self._owners, self._items))
                pickle.dump((owners, packed(items)), self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise RefusedError(f"a large import needs room in the temporary folder: {error.strerror}") from error
        self._owners, self._items, self._weights, self._weight = [], [], [], 0

    def _parts(self) -> Iterator[tuple[list[str], list[T]]]:
        if self._file is None:
            yield from super()._parts()
            return
        self._spill()
        owners: list[str] = []
        items: list[T] = []
        buckets, weight = sorted(self._runs), 0
        for bucket in buckets:
            for place in self._runs[bucket]:
                self._file.seek(place)
                named, run = pickle.load(self._file)  # noqa: S301 (our own file, which has no name)
                owners += named
                items += unpacked(*run)
            weight += self._sizes[bucket]
            if 4 * weight >= IN_MEMORY or bucket == buckets[-1]:
                yield owners, items
                owners, items, weight = [], [], 0
