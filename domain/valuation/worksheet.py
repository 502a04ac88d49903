"""One period's arithmetic: quantities at rates, the facts used, and what is missing."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import cast

from domain.bills import Bill
from domain.calendar import Runs, add_years
from domain.docket import Docket
from domain.filings import RateName
from domain.money import WHOLE, exact_sum
from domain.notices import Notice
from domain.programs.component_elections import Stretch, in_force
from domain.reckoning import Step
from domain.valuation.market import Market
from domain.workings import Quote, Working

ONE = Fraction(1)

# 26.B.7.v.d: the rates that a hybrid's consumption is netted for.
_NETTED = frozenset({"capacity_1", "legacy_capacity_1", "environmental", "h_value", "mtc"})
_NETTED_IN_A_WINDOW = frozenset({"capacity_2", "legacy_capacity_2"})


class HeldError(Exception):
    """A period needs something that is not on file. It is never valued at zero (ruling: held)."""

    def __init__(self, project: str, notices: list[Notice]) -> None:
        super().__init__(notices)
        self.project = project
        self.notices = notices


def extend(earlier: Runs, later: Runs) -> None:
    if earlier and later and sum(earlier[-1]) == later[0][0]:
        first, count = earlier.pop()
        later = [(first, count + later[0][1]), *later[1:]]
    earlier += later


class Worksheet:
    def __init__(self, docket: Docket, market: Market, bill: Bill) -> None:
        self.docket = docket
        self.market = market
        self.bill = bill
        self.project = project = docket.project
        self.eligible_on = docket.eligible_on
        self.vintage = docket.tariff.on(self.eligible_on)  # the terms that the project came in under
        self.newer = in_force(docket, "new_components", bill.period_start)  # 26.B.4.b
        self.legacy = self.eligible_on < self.vintage.legacy_before and not self.newer
        self.unlocked_on = add_years(project.interconnected_on, self.vintage.lock_years)
        self.first_day = max(bill.period_start, project.interconnected_on)
        self.last_day = min(bill.period_end, docket.term_last_day)
        self.injection_kwh = Decimal(0)
        self.injected: Runs = []  # the hours that make it
        self.consumption_kwh = Decimal(0)  # of the other hours
        self.hours_read = 0
        self.storage_kwh = Decimal(0)  # comes off a hybrid's injection
        self.quotes: dict[Quote, None] = {}  # the rates used outside the components
        self.reckonings: dict[str, tuple[Step, ...]] = {}
        self.refs: set[int] = set()
        self.notices: list[Notice] = []
        self._missing: dict[object, Notice] = {}
        self._lines: dict[str, list[Working]] = {}  # by component

    def within(self, stretches: Iterable[Stretch], day: date) -> bool:
        for stretch in stretches:
            if stretch.first <= day <= stretch.last:
                self.refs.add(stretch.ref)
                return True
        return False

    def quote(self, quote: Quote) -> Quote:
        self.quotes[quote] = None
        self.refs.add(quote.ref)
        return quote

    def needed(self, name: RateName, key: str, day: date | None = None) -> Quote:
        """A rate that settlement cannot go on without. By default, that of the period's last day."""
        if quote := self.floating(name, day or self.bill.period_end, key):
            return quote if day else self.quote(quote)
        raise HeldError(self.project.project, list(self._missing.values()))

    def by_class(self, name: RateName, service_class: str, tou: str) -> Quote:
        """A service class's rate serves each of its time-of-use periods that has none of its own."""
        own = f"{service_class}:{tou}"
        return self.needed(name, own if tou and (name == "tou_factor" or self.market.has(name, own)) else service_class)

    def floating(self, name: RateName, day: date, key: str = "") -> Quote | None:
        rate = self.market.rate(name, key, day)
        if rate is None:
            what = f"{name} rate for {key}" if key else f"{name} rate"
            self.lack((name, key), f"no {self.docket.tariff.utility} {what} is in effect on {day}")
            return None
        self.refs.add(rate.ref)
        return Quote(name, key, rate.value, "floating", rate.ref)

    def locked(self, name: RateName, key: str = "", day: date | None = None) -> Quote | None:
        day = day or self.eligible_on
        quote = self.floating(name, day, key)
        return Quote(name, key, quote.value, "locked", quote.ref, day) if quote else None

    def locked_for_a_time(self, name: RateName, day: date, key: str = "") -> Quote | None:
        """26.B.6.iv.b.i and v.b.iii: locked for ten years from interconnection, then floating."""
        if day < self.unlocked_on:
            return self.locked(name, key, self.newer.day if self.newer else None)
        quote = self.floating(name, day, key)
        return quote._replace(basis="unlocked", basis_on=self.unlocked_on) if quote else None

    def lack(self, key: object, what: str, rule: str = "") -> None:
        period = f"{self.bill.period_start} to {self.bill.period_end}"
        stack = self.docket.compensation_for(self.bill.period_start) == "value_stack"
        notice = Notice(
            "held", self.docket.tariff.cite(rule or ("26.B.6" if stack else "13.D.1.A.3")), f"period {period}: {what}"
        )
        self._missing.setdefault(key, notice)

    def require_complete(self) -> None:
        if self._missing:
            raise HeldError(self.project.project, list(self._missing.values()))

    def add(
        self,
        component: str,
        quantity: Decimal,
        hours: Runs,
        *rates: Quote | None,
        factor: Fraction = ONE,
        share: int = WHOLE,
        holders: Iterable[str] = (),
    ) -> None:
        if None in rates:  # the period is held
            return
        lines = self._lines.setdefault(component, [])
        added = Working(quantity, cast("tuple[Quote, ...]", rates), str(factor), tuple(hours), share, tuple(holders))
        for place, line in enumerate(lines):
            if (line.rates, line.factor, line.share, line.holders) == (added.rates, added.factor, share, added.holders):
                extend(joined := list(line.hours), hours)
                lines[place] = line._replace(quantity=line.quantity + quantity, hours=tuple(joined))
                return
        lines.append(added)

    def netted(self, rate: RateName) -> tuple[Decimal, Decimal] | None:
        if not self.storage_kwh or rate not in _NETTED | _NETTED_IN_A_WINDOW:
            return None
        in_window = exact_sum(line.quantity for line in self._lines.get("capacity", ()) if line.rates[0].rate == rate)
        return self.storage_kwh, self.injection_kwh if rate in _NETTED else in_window

    def workings(self, component: str) -> tuple[Working, ...]:
        lines = self._lines.get(component, ())
        return tuple([w._replace(netted=self.netted(w.rates[0].rate)) for w in lines] if self.storage_kwh else lines)
