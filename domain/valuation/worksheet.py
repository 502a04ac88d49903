"""One period's arithmetic: quantities at rates, the facts used, and what is missing."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from domain.calendar import add_years, runs
from domain.docket import Docket
from domain.facts import Bill, RateName
from domain.money import WHOLE
from domain.notices import Notice
from domain.valuation.market import Market
from domain.workings import Quote, Working

ONE = Fraction(1)

_LineKey = tuple[tuple[Quote, ...], Fraction, int, tuple[str, ...]]  # rates, factor, share, holders


class HeldError(Exception):
    """A period needs something that is not on file. It is never valued at zero (ruling: held)."""

    def __init__(self, notices: list[Notice]) -> None:
        super().__init__(notices)
        self.notices = notices


@dataclass
class _Line:
    quantity: Decimal = Decimal(0)
    hours: list[int] = field(default_factory=list)


class Worksheet:
    def __init__(self, docket: Docket, market: Market, bill: Bill) -> None:
        self.docket = docket
        self.market = market
        self.bill = bill
        self.project = project = docket.project
        self.vintage = docket.tariff.on(project.eligible_on)  # the terms that the project came in under
        self.legacy = project.eligible_on < self.vintage.legacy_before
        self.unlocked_on = add_years(project.interconnected_on, self.vintage.lock_years)
        self.first_day = max(bill.period_start, project.interconnected_on)
        self.last_day = min(bill.period_end, docket.term_last_day)
        self.injection_kwh = Decimal(0)
        self.injected: list[int] = []  # the hours that make it
        self.refs: set[int] = set()
        self.notices: list[Notice] = []
        self._missing: dict[object, Notice] = {}
        self._lines: dict[str, dict[_LineKey, _Line]] = defaultdict(lambda: defaultdict(_Line))

    def floating(self, name: RateName, day: date, key: str = "") -> Quote | None:
        rate = self.market.rate(name, key, day)
        if rate is None:
            what = f"{name} rate for {key}" if key else f"{name} rate"
            self.lack((name, key), f"no {self.docket.tariff.utility} {what} is in effect on {day}")
            return None
        self.refs.add(rate.ref)
        return Quote(name, key, rate.value, "floating", rate.ref)

    def locked(self, name: RateName, key: str = "", day: date | None = None) -> Quote | None:
        day = day or self.project.eligible_on
        quote = self.floating(name, day, key)
        return quote._replace(basis="locked", basis_on=day) if quote else None

    def locked_for_a_time(self, name: RateName, day: date, key: str = "") -> Quote | None:
        """26.B.6.iv.b.i and v.b.iii: locked for ten years from interconnection, then floating."""
        if day < self.unlocked_on:
            return self.locked(name, key)
        quote = self.floating(name, day, key)
        return quote._replace(basis="unlocked", basis_on=self.unlocked_on) if quote else None

    def lack(self, key: object, what: str) -> None:
        period = f"{self.bill.period_start} to {self.bill.period_end}"
        notice = Notice("held", self.docket.tariff.cite("26.B.6"), f"period {period}: {what}")
        self._missing.setdefault(key, notice)

    def require_complete(self) -> None:
        if self._missing:
            raise HeldError(list(self._missing.values()))

    def add(
        self,
        component: str,
        quantity: Decimal,
        hours: Iterable[int],
        *rates: Quote | None,
        factor: Fraction = ONE,
        share: int = WHOLE,
        holders: Iterable[str] = (),
    ) -> None:
        quotes = tuple(quote for quote in rates if quote)
        if len(quotes) == len(rates):  # otherwise the period is held
            line = self._lines[component][quotes, factor, share, tuple(holders)]
            line.quantity += quantity
            line.hours += hours

    def workings(self, component: str) -> tuple[Working, ...]:
        return tuple(
            Working(line.quantity, quotes, str(factor), tuple(runs(line.hours)), share, holders)
            for (quotes, factor, share, holders), line in self._lines[component].items()
        )
