"""A mapping that fetches a few keys one by one, so that a question about one account does not load every project."""

from collections.abc import Callable, ItemsView, Iterator, Mapping, ValuesView
from functools import cached_property
from typing import TypeVar

V = TypeVar("V")

SINGLE_FETCHES = 16  # more than that, and it is quicker to fetch all


class Index(Mapping[str, V]):
    def __init__(self, fetch: Callable[[str | None], dict[str, V]]) -> None:
        """`fetch` takes one key, or None for all."""
        self._fetch = fetch
        self._asked: set[str] | None = set()  # None once all are here
        self._found: dict[str, V] = {}

    @cached_property
    def _all(self) -> dict[str, V]:
        self._found, self._asked = self._fetch(None), None
        return self._found

    def _with(self, key: object) -> dict[str, V]:
        if self._asked is not None and isinstance(key, str) and key not in self._asked:
            if len(self._asked) == SINGLE_FETCHES:
                return self._all
            self._found |= self._fetch(key)
            self._asked.add(key)
        return self._found

    def __getitem__(self, key: str) -> V:
        return self._with(key)[key]

    def __contains__(self, key: object) -> bool:
        return key in self._with(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def items(self) -> ItemsView[str, V]:
        return self._all.items()

    def values(self) -> ValuesView[V]:
        return self._all.values()
