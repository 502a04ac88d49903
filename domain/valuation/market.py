"""What one utility's projects are valued against: its rates and declared hours, and NYISO's prices."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from domain.calendar import day_of, hours_of_month, month_of
from domain.filings import DeclaredHours, HoursKind, Rate, RateName
from domain.money import scaled
from domain.series import Batch, standing_prices

_EFFECTIVE = attrgetter("effective_on")
UNPRICED = -1  # as a ref. Such an hour holds its period, and is never worth 0 (ruling: held).


class Prices(NamedTuple):
    """A zone's month, as columns by hour."""

    first_hour: int
    places: int
    lbmps: list[int]  # in 10 ** -places $/MWh
    listed: list[Decimal]  # the same, as published
    refs: list[int]


class Market:
    def __init__(
        self,
        rates: Iterable[Rate],
        declared: Iterable[DeclaredHours],
        fetch_prices: Callable[[str, date], Iterable[Batch]],
    ) -> None:
        self._rates: dict[tuple[str, str], list[Rate]] = defaultdict(list)
        for rate in sorted(rates, key=lambda rate: rate.effective_on):
            self._rates[rate.rate, rate.key].append(rate)
        self._declared = sorted(declared, key=lambda hours: (hours.span.start, hours.area))
        self._fetch_prices = fetch_prices
        self._changes = sorted({rate.effective_on for own in self._rates.values() for rate in own})
        self.prices = lru_cache(maxsize=512)(self._load_month)

    def rates(self, name: RateName, key: str) -> list[Rate]:
        """Oldest first. A blank key serves every key that has no rows of its own."""
        return self._rates.get((name, key)) or self._rates.get((name, ""), [])

    def has(self, name: RateName, key: str) -> bool:
        return bool(self._rates.get((name, key)))

    def rate(self, name: RateName, key: str, day: date) -> Rate | None:
        rates = self.rates(name, key)
        count = bisect_right(rates, day, key=_EFFECTIVE)
        return rates[count - 1] if count else None

    def declared(self, kind: HoursKind, area: str | None, first: date, last: date) -> list[DeclaredHours]:
        """Those that start between the two days. A blank area serves every area."""
        return [
            hours
            for hours in self._declared
            if hours.kind == kind and first <= hours.day <= last and hours.area in ("", area)
        ]

    def changes(self, first: date, last: date) -> list[date]:
        """The days after the first, and up to the last, on which any rate takes effect."""
        return self._changes[bisect_right(self._changes, first) : bisect_right(self._changes, last)]

    def price(self, zone: str, hour: int) -> tuple[Decimal, int] | None:
        """The LBMP, and the ref of its batch."""
        month = self.prices(zone, month_of(day_of(hour)))
        at = hour - month.first_hour
        return (month.listed[at], month.refs[at]) if month.refs[at] != UNPRICED else None

    def _load_month(self, zone: str, month: date) -> Prices:
        hours = hours_of_month(month)
        lbmps, refs = [Decimal(0)] * len(hours), [UNPRICED] * len(hours)
        for price, ref in standing_prices(self._fetch_prices(zone, month)).items():
            lbmps[price.start // 60 - hours.start], refs[price.start // 60 - hours.start] = price.lbmp, ref
        return Prices(hours.start, *scaled(lbmps), lbmps, refs)
