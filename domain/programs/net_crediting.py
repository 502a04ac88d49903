"""CDG Net Crediting (23.7.5; ruling: net-crediting)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from domain.calendar import BEGINNING, DAY, add_months, add_years
from domain.decisions import NetCrediting
from domain.docket import Docket
from domain.facts import AccountProfile
from domain.programs.base import Breach
from domain.requests import Request, RequestName

REQUESTS: tuple[RequestName, ...] = ("net_crediting", "anchor", "savings_rate", "leave_net_crediting")
_CHANGE_MONTHS = (3, 9)  # 23.7.5.a.ii


def _enrolment(docket: Docket, day: date, stated: bool = True) -> date | None:
    """When the host asked to enrol, unless by `day` it has asked to leave, or has left CDG."""
    names: list[RequestName] = ["net_crediting", "leave_net_crediting", "ownership"]
    if (switch := docket.switch) and switch.value != "cdg" and docket.switch_due(switch) <= day:
        names.append("switch")
    if asked := [request for request in docket.requests(*names) if request.received_on <= day]:
        return asked[-1].received_on if asked[-1].request == "net_crediting" else None
    item = docket.opening.one("net_crediting") if docket.opening and stated else None
    return (item.date or BEGINNING) if item else None


def _check_savings_rate(request: Request, docket: Docket) -> Iterator[Breach]:
    terms = docket.tariff.on(request.received_on)
    least, most = terms.min_savings_percent, 100 - terms.admin_fee_percent
    if not least <= request.number <= most:
        yield Breach("23.7.5.a.ii.a", f"a savings rate of {request.number:f}% is outside {least}–{most}%")


def _check_cdg(request: Request, docket: Docket) -> Iterator[Breach]:
    if docket.program_asked(request.received_on) != "cdg":
        yield Breach("23.7.5.a", "only a CDG project has Net Crediting")
    elif docket.compensation_asked(request.received_on) != "value_stack":
        yield Breach("23.7.5", "Net Crediting is for the Value Stack, which the project has not elected")


def check_enrolment(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from _check_cdg(request, docket)
    yield from _check_savings_rate(request, docket)
    # A request from before the opening balances is the one that they report.
    after_opening = docket.opening is not None and docket.opening.day <= request.received_on
    if asked_on := _enrolment(docket, request.received_on, stated=after_opening):
        by = "its opening balances" if asked_on == BEGINNING else f"the request of {asked_on}"
        yield Breach("23.7.5.a", f"already enrolled by {by}")
    years = docket.tariff.on(request.day).re_enrolment_years
    for left in docket.requests("leave_net_crediting"):
        if left.day <= request.day < add_years(left.day, years):
            wait = f"it asked to leave on {left.day}, and may ask to enrol again from {add_years(left.day, years)}"
            yield Breach("23.7.5.a.iii", wait)


def check_leaving(request: Request, docket: Docket) -> Iterator[Breach]:
    if not _enrolment(docket, request.received_on):
        yield Breach("23.7.5.a.iii", "the project is not enrolled in Net Crediting")


def check_rate_change(request: Request, docket: Docket) -> Iterator[Breach]:
    day = request.received_on
    wait = docket.tariff.on(day).savings_rate_wait_months
    yield from _check_savings_rate(request, docket)
    if day.month not in _CHANGE_MONTHS:
        yield Breach("23.7.5.a.ii", "a new savings rate is taken only in March or September")
    enrolment = _enrolment(docket, day)
    if enrolment is None:
        yield Breach("23.7.5.a.ii", "the project is not enrolled in Net Crediting")
    elif day < add_months(enrolment, wait):
        yield Breach("23.7.5.a.ii", f"less than {wait} months since the enrolment of {enrolment}")


def check_anchor(request: Request, docket: Docket, account: AccountProfile) -> Iterator[Breach]:
    least_kw = docket.tariff.on(request.received_on).anchor_kw
    yield from _check_cdg(request, docket)
    if account.demand_kw is None or account.demand_kw < least_kw:
        yield Breach("23.7.5.b.ii", f"account {account.account} is not billed for {least_kw} kW or more")


def in_force(docket: Docket, billed_on: date) -> NetCrediting | None:
    """The status after a CDG host's bill of that date."""
    rate, anchor, stated_through = _stated(docket)
    enrolled_on = BEGINNING
    for request in docket.requests(*REQUESTS, "ownership", "switch"):
        if request.request not in REQUESTS:
            # A new owner enrols anew (23.7.5.a.iv). So does a project that is back from REACH (ruling: switch).
            anew_on = request.day if request.request == "ownership" else docket.unenrolled_on
            rate, anchor = (None, None) if stated_through < anew_on <= billed_on else (rate, anchor)
            continue
        terms = docket.tariff.on(request.received_on)
        joins = request.request in ("net_crediting", "anchor")
        due = request.received_on + (terms.net_crediting_days if joins else terms.net_crediting_change_days) * DAY
        if request.request == "net_crediting":
            enrolled_on = due
        due = max(due, BEGINNING if joins else enrolled_on)  # a change cannot overtake its enrolment
        if not stated_through < due <= billed_on:
            continue
        if request.request == "anchor":
            anchor = request.account, request.ref
        elif request.request == "leave_net_crediting":
            rate = anchor = None  # each enrolment names its own anchor (23.7.5.b.iii)
        elif joins or rate:
            rate = request.number, request.ref
    if rate is None:
        return None
    if anchor is None:
        return NetCrediting(rate[0], None, (rate[1],))
    return NetCrediting(rate[0], anchor[0], (rate[1], anchor[1]))


def _stated(docket: Docket) -> tuple[tuple[Decimal, int] | None, tuple[str | None, int] | None, date]:
    """The rate and anchor in the opening balances, each with its ref. They stand for all that was due by then."""
    opening = docket.opening
    if opening is None or (item := opening.one("net_crediting")) is None or item.value is None:
        return None, None, BEGINNING
    return (item.value, opening.ref), (item.account, opening.ref) if item.account else None, opening.billed_through
