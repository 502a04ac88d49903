"""A period's injection, in spells of days over which no rate, term or election changes."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import compress, pairwise
from operator import and_
from typing import NamedTuple

from domain.calendar import DAY, Runs, add_months, day_of, first_hour, month_of
from domain.notices import NoticeKind
from domain.programs.component_elections import load_relief, wholesale
from domain.programs.elections import election_start
from domain.valuation.meter import ZERO, Meter
from domain.valuation.worksheet import Worksheet, extend
from domain.windows import window_marks

Faults = dict[NoticeKind, list[int]]  # the hours with each
_RUN = re.compile(b"\1+")


class Energy(NamedTuple):
    kwh: Decimal
    hours: Runs


class Injection:
    """Of some hours of a spell. `marks` has a 1 for each hour of the spell that counts."""

    def __init__(self, first: date, last: date, net_kwh: Sequence[Decimal], marks: bytes) -> None:
        self._days, self._net_kwh, self.marks, self.first_hour = (first, last), net_kwh, marks, first_hour(first)
        self.kwh = list(compress(net_kwh, marks))
        spans = map(re.Match.span, _RUN.finditer(marks))
        self.energy = Energy(sum(self.kwh, ZERO), [(self.first_hour + start, end - start) for start, end in spans])

    @property
    def day(self) -> date:
        """The first on which there is any, and so the one to name if a rate is missing."""
        return day_of(self.energy.hours[0][0])

    def within(self, windows: str) -> "Injection | None":
        inside = window_marks(windows, *self._days)
        marks = bytes(map(and_, self.marks, inside)) if 1 in inside else b""
        return Injection(*self._days, self._net_kwh, marks) if 1 in marks else None


def _turning_days(sheet: Worksheet) -> Iterator[date]:
    """Every day on which something that prices an hour can differ from the day before."""
    docket, month = sheet.docket, sheet.first_day
    while (month := add_months(month_of(month), 1)) <= sheet.last_day:  # reads and prices come by the month
        yield month
    yield from sheet.market.changes(sheet.first_day, sheet.last_day)
    yield from docket.tariff.changes()
    yield from filter(None, (docket.tariff.on(day).h_value_from for day in (sheet.first_day, *docket.tariff.changes())))
    yield sheet.unlocked_on
    yield from map(election_start, docket.requests("capacity_alternative"))
    for stretch in (*wholesale(docket), *load_relief(docket)):
        yield from (stretch.first, stretch.last + DAY)


def injections(sheet: Worksheet, meter: Meter, faulty: Faults) -> Iterator[Injection]:
    """Of each spell that has any. Adds the hours to the sheet's totals, and the unread ones to `faulty`."""
    if sheet.first_day > sheet.last_day:
        return
    inside = {day for day in _turning_days(sheet) if sheet.first_day < day <= sheet.last_day}
    for first, following in pairwise([sheet.first_day, *sorted(inside), sheet.last_day + DAY]):
        month, hours = meter.month(month_of(first)), range(first_hour(first), first_hour(following))
        own = slice(hours.start - month.first_hour, hours.stop - month.first_hour)
        net_kwh, refs = month.net_kwh[own], month.refs[own]
        sheet.refs.update(*(refs[:1] if refs.count(refs[0]) == len(refs) else set(refs)))
        sheet.hours_read += len(hours)
        for hour, read in month.faulty.items():
            if read.fault and hour in hours:
                faulty[read.fault].append(hour)
                sheet.hours_read -= 1
        sheet.consumption_kwh -= sum(filter(Decimal.is_signed, net_kwh), ZERO)
        if 1 in (marks := bytes([kwh > ZERO for kwh in net_kwh])):
            spell = Injection(first, following - DAY, net_kwh, marks)
            sheet.injection_kwh += spell.energy.kwh
            extend(sheet.injected, spell.energy.hours)
            yield spell
