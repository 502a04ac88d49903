"""A period's injection, in spells of days over which no rate, term or election changes."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import compress, pairwise
from typing import NamedTuple

from domain.calendar import DAY, Runs, add_months, day_of, first_hour, month_of
from domain.money import unscaled
from domain.notices import NoticeKind
from domain.programs.component_elections import load_relief, wholesale
from domain.programs.elections import election_start
from domain.valuation.meter import Meter
from domain.valuation.worksheet import Worksheet, extend
from domain.windows import window_marks

Faults = dict[NoticeKind, list[int]]  # the hours with each
_RUN = re.compile(b"\1+")


class Energy(NamedTuple):
    kwh: Decimal
    hours: Runs


class Injection:
    """Of some hours of a spell. `marks` has a 1 for each hour of the spell that counts."""

    def __init__(self, first: date, last: date, places: int, net: Sequence[int], marks: bytes) -> None:
        self._spell, self.marks, self.places = (first, last, places, net), marks, places
        self.first_hour = hour = first_hour(first)
        self.counts = list(compress(net, marks))  # of 10 ** -places kWh
        self.total = sum(self.counts)
        spans = map(re.Match.span, _RUN.finditer(marks))
        self.energy = Energy(unscaled(self.total, places), [(hour + start, end - start) for start, end in spans])

    @property
    def day(self) -> date:
        """The first on which there is any, and so the one to name if a rate is missing."""
        return day_of(self.energy.hours[0][0])

    def within(self, windows: str) -> "Injection | None":
        both = int.from_bytes(self.marks) & int.from_bytes(window_marks(windows, *self._spell[:2]))
        return Injection(*self._spell, both.to_bytes(len(self.marks))) if both else None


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
        net, refs = month.net[own], month.refs[own]
        sheet.refs.update(*(refs[:1] if refs.count(refs[0]) == len(refs) else set(refs)))
        sheet.hours_read += len(hours)
        for hour, read in month.faulty.items():
            if read.fault and hour in hours:
                faulty[read.fault].append(hour)
                sheet.hours_read -= 1
        marks = bytes([1 if count > 0 else 0 for count in net])
        spell = Injection(first, following - DAY, month.places, net, marks)
        sheet.consumption_kwh += unscaled(spell.total - sum(net), month.places)
        if spell.total:
            sheet.injection_kwh += spell.energy.kwh
            extend(sheet.injected, spell.energy.hours)
            yield spell
