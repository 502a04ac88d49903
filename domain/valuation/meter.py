"""A host's injection, hour by hour (rulings: hourly-netting, actual-reads)."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import Literal, NamedTuple

from domain.calendar import day_of, month_of
from domain.series import Batch, standing_reads

ZERO = Decimal(0)


class Hour(NamedTuple):
    injection_kwh: Decimal
    fault: Literal["missing_reads", "estimated_reads"] | None
    refs: frozenset[int]


UNREAD = Hour(ZERO, "missing_reads", frozenset())


class Meter:
    def __init__(self, fetch_reads: Callable[[date], Iterable[Batch]]) -> None:
        self._fetch_reads = fetch_reads
        self._month = lru_cache(maxsize=8)(self._load_month)

    def hour(self, hour: int) -> Hour:
        return self.hours(day_of(hour)).get(hour, UNREAD)

    def hours(self, day: date) -> dict[int, Hour]:
        """The hours that have any read, for the month that holds `day`."""
        return self._month(month_of(day))

    def _load_month(self, month: date) -> dict[int, Hour]:
        hours = {}
        reads = standing_reads(self._fetch_reads(month)).items()
        for hour, group in groupby(reads, key=lambda item: item[0].start // 60):
            net_kwh, minutes, estimated, refs = ZERO, 0, False, set()
            for read, ref in group:
                if read.end <= 60 * (hour + 1):  # one that runs on cannot be netted within the hour
                    net_kwh += read.received_kwh - read.delivered_kwh
                    minutes += read.minutes
                    estimated |= read.estimated
                    refs.add(ref)
            if minutes < 60:
                hours[hour] = UNREAD
            elif estimated:
                hours[hour] = Hour(ZERO, "estimated_reads", frozenset(refs))
            else:
                hours[hour] = Hour(max(ZERO, net_kwh), None, frozenset(refs))
        return hours
