"""Meter reads and prices. They are recorded in batches, one for each owner, local month and file."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

from domain.calendar import day_of, month_of
from domain.facts import AccountFact, Fact, Zone

DAY_MINUTES = 25 * 60  # the longest day
MAX_INTERVAL_MINUTES = 400 * 24 * 60  # the longest billing period
LONG = " long"
Channel = Literal["delivered", "received"]


class Interval(NamedTuple):
    start: int  # minutes since the epoch
    minutes: int
    delivered_kwh: Decimal
    received_kwh: Decimal
    estimated: bool
    row: int  # in the source file

    @property
    def end(self) -> int:
        return self.start + self.minutes


class Price(NamedTuple):
    start: int  # minutes since the epoch
    lbmp: Decimal  # $/MWh
    row: int

    @property
    def end(self) -> int:
        return self.start + 60


class Timed(Protocol):
    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...


T = TypeVar("T", bound=Timed)


def month_at(minute: int) -> date:
    return month_of(day_of(minute // 60))


class Batch(Fact):
    """Batches never replace each other whole: a later item displaces just the items that it overlaps."""

    @property
    def start(self) -> int:
        raise NotImplementedError

    @property
    def day(self) -> date:
        return day_of(self.start // 60)

    @property
    def identity(self) -> str:
        return f"{self.day:%Y-%m}"


class ZoneFact(Fact):
    aggregate = "zone"

    zone: Zone

    @property
    def owner(self) -> str:
        return self.zone


class MeterRead(AccountFact, Batch):
    stored_as = "account.meter_read.v1"
    noun = "reads"

    intervals: tuple[Interval, ...]  # in time order
    lacks: Channel | None = None  # counts as 0, until a file brings it

    @property
    def start(self) -> int:
        return self.intervals[0].start

    @property
    def identity(self) -> str:
        """Marked if a read may reach far into later months, so that it can be found from there."""
        return super().identity + LONG * any(read.minutes > DAY_MINUTES for read in self.intervals)


class PricesPublished(ZoneFact, Batch):
    stored_as = "zone.prices_published.v1"
    noun = "prices"

    prices: tuple[Price, ...]  # in time order

    @property
    def start(self) -> int:
        return self.prices[0].start


class Erasure(Batch):
    """Voids the month's earlier items that start from `first` to `last`."""

    first: int
    last: int

    @property
    def start(self) -> int:
        return self.first


class ReadsVoided(AccountFact, Erasure):
    stored_as = "account.reads_voided.v1"
    noun = "reads"


class PricesVoided(ZoneFact, Erasure):
    stored_as = "zone.prices_voided.v1"
    noun = "prices"


class Timeline(Generic[T]):
    """Items that do not overlap, each with the `ref` of the batch that it came in."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._items: dict[int, tuple[T, int]] = {}

    def items(self) -> list[tuple[T, int]]:
        return [self._items[start] for start in self._starts]

    def overlapping(self, start: int, end: int) -> list[tuple[T, int]]:
        first = bisect_left(self._starts, start)
        if first and self._items[self._starts[first - 1]][0].end > start:
            first -= 1
        return [self._items[at] for at in self._starts[first : bisect_left(self._starts, end)]]

    def put(self, item: T, ref: int) -> None:
        if self._starts and item.start < self._items[self._starts[-1]][0].end:
            for displaced, _ in self.overlapping(item.start, item.end):
                self.erase(displaced.start, displaced.start)
        insort(self._starts, item.start)
        self._items[item.start] = (item, ref)

    def erase(self, first: int, last: int) -> None:
        doomed = slice(bisect_left(self._starts, first), bisect_left(self._starts, last + 1))
        for start in self._starts[doomed]:
            del self._items[start]
        del self._starts[doomed]


def _fold(batches: Iterable[tuple[Batch, Iterable[T]]]) -> Timeline[T]:
    timeline: Timeline[T] = Timeline()
    for batch, items in batches:
        if isinstance(batch, Erasure):
            timeline.erase(batch.first, batch.last)
        for item in items:
            timeline.put(item, batch.ref)
    return timeline


def standing_reads(batches: Iterable[Batch]) -> Timeline[Interval]:
    """What one meter's batches, in recorded order, leave standing."""
    return _fold((batch, batch.intervals if isinstance(batch, MeterRead) else ()) for batch in batches)


def standing_prices(batches: Iterable[Batch]) -> Timeline[Price]:
    return _fold((batch, batch.prices if isinstance(batch, PricesPublished) else ()) for batch in batches)
