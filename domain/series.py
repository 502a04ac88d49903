"""Meter reads and prices. They are recorded in batches, one for each owner, local month and file."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

from pydantic import Field

from domain.calendar import day_of, month_of
from domain.facts import AccountFact, Fact, Zone
from domain.money import scaled, unscaled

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


@lru_cache(maxsize=16_384)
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
    """As columns in time order. Energy is a whole number of 10 ** -places kWh, so it adds up quickly and exactly."""

    stored_as = "account.meter_read.v1"
    noun = "reads"

    runs: tuple[tuple[int, int, int], ...]  # (start, minutes, count) of reads that follow each other
    places: int = Field(ge=0, le=100)
    delivered: tuple[int, ...]
    received: tuple[int, ...]
    estimated: tuple[int, ...]  # which of them, counted from 0
    rows: tuple[int, ...]  # in the source file
    lacks: Channel | None = None  # counts as 0, until a file brings it

    @classmethod
    def of(cls, account: str, intervals: Sequence[Interval], lacks: Channel | None = None) -> "MeterRead":
        starts, lengths, delivered, received, estimated, rows = zip(*intervals, strict=True)
        runs: list[list[int]] = []
        end = length = None
        for start, minutes in zip(starts, lengths, strict=True):
            if start == end and minutes == length:
                runs[-1][2] += 1
            else:
                runs.append([start, minutes, 1])
            end, length = start + minutes, minutes
        places, energy = scaled(delivered + received)
        return cls(
            account=account,
            runs=tuple((start, minutes, count) for start, minutes, count in runs),
            places=places,
            delivered=tuple(energy[: len(rows)]),
            received=tuple(energy[len(rows) :]),
            estimated=tuple(compress(range(len(rows)), estimated)),
            rows=rows,
            lacks=lacks,
        )

    @property
    def intervals(self) -> list[Interval]:
        times = ((start + n * minutes, minutes) for start, minutes, count in self.runs for n in range(count))
        columns, estimated = zip(times, self.delivered, self.received, self.rows, strict=True), set(self.estimated)
        kwh = {count: unscaled(count, self.places) for count in {*self.delivered, *self.received}}
        return [
            Interval(*time, kwh[delivered], kwh[received], place in estimated, row)
            for place, (time, delivered, received, row) in enumerate(columns)
        ]

    @property
    def start(self) -> int:
        return self.runs[0][0]

    @property
    def end(self) -> int:
        start, minutes, count = self.runs[-1]
        return start + minutes * count

    @property
    def identity(self) -> str:
        """Marked if a read may reach far into later months, so that it can be found from there."""
        return super().identity + LONG * any(minutes > DAY_MINUTES for _, minutes, _ in self.runs)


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
        self._end = -(2**40)  # nothing ends later

    def items(self) -> list[tuple[T, int]]:
        return [self._items[start] for start in self._starts]

    def overlapping(self, start: int, end: int) -> list[tuple[T, int]]:
        first = bisect_left(self._starts, start)
        if first and self._items[self._starts[first - 1]][0].end > start:
            first -= 1
        return [self._items[at] for at in self._starts[first : bisect_left(self._starts, end)]]

    def put(self, item: T, ref: int) -> None:
        start, end = item.start, item.end
        if start < self._end:
            for displaced, _ in self.overlapping(start, end):
                self.erase(displaced.start, displaced.start)
            insort(self._starts, start)
        else:
            self._starts.append(start)
        self._items[start], self._end = (item, ref), end if end > self._end else self._end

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
