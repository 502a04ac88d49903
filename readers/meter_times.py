"""The time that each of a meter's rows covers, through the clock changes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from domain.calendar import DAY, MINUTE, minute_of
from readers.clock import instants, midnight
from readers.files import UnreadableError
from readers.table import Table

HOUR = 60 * MINUTE


class Stamped(NamedTuple):
    stamp: datetime  # with or without its offset
    end: datetime | timedelta | None  # a time of day, if it has no date
    minutes: int | None
    delivered: Decimal | None
    received: Decimal | None
    unit: str | None
    estimated: bool
    row: int


class Timed(NamedTuple):
    start: int  # minutes since the epoch
    minutes: int
    figures: Sequence[Stamped]  # one row, unless the file has too few for autumn's repeated hour
    row_minutes: int


def _wall(row: Stamped) -> datetime:
    return row.stamp.replace(tzinfo=None)


def _whole_minutes(start: datetime, end: datetime) -> int:
    """An end such as 00:59 or 00:59:59 takes in its last minute."""
    minutes = -((start - end) // MINUTE)
    return minutes + (minutes % 5 == 4)


class Series:
    """One meter's rows of one direction, in the file's order."""

    def __init__(
        self, table: Table, rows: Sequence[Stamped], zone: tzinfo, ending: bool = False, daily: bool = False
    ) -> None:
        self._table, self._zone, self._ending = table, zone, ending
        self._rows = rows[::-1] if _wall(rows[0]) > _wall(rows[-1]) else rows
        self._counts = Counter(row.stamp for row in rows if row.stamp.tzinfo is None)
        self._step = DAY if daily and len(rows) == 1 else None

    def _usual(self) -> timedelta:
        """For rows that state no length: the least time between two."""
        if self._step is None:
            stamps = sorted(
                {row.stamp.astimezone(UTC) if row.stamp.tzinfo else row.stamp.replace(tzinfo=UTC) for row in self._rows}
            )
            gaps = Counter(later - earlier for earlier, later in pairwise(stamps))
            if minutes := self._table.hints.minutes:
                self._step = minutes * MINUTE
            elif gaps and min(gaps) > 22 * HOUR and DAY in gaps:
                self._step = DAY
            elif gaps and HOUR % min(gaps) == timedelta() and gaps.most_common(1)[0][1] == gaps[min(gaps)]:
                self._step = min(gaps)
            else:
                cause = "its times are too few or too uneven to show how long a read lasts"
                raise UnreadableError(cause, self._rows[0].row, option="minutes")
        return self._step

    def _starts(self, row: Stamped) -> tuple[datetime, datetime]:
        if not self._ending:
            return instants(row.stamp, self._zone)
        length = row.minutes * MINUTE if row.minutes else self._usual()
        stamp = row.stamp + -row.stamp.second % 60 * timedelta(seconds=1)
        first, second = instants(stamp, self._zone)
        # Hours that end at 1, 2, 2, 3 name the clock at their start; 1, 1, 2, 3 are the clock's own readings.
        before = instants(stamp - length, self._zone)
        if length >= DAY or (first == second and before[0] < before[1] and self._counts[stamp - HOUR] < 2):
            return before
        return first - length, second - length

    def _minutes(self, row: Stamped, start: datetime) -> int:
        if row.minutes:
            return row.minutes
        if row.end is None:
            if (usual := self._usual()) != DAY:
                return usual // MINUTE
            clock = _wall(row) if self._ending else _wall(row) + DAY
            return (instants(clock, self._zone)[0] - start) // MINUTE if row.stamp.tzinfo is None else self._day(row)
        ends = (
            [row.end]
            if isinstance(row.end, datetime)
            else [midnight(row.stamp.date()) + row.end + n * DAY for n in (0, 1)]
        )
        for end in ends:
            lengths = [_whole_minutes(start, each) for each in instants(end, row.stamp.tzinfo or self._zone)]
            if end.tzinfo is None and (on_the_clock := _whole_minutes(_wall(row), end)) <= 120:
                lengths.append(on_the_clock)
            if lengths := [length for length in lengths if length > 0]:
                return min(lengths)
        return 0

    def _day(self, row: Stamped) -> int:
        """A day from a midnight with an offset has 23 or 25 hours where the next midnight has another."""
        return (self._with_offsets.get(_wall(row) + DAY, row.stamp + DAY) - row.stamp) // MINUTE

    @cached_property
    def _with_offsets(self) -> dict[datetime, datetime]:
        return {_wall(row): row.stamp for row in self._rows if row.stamp.tzinfo}

    def _in_spring(self, row: Stamped) -> bool:
        """Whether a row in the hour that the clocks skip is to be read."""
        if not self._counts[row.stamp + HOUR]:
            if not self._ending:
                cause = f"the clocks skip {row.stamp:%H}:00 on {row.stamp:%Y-%m-%d}, so it is read as the hour after"
                self._table.warn(cause, row.row)
            return True
        if row.delivered or row.received:
            cause = f"the clocks skip {row.stamp:%Y-%m-%d %H:%M}, so the file keeps another time, such as EST all year"
            raise UnreadableError(cause, row.row, option="time_zone")
        return False

    def timed(self) -> Iterator[Timed]:
        seen: Counter[datetime] = Counter()
        lone: dict[int, list[Timed]] = {}  # rows that autumn should have repeated, by hour
        for row in self._rows:
            first, second = self._starts(row)
            if first > second and not self._in_spring(row):
                continue
            if first.second:
                self._table.complain(row.row, "start", "it must be a whole minute")
                continue
            start = second if first < second and seen[row.stamp] % 2 else first
            minutes = self._minutes(row, start)
            timed = Timed(minute_of(start), minutes, [row], minutes)
            if first < second:
                seen[row.stamp] += 1
            clocks = instants(start.astimezone(self._zone).replace(tzinfo=None), self._zone) if first < second else None
            if clocks and clocks[0] < clocks[1] and self._counts[row.stamp] == 1 and timed.minutes <= 60:
                lone.setdefault(timed.start // 60, []).append(timed)
            else:
                yield timed
        for found in lone.values():
            yield from self._in_autumn(found)

    def _in_autumn(self, found: Sequence[Timed]) -> Iterator[Timed]:
        """A 24-row day does not say which 01:00 it has, or whether it has both in one."""
        start, rows = min(timed.start for timed in found), [timed.figures[0] for timed in found]
        later = _wall(self._rows[-1]) > max(map(_wall, rows))
        if later and sum(timed.minutes for timed in found) == 60:
            cause = f"01:00 comes twice on {rows[0].stamp:%Y-%m-%d}, and only once here, so it is read as both hours"
            self._table.warn(cause, rows[0].row)
            yield Timed(start // 60 * 60, 120, rows, found[0].minutes)
        else:
            yield from found
