"""A period's value: each component, its rates and why those, and its days and hours."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import groupby
from typing import NamedTuple

from domain.calendar import day_of, month_of, time_text
from domain.decisions import PeriodSettled
from domain.facts import Fact, ProjectProfile
from domain.filings import DeclaredHours
from domain.money import EXACT, WHOLE, exact_sum, percent_text
from domain.requests import Request
from domain.series import MeterRead, PricesPublished, standing_prices, standing_reads
from domain.words import counted
from domain.workings import Component, Quote, Working
from ledger.explain.tree import Basis, Citation, Detail, Node, rounded
from ledger.explain.vantage import Vantage
from projections.tables import facts
from projections.wording import KINDS, number_text

# The rates that go by the kW, each with the declared hours that set the kW.
_BY_THE_KW = {
    "capacity_3": "nyca_peak",
    "legacy_drv": "utility_peak",
    "legacy_lsrv": "utility_peak",
    "lsrv": "lsrv_call",
}
_DECLARED = {
    "nyca_peak": "Last year's NYCA peak hour sets the kW",
    "utility_peak": "The mean of last year's utility peak hours sets the kW",
    "lsrv_call": "An LSRV call pays on its lowest hour",
}
_WINDOWS = {"drv": "drv_window", "capacity_2": "capacity_2_window", "legacy_capacity_2": "legacy_capacity_2_window"}
_ELECTED = {
    "wholesale": "Days under the Wholesale Value Stack earn no energy or capacity",
    "csrp": "Days under CSRP earn no DRV or LSRV",
    "dlm": "Days under Term- or Auto-DLM earn no DRV or LSRV",
    "new_components": "Capacity, DRV and LSRV are those of newer projects",
    "import_netting": "Its storage is under import netting",
    "value_stack": "It has moved from net metering to the Value Stack",
}
_EARNED_NOTHING = {
    "missing_reads": "had no complete read",
    "estimated_reads": "had only an estimate",
    "missing_peak_read": "of last year's peak had no actual read",
}


class _Hour(NamedTuple):
    hour: int
    received_kwh: Decimal
    delivered_kwh: Decimal
    lbmp: Decimal | None  # for energy alone
    reads: list[tuple[int, int]]  # (event, row)
    prices: list[tuple[int, int]]

    @property
    def kwh(self) -> Decimal:
        return max(Decimal(0), EXACT.subtract(self.received_kwh, self.delivered_kwh))  # ruling: hourly-netting

    @property
    def quantity(self) -> Decimal:
        return self.kwh if self.lbmp is None else EXACT.multiply(self.kwh, self.lbmp)


class PeriodValue:
    def __init__(self, at: Vantage, position: int, period: PeriodSettled) -> None:
        self._at = at
        self._period = period
        self._view = view = at.facts_for(position)
        self._project = project = at.fact(period.refs[1], ProjectProfile)
        self._reads = cache(lambda month: standing_reads(view.batches(MeterRead.noun, period.account, month)))
        self._prices = cache(lambda month: standing_prices(view.batches(PricesPublished.noun, project.zone, month)))

    @cached_property
    def used(self) -> list[Fact]:
        """The requests and declared hours that the period rests on."""
        nouns = (Request.noun, DeclaredHours.noun)
        return list(self._view.where(facts.c.position.in_(self._period.refs), facts.c.noun.concat("").in_(nouns)))

    def generation(self) -> list[Basis]:
        """What the project injected, and the hours that earned nothing."""
        period = self._period
        text = f"The host's bill for {period.period_start} to {period.period_end}"
        found = [self._at.basis(f"{text}: {number_text(period.injection_kwh)} kWh injected", period.refs[0])]
        for kind, what in _EARNED_NOTHING.items():
            if runs := [notice for notice in period.notices if notice.kind == kind]:
                hours = counted(sum(run.hours for run in runs), "hour")
                first = time_text(60 * (runs[0].first_hour or 0))
                found.append(Basis(f"{hours} {what} and earned nothing, the first at {first} (ruling actual-reads)"))
        for request in self.used:
            if isinstance(request, Request) and request.request in _ELECTED:
                found.append(self._at.basis(f"{_ELECTED[request.request]}, as elected on {request.day}", request.ref))
        return found

    def component(self, component: Component, roundings: int = 1) -> Node:
        def parts() -> list[Node]:
            nodes = (self.working(component, working, working.share) for working in component.workings)
            return rounded(component.cents, nodes, roundings)

        return Node(KINDS[component.name], component.cents, rule=component.rule, parts=parts, opens_at=Detail.rates)

    def working(self, component: Component, working: Working, share: int) -> Node:
        """`share` of one quantity at its rates."""
        hours = [hour for first, count in working.hours for hour in range(first, first + count)]
        first, last = day_of(min(hours)), day_of(max(hours))
        read = [self._hour(hour, priced=component.name == "energy") for hour in hours]
        basis = [*map(self._rate, working.rates), *self._conditions(component, working, first)]
        if share == working.share < WHOLE and component.name == "drv":
            basis.append(Basis(f"Only the {percent_text(share)} that earns no MTC earns it (Rule {component.rule}.b)"))
        if working.netted:
            consumed, injected = map(number_text, working.netted)
            text = f"As a hybrid facility, it earns this on {injected} kWh less the {consumed} kWh that it consumed"
            basis.append(self._at.basis(f"{text} (ruling hybrid)", self._period.refs[1]))
        label = f"{counted(len(hours), 'hour')}, {first}" + (f" to {last}" if last > first else "")
        node = self._span(label, component, working, read)
        whole = replace(
            node,
            # As recorded, so that the hours are checked against it.
            amount=100 * Fraction(working.quantity) * working.unit_dollars,
            basis=[*basis, *node.basis],
            parts=partial(self._days, component, working, read),
            opens_at=Detail.days,
        )
        return whole.times(Fraction(share, WHOLE), percent_text(share))

    def _days(self, component: Component, working: Working, read: Sequence[_Hour]) -> Iterator[Node]:
        def hours(same: Sequence[_Hour]) -> Iterator[Node]:
            return (self._span(time_text(60 * hour.hour), component, working, [hour]) for hour in same)

        for day, group in groupby(read, key=lambda hour: day_of(hour.hour)):
            same = list(group)
            node = self._span(str(day), component, working, same)
            yield replace(node, parts=partial(hours, same), opens_at=Detail.hours)

    def _hour(self, hour: int, priced: bool) -> _Hour:
        month, minutes = month_of(day_of(hour)), (60 * hour, 60 * hour + 60)
        reads = self._reads(month).overlapping(*minutes)
        if any(read.estimated for read, _ in reads) or sum(read.minutes for read, _ in reads) != 60:
            reads = []  # a peak hour without an actual read counts as zero
        prices = self._prices(month).overlapping(*minutes) if priced else []
        return _Hour(
            hour,
            exact_sum(read.received_kwh for read, _ in reads),
            exact_sum(read.delivered_kwh for read, _ in reads),
            prices[0][0].lbmp if prices else None,
            [(ref, read.row) for read, ref in reads],
            [(ref, price.row) for price, ref in prices],
        )

    def _span(self, label: str, component: Component, working: Working, hours: Sequence[_Hour]) -> Node:
        kwh, quantity = (exact_sum(getattr(hour, name) for hour in hours) for name in ("kwh", "quantity"))
        terms = [f"{number_text(kwh)} {'kW' if working.rates[0].rate in _BY_THE_KW else 'kWh'}"]
        if component.name == "energy":
            terms.append(f"${hours[0].lbmp}/MWh" if len(hours) == 1 else "each hour's price")
        terms += [("{} for losses" if q.rate == "loss_factor" else "${}").format(f"{q.value:f}") for q in working.rates]
        if component.name != "energy" and working.factor != "1":
            terms.append(working.factor.replace("/", " ÷ ").removeprefix("1 "))
        if working.netted:
            consumed, injected = working.netted
            terms.append(
                f"{number_text(max(Decimal(0), EXACT.subtract(injected, consumed)))} ÷ {number_text(injected)}"
            )
        text = f"Reads of meter {self._period.account}"
        if len(hours) == 1 and hours[0].delivered_kwh:
            text += f" ({hours[0].received_kwh:f} kWh received less {hours[0].delivered_kwh:f} delivered)"
        if component.name == "energy":
            text += f", and {self._project.zone} prices"
        rows = [row for hour in hours for row in hour.reads] + [row for hour in hours for row in hour.prices]
        basis = [Basis(text, self._sources(rows))]
        arithmetic = " × ".join(terms).replace("× ÷", "÷")
        return Node(label, 100 * Fraction(quantity) * working.unit_dollars, arithmetic, component.rule, basis)

    def _sources(self, rows: Sequence[tuple[int, int]]) -> tuple[Citation, ...]:
        by_event = defaultdict(list)
        for ref, row in rows:
            by_event[ref].append(row)
        return tuple(self._at.cite(ref, numbers) for ref, numbers in by_event.items())

    def _rate(self, quote: Quote) -> Basis:
        if quote.basis == "locked":
            eligible = quote.basis_on == self._project.eligible_on
            elected = any(isinstance(fact, Request) and fact.day == quote.basis_on for fact in self.used)
            when = "the project became eligible" if eligible else "the host elected it" if elected else "it began"
            why = f"locked on {quote.basis_on}, when {when}"
        else:
            why = "floating, so the one in effect for these hours"
            why += f" (its lock ran out on {quote.basis_on})" if quote.basis == "unlocked" else ""
        return self._at.rate(quote.ref, f": {why}")

    def _conditions(self, component: Component, working: Working, first: date) -> Iterator[Basis]:
        """Why these hours, and why this capacity alternative."""
        rate = working.rates[0].rate
        if component.name == "capacity":
            yield self._alternative(int(rate[-1]))
        if term := _WINDOWS.get(rate):
            terms = self._view.tariff_of(self._period.project).on(first)
            yield Basis(f"Only the hours of the window count: {getattr(terms, term)}")
        for hours in self.used:
            if isinstance(hours, DeclaredHours) and hours.kind == _BY_THE_KW.get(rate):
                span = f"{counted(hours.hours, 'hour')} from {time_text(60 * hours.span.start)}"
                yield self._at.basis(f"{_DECLARED[hours.kind]}: {span}", hours.ref)

    def _alternative(self, number: int) -> Basis:
        for request in self.used:
            if isinstance(request, Request) and request.request == "capacity_alternative" and request.value == number:
                return self._at.basis(f"Alternative {number}, elected on {request.received_on}", request.ref)
        return self._at.basis(f"Alternative {number}, the project's from the start", self._period.refs[1])
