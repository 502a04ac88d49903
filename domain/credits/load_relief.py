"""Load relief's payments (NYSEG 34.I, 34.J; RG&E 31.F; rulings: relief-payments, dlm-payments)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

from domain.calendar import BEGINNING, DAY, month_end
from domain.credits.customer import Claims, Customer, Due, Stay
from domain.credits.facts import Enrolment
from domain.credits.performance import RESERVED_HOURS, Called, Factor, events_of, factor_for
from domain.credits.relief_enrolment import DLM, FIRST_MONTH, LAST_MONTH, Roll, events_in, generator_breach, season_end
from domain.facts import NET_METERING
from domain.filings import RateName
from domain.postings import Book
from domain.reckoning import Step, closed, plain, step

BUSY_EVENTS = 5  # from then on the higher reservation rate holds (34.J.2)
MONTHS = 1 + LAST_MONTH - FIRST_MONTH


def _target(stay: Stay) -> Book:
    return "paid" if stay.row.paid_by == "check" else "bank"


def _kind(stay: Stay, payment: str) -> str:
    return f"{'dlm' if stay.row.program in DLM else 'relief'}_{payment}"


def _rule(stay: Stay, rule: str) -> str:
    return "dlm-payments" if stay.row.program in DLM else rule


class _Participation:
    """One program's stays in capability periods that follow one another, so that the factor carries on."""

    def __init__(self, customer: Customer, stays: Sequence[Stay]) -> None:
        self._customer, self._stays = customer, stays
        self._events = [event for event in events_in(customer, stays) if event.day <= customer.served_until]

    def _months(self) -> Iterator[tuple[Stay, date]]:
        """Their last days, as far as the bills go."""
        last_year = max((bill.day for bill in self._customer.bills), default=BEGINNING).year
        for stay in self._stays:
            for year in range(stay.first.year, 1 + min(stay.last.year, last_year)):
                ends = (month_end(date(year, month, 1)) for month in range(FIRST_MONTH, 1 + LAST_MONTH))
                yield from ((stay, end) for end in ends if self._takes_part(stay, end))

    def _takes_part(self, stay: Stay, day: date) -> bool:
        """31.C.8 holds throughout a contract, and not just at its start."""
        customer = self._customer
        return stay.covers(day) and day <= customer.served_until and not generator_breach(customer, stay, day)

    def _factor(self, day: date) -> Factor:
        terms = self._customer.tariff.on(day)
        assumed = Factor(Fraction(terms.assumed_performance), "The factor is assumed, until an event or a test")
        return factor_for(self._events, day, terms) or assumed

    def _called_by(self, day: date) -> list[int]:
        """A ref for each event since the capability period began, even if the account started later (34.J.2)."""
        first = date(day.year, FIRST_MONTH, 1)
        rows = (row for row in self._customer.relief if row.program == "dlrp" and row.event != "test")
        return [event.refs[0] for event in events_of(rows, Decimal(1)) if first <= event.day <= day]

    def _reserved(self, stay: Stay, end: date, factor: Factor, label: str = "") -> Step:
        row = stay.row
        if row.program in DLM:
            rate, shown, refs = Fraction(row.value or 0) / MONTHS, f"${row.value:f} ÷ {MONTHS}", [row.ref]
        else:
            called = self._called_by(end)
            busy = len(called) >= BUSY_EVENTS
            filed = self._customer.rate("reservation_high" if busy else "reservation", "", end, "34.J.2")
            rate, shown, refs = Fraction(filed.value), f"${filed.value:f}", [row.ref, filed.ref, *called * busy]
        amount, arithmetic = rate * Fraction(row.kw or 0), f"{shown} × {plain(row.kw or 0)} kW × {plain(factor.value)}"
        cited = dict.fromkeys((*refs, *factor.refs))
        return step(f"{end:%B %Y}{label}", amount * factor.value, arithmetic, factor.because, cited)

    def _reservation(self, stay: Stay, end: date) -> list[Step]:
        return [self._reserved(stay, end, self._factor(end))]

    def _true_up(self, months: Sequence[tuple[Stay, date]], known_on: date) -> list[Step]:
        """34.J.5.d.ii."""
        steps = []
        for stay, end in months:
            paid, _ = closed(self._reservation(stay, end))
            steps += closed([self._reserved(stay, end, self._factor(known_on), ", at the first actual factor")])[1]
            steps.append(step(f"Less what was paid for {end:%B %Y}", Fraction(-paid, 100)))
        return steps

    def _energy(self, stay: Stay, event: Called, name: RateName, hours: slice, rule: str) -> list[Step]:
        measured = zip(event.hourly_kw[hours], event.rows[hours], strict=True)
        kwh = sum((kw for kw, row in measured if not row.paid_elsewhere), Fraction(0))  # 34.I.3
        if kwh <= 0:
            return []
        key = "voluntary" if stay.row.option == "voluntary" else stay.row.program
        rate = self._customer.rate(name, key, event.day, rule)
        arithmetic, refs = f"{plain(kwh)} kWh × ${rate.value:f}", (*event.refs, rate.ref)
        elsewhere = any(row.paid_elsewhere for row in event.rows[hours])
        because = "The relief measured" + ", without the hours that another program paid for" * elsewhere
        return [step(f"The {event.name}", kwh * Fraction(rate.value), arithmetic, because, refs)]

    def _is_paid_for_energy(self, stay: Stay, event: Called) -> bool:
        net_metered = self._customer.compensation(event.day) in NET_METERING  # 34.D.9
        return self._takes_part(stay, event.day) and event.kind != "test" and not net_metered

    def _energy_dues(self, stay: Stay, event: Called) -> Iterator[Due]:
        def due(name: RateName, hours: slice, rule: str, after: date) -> Due:
            work = partial(self._energy, stay, event, name, hours, _rule(stay, rule))
            return Due(_kind(stay, name), _rule(stay, rule), event.day, after, _target(stay), work)

        if stay.row.option == "voluntary":
            yield due("performance", slice(None), "34.I.1", season_end(event.day.year))  # 34.I.2
        else:
            yield due("performance", slice(RESERVED_HOURS), "34.J.3", month_end(event.day))
            yield due("bonus", slice(RESERVED_HOURS, None), "34.J.4", month_end(event.day))

    def dues(self) -> Iterator[Due]:
        months = [(stay, end) for stay, end in self._months() if stay.row.option != "voluntary"]
        for stay, end in months:
            work = partial(self._reservation, stay, end)
            yield Due(_kind(stay, "reservation"), _rule(stay, "34.J.2"), end, end, _target(stay), work)
        known_on = month_end(self._events[0].day) if self._events else BEGINNING
        if assumed := [(stay, end) for stay, end in months if end < known_on]:
            stay, work = assumed[-1][0], partial(self._true_up, assumed, known_on)
            yield Due(
                _kind(stay, "true_up"), _rule(stay, "34.J.5.d.ii"), self._events[0].day, known_on, _target(stay), work
            )
        for stay in self._stays:
            for event in self._events:
                if self._is_paid_for_energy(stay, event):
                    yield from self._energy_dues(stay, event)


def _participations(customer: Customer, stays: Sequence[Stay]) -> Iterator[_Participation]:
    for program in ("dlrp", *DLM):  # CSRP is an enrolment and nothing more: we hold only the start of its rule
        runs: list[list[Stay]] = []
        for stay in (stay for stay in stays if stay.row.program == program):
            year = stay.first.year + (stay.first > season_end(stay.first.year))  # of its first capability period
            if not runs or runs[-1][-1].last < date(year - 1, FIRST_MONTH, 1):
                runs.append([])
            runs[-1].append(stay)
        yield from (_Participation(customer, run) for run in runs)


def _exit_fee(customer: Customer, row: Enrolment, stay: Stay, years: int) -> list[Step]:
    """31.F."""
    percent, rate, kw = customer.tariff.on(row.day).exit_fee_percent, stay.row.value or 0, stay.row.kw or 0
    fee = Fraction(percent) / 100 * years * Fraction(rate) * Fraction(kw)
    arithmetic = f"{percent}% × {years} year{'s' * (years > 1)} × ${rate:f} × {plain(kw)} kW"
    because = f"It enrolled on {stay.row.day}, and left on {row.day}"
    return [step(f"For leaving {row.program}", -fee, arithmetic, because, (stay.row.ref, row.ref))]


def claims(customer: Customer) -> Claims:
    roll = Roll(customer)
    dues = [due for participation in _participations(customer, roll.stays) for due in participation.dues()]
    for row, stay, years in roll.exits:
        dues.append(
            Due("exit_fee", "31.F", row.day, row.day - DAY, "bank", partial(_exit_fee, customer, row, stay, years))
        )
    return Claims(dues, roll.rejected)
