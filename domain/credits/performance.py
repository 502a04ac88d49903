"""Measured load relief as events, and each month's performance factor (NYSEG 34.J.5)."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from domain.calendar import minute_of, month_of, time_text
from domain.credits.customer import LackingError
from domain.credits.facts import Relief
from domain.reckoning import plain
from domain.terms import Terms

RESERVED_HOURS, IMMEDIATE_HOURS = 4, 6
_LEAST_HOURS = {"test": 1, "contingency": RESERVED_HOURS, "immediate": IMMEDIATE_HOURS}  # 34.C


class Called(NamedTuple):
    """One event or test."""

    rows: tuple[Relief, ...]  # by hour
    contracted_kw: Decimal

    @property
    def day(self) -> date:
        return self.rows[0].day

    @property
    def kind(self) -> str:
        return self.rows[0].event

    @property
    def name(self) -> str:
        return f"{self.kind}{' event' * (self.kind != 'test')} of {time_text(minute_of(self.rows[0].event_start))}"

    @property
    def refs(self) -> list[int]:
        return [row.ref for row in self.rows]

    @property
    def hourly_kw(self) -> list[Fraction]:
        hours = [row.hour for row in self.rows]
        if missing := sorted(set(range(1, 1 + max(_LEAST_HOURS[self.kind], *hours))) - set(hours)):
            raise LackingError("34.J.5", f"the {self.name} has no relief for hour {missing[0]}", own=True)
        if len({row.event for row in self.rows}) > 1:
            raise LackingError("34.J.5", f"the hours of the {self.name} name different kinds of event", own=True)
        return [Fraction(row.kw) for row in self.rows]

    @property
    def factor(self) -> Fraction:
        """34.J.5.a to c."""
        kw = self.hourly_kw
        starts = range(1 + IMMEDIATE_HOURS - RESERVED_HOURS) if self.kind == "immediate" else range(1)
        mean = kw[0] if self.kind == "test" else max(sum(kw[n : n + RESERVED_HOURS]) for n in starts) / RESERVED_HOURS
        return min(Fraction(1), max(Fraction(0), Fraction(mean) / Fraction(self.contracted_kw)))


def events_of(rows: Iterable[Relief], contracted_kw: Decimal) -> list[Called]:
    in_order = sorted(rows, key=lambda row: (minute_of(row.event_start), row.hour))
    return [Called(tuple(own), contracted_kw) for _, own in groupby(in_order, lambda row: minute_of(row.event_start))]


class Factor(NamedTuple):
    value: Fraction
    because: str
    refs: tuple[int, ...] = ()


def factor_for(events: Sequence[Called], day: date, terms: Terms) -> Factor | None:
    """That of the last month with an event, up to the day (34.J.5.d and e)."""
    known = [event for event in events if event.day <= day]
    if not known:
        return None
    last = [event for event in known if month_of(event.day) == month_of(known[-1].day)]
    mean = sum((event.factor for event in last), Fraction(0)) / len(last)
    cut = Fraction(int(100 * mean), 100)
    because = "The performance factor is " + "the mean of " * (len(last) > 1)
    because += " and ".join(f"{plain(event.factor)} in the {event.name}" for event in last) + ", cut to two decimals"
    low = cut < terms.least_performance
    because += f", and counts as 0 below {terms.least_performance}" * low
    return Factor(Fraction(0) if low else cut, because, tuple(ref for event in last for ref in event.refs))
