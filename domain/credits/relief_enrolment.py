"""Who is in which load relief program, and when (NYSEG 34.B, 34.D, 35.B; RG&E 31.C; ruling: relief-enrolment)."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from domain.calendar import DAY, is_business_day
from domain.credits.customer import NOT_ENROLLED, Customer, LackingError, Stay
from domain.credits.facts import Enrolment, Joined
from domain.credits.performance import Called, events_of, factor_for
from domain.facts import NET_METERING
from domain.programs.base import Breach

FIRST_MONTH, LAST_MONTH = 5, 9  # of the capability period
DLM: tuple[Joined, ...] = ("term_dlm", "auto_dlm")
# 31.C.9 and 10. The others go together.
_EXCLUDED = ({"term_dlm", "csrp"}, {"term_dlm", "auto_dlm"}, {"auto_dlm", "csrp"}, {"auto_dlm", "dlrp"})
_LEAST_RULE = {"dlrp": "34.B", "csrp": "35.B", "term_dlm": "31.C.3", "auto_dlm": "31.C.3"}
_DLM_CLASSES = ("31.C.1", (1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 14))
# Each utility numbers its classes in its own way, so only the lists that we hold are checked.
_CLASSES: dict[tuple[str, Joined], tuple[str, tuple[int, ...]]] = {
    ("NYSEG", "dlrp"): ("34.A", (1, 2, 3, 6, 7, 8, 9, 11, 12)),
    ("NYSEG", "csrp"): ("35.A", (1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14)),
    ("RGE", "term_dlm"): _DLM_CLASSES,
    ("RGE", "auto_dlm"): _DLM_CLASSES,
}


def season_end(year: int) -> date:
    return date(year, LAST_MONTH, 30)


def _next_season(day: date) -> date:
    return date(day.year + (day >= date(day.year, FIRST_MONTH, 1)), FIRST_MONTH, 1)


def _start(row: Enrolment, current: Stay | None) -> date:
    """34.D.1 to 3, 31.C.6. A volunteer's first reservation is an application, with its deadlines."""
    applying = current is None or (current.row.option, row.option) == ("voluntary", "reservation")
    if not applying or row.program in DLM:
        return _next_season(row.day)
    if row.option == "voluntary" or row.program == "csrp":
        return row.day
    for month in (FIRST_MONTH, FIRST_MONTH + 1):
        deadline = date(row.day.year, month - 1, 1)
        while not is_business_day(deadline):
            deadline += DAY
        if row.day <= deadline:
            return date(row.day.year, month, 1)
    return _next_season(row.day)


def events_in(customer: Customer, stays: Sequence[Stay]) -> list[Called]:
    """Those of a capability period in which the account was enrolled."""
    return [
        event
        for stay in stays
        for event in events_of(
            (row for row in customer.relief if row.program == stay.row.program and stay.covers(row.day)),
            stay.row.kw or Decimal(1),
        )
        if FIRST_MONTH <= event.day.month <= LAST_MONTH
    ]


def generator_breach(customer: Customer, stay: Stay, day: date) -> Breach | None:
    """31.C.8. A csrp request gives up DRV and LSRV too, but for a program that excludes these."""
    docket, compensation = customer.generator, customer.compensation(day)
    if docket is None or stay.row.program not in DLM:
        return None
    if compensation in NET_METERING:
        return Breach("31.C.8", "a net-metered customer may not take part")
    asked = [each.request for each in docket.requests("dlm", "leave_dlm") if each.asked_for <= day]
    if compensation == "value_stack" and asked[-1:] != ["dlm"]:
        return Breach("31.C.8", f"project {docket.project.project} has not given up DRV and LSRV by a dlm request")
    return None


def _class_breaches(customer: Customer, row: Enrolment) -> Iterator[Breach]:
    """An aggregator takes no service, so a class without a number passes."""
    profile = customer.profile(row.day)
    listed, number = _CLASSES.get((profile.utility, row.program)), re.match(r"SC(\d+)", profile.service_class)
    if listed and number and int(number[1]) not in listed[1]:
        yield Breach(listed[0], f"the program is not open to {profile.service_class}")


def _breaches(customer: Customer, new: Stay, stays: Sequence[Stay], current: Stay | None) -> Iterator[Breach]:
    row, terms = new.row, customer.tariff.on(new.row.day)
    yield from _class_breaches(customer, row)
    if (row.kw or 0) < terms.least_relief_kw:
        yield Breach(_LEAST_RULE[row.program], f"the least is {terms.least_relief_kw} kW")
    for other in stays:
        if {row.program, other.row.program} in _EXCLUDED and max(new.first, other.first) <= min(new.last, other.last):
            rule = "31.C.10" if "auto_dlm" in (row.program, other.row.program) else "31.C.9"
            yield Breach(rule, f"it is in {other.row.program} from {other.first}, which excludes {row.program}")
    yield from filter(None, [generator_breach(customer, new, new.first)])
    if current and row.program == "dlrp" and (row.kw or 0) > (current.row.kw or 0):
        try:
            factor = factor_for(events_in(customer, [s for s in stays if s.row.program == "dlrp"]), row.day, terms)
        except LackingError:  # its payments wait, and say why
            factor = None
        if factor is None or factor.value < 1:
            yield Breach("34.D.3", "more kW need a last performance factor of 1.00")


class Roll:
    def __init__(self, customer: Customer) -> None:
        self.stays: list[Stay] = []
        self.exits: list[tuple[Enrolment, Stay, int]] = []  # from DLM, with the capability periods left
        self.rejected: list[tuple[Enrolment, Breach]] = []
        for row in customer.rows("dlrp", "csrp", *DLM):
            own = [stay for stay in self.stays if stay.row.program == row.program and stay.last >= row.day]
            if row.action == "leave":
                self._leave(row, own)
            else:
                self._enrol(customer, row, own)
            self.stays = [stay for stay in self.stays if stay.first <= stay.last]

    def _enrol(self, customer: Customer, row: Enrolment, own: list[Stay]) -> None:
        current = next((stay for stay in reversed(own) if stay.first <= row.day), None)
        new = Stay(row, _start(row, current))
        if own and row.day < own[-1].first < new.first:
            # Too late to apply afresh, but in time to change what has not yet begun (34.D.3).
            current, new.first = own[-1], own[-1].first
        if row.years:
            new.last = season_end(new.first.year + row.years - 1)
        if breach := next(_breaches(customer, new, self.stays, current), None):
            self.rejected.append((row, breach))
            return
        for stay in own:
            stay.last = min(stay.last, new.first - DAY)
        self.stays.append(new)

    def _leave(self, row: Enrolment, own: list[Stay]) -> None:
        """A capability period that has begun for it is served out (34.D.3, 31.F)."""
        self.rejected += [(row, NOT_ENROLLED)] * (not own)
        for stay in own:
            serving = stay.first <= row.day and FIRST_MONTH <= row.day.month <= LAST_MONTH
            at_once = not serving or stay.row.option == "voluntary" or row.program == "csrp"
            last = min(stay.last, row.day - DAY if at_once else season_end(row.day.year))
            # A stay that a change cut short ends on April 30, and has no part in that year.
            left = _next_season(stay.last).year - max(stay.first, _next_season(row.day)).year if stay.row.years else 0
            if left > 0:
                self.exits.append((row, stay, left))
            stay.last = last
