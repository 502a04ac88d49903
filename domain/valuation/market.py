"""What one utility's projects are valued against: its rates and declared hours, and NYISO's prices."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache

from domain.calendar import month_of
from domain.filings import DeclaredHours, HoursKind, Rate, RateName
from domain.series import Batch, standing_prices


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
        self._month = lru_cache(maxsize=512)(self._load_month)

    def rates(self, name: RateName, key: str) -> list[Rate]:
        """Oldest first. A blank key serves every key that has no rows of its own."""
        return self._rates.get((name, key)) or self._rates.get((name, ""), [])

    def has(self, name: RateName, key: str) -> bool:
        return bool(self._rates.get((name, key)))

    def rate(self, name: RateName, key: str, day: date) -> Rate | None:
        rates = self.rates(name, key)
        count = bisect_right(rates, day, key=lambda rate: rate.effective_on)
        return rates[count - 1] if count else None

    def declared(self, kind: HoursKind, area: str | None, first: date, last: date) -> list[DeclaredHours]:
        """Those that start between the two days. A blank area serves every area."""
        return [
            hours
            for hours in self._declared
            if hours.kind == kind and first <= hours.day <= last and hours.area in ("", area)
        ]

    def prices(self, zone: str, day: date) -> dict[int, tuple[Decimal, int]]:
        """By hour, the LBMP and the ref of its batch, for the month that holds `day`."""
        return self._month(zone, month_of(day))

    def _load_month(self, zone: str, month: date) -> dict[int, tuple[Decimal, int]]:
        prices = standing_prices(self._fetch_prices(zone, month))
        return {price.start // 60: (price.lbmp, ref) for price, ref in prices.items()}
