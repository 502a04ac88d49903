"""A project's accepted forms and requests, and the day on which each falls due."""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterable
from datetime import date
from functools import cache
from itertools import count
from typing import NamedTuple, get_args

from domain.calendar import BEGINNING, DAY, END, add_months, add_years
from domain.cutover import OpeningBalances
from domain.facts import AllocationForm, Compensation, FormKind, ProgramName, ProjectProfile
from domain.requests import Request, RequestName
from domain.terms import Tariff


class FormEntry(NamedTuple):
    received_on: date
    kind: FormKind
    ref: int


def request_order(request: Request) -> tuple[date, int, str]:
    """By day; on one day an enrolment comes before what depends on it, then by account id."""
    return request.received_on, get_args(RequestName).index(request.request), request.account or ""


def monetary_last_day(project: ProjectProfile, tariff: Tariff) -> date | None:
    """28.C.6: of a remote host that has kept monetary crediting."""
    terms = tariff.on(project.eligible_on)
    entitled = project.eligible_on <= terms.monetary_by if project.monetary is None else project.monetary
    if project.program != "remote_net_metering" or project.compensation == "value_stack" or not entitled:
        return None
    return add_years(max(terms.monetary_from, project.interconnected_on), terms.monetary_years) - DAY


def term_last_day(project: ProjectProfile, tariff: Tariff, compensation: Compensation) -> date:
    """26.B.9, 26.A.4.a. Grandfathered net metering lasts as long as the system (13.D.1.A.2)."""
    terms = tariff.on(project.eligible_on)
    if compensation in ("grandfathered", "buy_back"):
        return END - DAY
    if compensation == "phase_one" and (kept := monetary_last_day(project, tariff)):
        return kept
    years = terms.term_years if compensation == "value_stack" else terms.phase_one_years
    return add_years(project.interconnected_on, years) - DAY


def _next(first: date, day: date) -> date:
    """The first yearly return of a date, itself among them, on or after `day`."""
    return next(found for years in count(max(0, day.year - first.year)) if (found := add_years(first, years)) >= day)


class OptIn(NamedTuple):
    """A net-metered project's move to the Value Stack."""

    request: Request
    due: date  # it governs periods that start from this day on


class Docket:
    """Forms are long and mostly superseded, so their rows are fetched only when asked for."""

    def __init__(
        self,
        project: ProjectProfile,
        tariff: Tariff,
        forms: Iterable[FormEntry],
        requests: Iterable[Request],
        fetch_form: Callable[[int], AllocationForm],
        opening: OpeningBalances | None = None,
    ) -> None:
        self.opening = opening
        self._opening_form_on = opening.date_of("form") if opening else None
        self.project = project
        self.tariff = tariff
        self.form = cache(fetch_form)
        self.regular: list[FormEntry] = []
        self.annual: list[FormEntry] = []
        self._requests = sorted(requests, key=request_order)
        for entry in forms:
            self.add_form(entry)

    def add_form(self, entry: FormEntry) -> None:
        insort(self.regular if entry.kind == "regular" else self.annual, entry)

    def add_request(self, request: Request) -> None:
        insort(self._requests, request, key=request_order)

    def requests(self, *names: RequestName) -> list[Request]:
        return [request for request in self._requests if request.request in names] if self._requests else []

    def first(self, name: RequestName) -> Request | None:
        return next(iter(self.requests(name)), None)

    def year_end(self, day: date) -> date:
        """The last day of the net-metered annual period that holds `day` (ruling: annual-period)."""
        start, chosen = self.project.interconnected_on, self.first("anniversary_date")
        usual = _next(start, max(day, start) + DAY) - DAY
        return _next(chosen.asked_for, day) if chosen and usual >= chosen.day else usual

    def class_due(self, choice: Request) -> date:
        """26.A.3.a: a choice of service class starts on the first anniversary on or after its day."""
        return self.year_end(choice.day - DAY) + DAY

    def net_metering_for(self, period_start: date) -> Compensation:
        """The compensation, but for any move to the Value Stack. A grandfathered project may elect Phase One."""
        election = self.first("phase_one")
        return "phase_one" if election and election.day <= period_start else self.project.compensation

    @property
    def opt_in(self) -> OptIn | None:
        """26.B.1.b, 26.A.3.b and 35.A.3 (ruling: opt-in)."""
        if self.project.compensation == "value_stack":
            return None
        moves = [OptIn(request, request.day) for request in self.requests("value_stack")]
        moves += [OptIn(r, self.class_due(r)) for r in self.requests("service_class") if r.value == "standby"]
        moves += [OptIn(switch, self.switch_due(switch)) for switch in self.requests("switch")]
        return min(moves, key=lambda move: move.due, default=None)

    def compensation_for(self, period_start: date) -> Compensation:
        opt_in = self.opt_in
        return "value_stack" if opt_in and opt_in.due <= period_start else self.net_metering_for(period_start)

    def compensation_asked(self, day: date) -> Compensation:
        """The one whose rules judge what is received on `day`."""
        opt_in = self.opt_in
        return "value_stack" if opt_in and opt_in.request.day <= day else self.net_metering_for(day)

    @property
    def eligible_on(self) -> date:
        """For the Value Stack (35.A.3.c)."""
        return opt_in.request.day if (opt_in := self.opt_in) else self.project.eligible_on

    @property
    def term_last_day(self) -> date:
        own = term_last_day(self.project, self.tariff, self.net_metering_for(END))
        opt_in = self.opt_in
        return own if opt_in is None or own < opt_in.request.day else max(opt_in.request.day, self.term_opted_in)

    @property
    def term_opted_in(self) -> date:
        """The term's last day after a move to the Value Stack. A remote host keeps any that it has (35.A.3.b)."""
        project = self.project
        phase_one = project.program == "remote_net_metering" and self.net_metering_for(END) == "phase_one"
        kept = monetary_last_day(project, self.tariff)
        return kept or term_last_day(project, self.tariff, "phase_one" if phase_one else "value_stack")

    @property
    def switch(self) -> Request | None:
        return self.first("switch")

    def switch_due(self, switch: Request) -> date:
        return switch.received_on + self.tariff.on(switch.received_on).switch_days * DAY

    @property
    def unenrolled_on(self) -> date:
        """40.g.i."""
        notice = self.first("unenrol")
        return (
            max(notice.asked_for, add_months(notice.day, self.tariff.on(notice.day).unenrol_months)) if notice else END
        )

    def program_asked(self, day: date) -> ProgramName:
        """The program whose rules judge what is received on `day`."""
        switch, leaving = self.switch, self.first("unenrol")
        if leaving and leaving.day <= day:
            return "cdg"  # ruling: unenrolment
        return switch.program if switch and switch.received_on <= day else self.unswitched(day)

    def unswitched(self, day: date) -> ProgramName:
        """35.A.2 moved remote net metering under the Value Stack to Remote Crediting."""
        project = self.project
        moved = (project.program, project.compensation) == ("remote_net_metering", "value_stack")
        return "remote_crediting" if moved and day > self.tariff.on(day).remote_crediting_after else project.program

    def due(self, received_on: date) -> date:
        """A regular form governs the first period that starts on or after this day (ruling: form-start)."""
        first, due = self.regular[0].received_on, self.project.interconnected_on
        if self.program_asked(received_on) == "remote_net_metering":  # by the bill's date (28.E)
            stated = received_on <= (self._opening_form_on or BEGINNING)
            return max(due, received_on if received_on == first or stated else date(received_on.year, 3, 2))
        if self._opening_form_on is None:
            due = max(due, first + self.tariff.on(first).first_form_days * DAY)
        elif received_on <= self._opening_form_on:  # it had taken effect under the earlier system
            return received_on
        if received_on > first:
            due = max(due, received_on + self.tariff.on(received_on).later_form_days * DAY)
        switch = self.switch
        if switch and (self._opening_form_on or BEGINNING) < switch.received_on <= received_on:
            due = max(due, self.switch_due(switch))  # written for the new program, so it waits for it
        if (leaving := self.first("unenrol")) and leaving.day <= received_on:
            due = max(due, self.unenrolled_on)
        return due

    def governing(self, period_start: date, billed_on: date) -> FormEntry | None:
        for entry in reversed(self.regular):
            by_bill = self.program_asked(entry.received_on) == "remote_net_metering"
            if self.due(entry.received_on) <= (billed_on if by_bill else period_start):
                return entry
        return None

    def latest(self, day: date) -> FormEntry | None:
        """The last regular form received by `day`."""
        count = bisect_right(self.regular, day, key=lambda entry: entry.received_on)
        return self.regular[count - 1] if count else None

    def satellites(self, entry: FormEntry | None) -> set[str]:
        if entry is None:
            return set()
        return {account for account, _ in self.form(entry.ref).shares} - {self.project.host_account}

    def satellites_since(self, form_on: date | None) -> set[str]:
        """Everyone on the form received on `form_on`, or on a later one."""
        forms = (entry for entry in self.regular if form_on is None or entry.received_on >= form_on)
        return set().union(*map(self.satellites, forms))
