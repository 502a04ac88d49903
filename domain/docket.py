"""A project's accepted forms and requests, and the day on which each falls due."""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterable
from datetime import date
from functools import cache
from typing import NamedTuple, get_args

from domain.calendar import BEGINNING, DAY, add_years
from domain.cutover import OpeningBalances
from domain.facts import AllocationForm, FormKind, ProgramName, ProjectProfile, Request, RequestName
from domain.terms import Tariff


class FormEntry(NamedTuple):
    received_on: date
    kind: FormKind
    ref: int


def request_order(request: Request) -> tuple[date, int, str]:
    """By day; on one day an enrolment comes before what depends on it, then by account id."""
    return request.received_on, get_args(RequestName).index(request.request), request.account or ""


def term_last_day(project: ProjectProfile, tariff: Tariff) -> date:
    """26.B.9."""
    return add_years(project.interconnected_on, tariff.on(project.eligible_on).term_years) - DAY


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
        return [request for request in self._requests if request.request in names]

    @property
    def term_last_day(self) -> date:
        return term_last_day(self.project, self.tariff)

    @property
    def switch(self) -> Request | None:
        return next(iter(self.requests("switch")), None)

    def switch_due(self, switch: Request) -> date:
        return switch.received_on + self.tariff.on(switch.received_on).switch_days * DAY

    def program_asked(self, day: date) -> ProgramName:
        """The program whose rules judge what is received on `day`."""
        switch = self.switch
        if switch and switch.received_on <= day and isinstance(switch.value, str):
            return switch.value
        return self.project.program

    def due(self, received_on: date) -> date:
        """A regular form governs the first period that starts on or after this day (ruling: form-start)."""
        first, due = self.regular[0].received_on, self.project.interconnected_on
        if self._opening_form_on is None:
            due = max(due, first + self.tariff.on(first).first_form_days * DAY)
        elif received_on <= self._opening_form_on:  # it had taken effect under the earlier system
            return received_on
        if received_on > first:
            due = max(due, received_on + self.tariff.on(received_on).later_form_days * DAY)
        switch = self.switch
        if switch and (self._opening_form_on or BEGINNING) < switch.received_on <= received_on:
            due = max(due, self.switch_due(switch))  # written for the new program, so it waits for it
        return due

    def governing(self, period_start: date) -> FormEntry | None:
        due = (entry for entry in reversed(self.regular) if self.due(entry.received_on) <= period_start)
        return next(due, None)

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
