"""Who is in which load relief program, and when (NYSEG 34.B, 34.D, 35.B; RG&E 31.C; ruling: relief-enrolment)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from domain.calendar import DAY, is_business_day
from domain.credits.customer import NOT_ENROLLED, Customer, LackingError, Stay
from domain.credits.facts import Enrolment, Joined
from domain.credits.performance import Called, events_of, factor_for
from domain.programs.base import Breach
from domain.programs.component_elections import load_relief

FIRST_MONTH, LAST_MONTH = 5, 9  # of the capability period
DLM: tuple[Joined, ...] = ("term_dlm", "auto_dlm")
# 31.C.9 and 10. The others go together.
_EXCLUDED = ({"term_dlm", "csrp"}, {"term_dlm", "auto_dlm"}, {"auto_dlm", "csrp"}, {"auto_dlm", "dlrp"})
_LEAST_RULE = {"dlrp": "34.B", "csrp": "35.B", "term_dlm": "31.C.3", "auto_dlm": "31.C.3"}


def season_end(year: int) -> date:
    return date(year, LAST_MONTH, 30)


def _next_season(day: date) -> date:
    return date(day.year + (day >= date(day.year, FIRST_MONTH, 1)), FIRST_MONTH, 1)


def _start(row: Enrolment, changing: bool) -> date:
    """34.D.1 to 3, 31.C.6."""
    if changing or row.program in DLM:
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


def _generator_breaches(customer: Customer, new: Stay) -> Iterator[Breach]:
    """31.C.8."""
    docket = customer.generator
    if docket is None or new.row.program not in DLM:
        return
    compensation = docket.compensation_for(new.first)
    if compensation in ("phase_one", "grandfathered"):
        yield Breach("31.C.8", "a net-metered customer may not take part")
    elif compensation == "value_stack" and not any(s.first <= new.first <= s.last for s in load_relief(docket)):
        yield Breach("31.C.8", f"project {docket.project.project} has not given up DRV and LSRV by a dlm request")


def _breaches(customer: Customer, new: Stay, stays: Sequence[Stay], current: Stay | None) -> Iterator[Breach]:
    row, terms = new.row, customer.tariff.on(new.row.day)
    if (row.kw or 0) < terms.least_relief_kw:
        yield Breach(_LEAST_RULE[row.program], f"the least is {terms.least_relief_kw} kW")
    for other in stays:
        if {row.program, other.row.program} in _EXCLUDED and max(new.first, other.first) <= min(new.last, other.last):
            rule = "31.C.10" if "auto_dlm" in (row.program, other.row.program) else "31.C.9"
            yield Breach(rule, f"it is in {other.row.program} from {other.first}, which excludes {row.program}")
    yield from _generator_breaches(customer, new)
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
        started = [stay for stay in own if stay.first <= row.day]
        new = Stay(row, _start(row, changing=bool(started)))
        if row.years:
            new.last = season_end(new.first.year + row.years - 1)
        if breach := next(_breaches(customer, new, self.stays, started[-1] if started else None), None):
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
            if stay.row.years and (left := stay.last.year + 1 - max(stay.first, _next_season(row.day)).year) > 0:
                self.exits.append((row, stay, left))
            stay.last = last
