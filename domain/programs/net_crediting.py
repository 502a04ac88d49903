"""CDG Net Crediting (23.7.5; ruling: net-crediting)."""

from collections.abc import Iterator
from datetime import date

from domain.calendar import BEGINNING, DAY, add_months
from domain.decisions import NetCrediting
from domain.docket import Docket
from domain.facts import AccountProfile, Request
from domain.programs.base import Breach

_CHANGE_MONTHS = (3, 9)  # 23.7.5.a.ii


def _enrolment(docket: Docket, day: date) -> Request | None:
    """The enrolment asked for by `day`, unless the host has since asked to leave, or has left CDG."""
    switch = docket.switch
    if switch and switch.value != "cdg" and docket.switch_due(switch) <= day:
        return None
    asked = [r for r in docket.requests("net_crediting", "leave_net_crediting") if r.received_on <= day]
    return asked[-1] if asked and asked[-1].request == "net_crediting" else None


def _check_savings_rate(request: Request, docket: Docket) -> Iterator[Breach]:
    terms = docket.tariff.on(request.received_on)
    least, most = terms.min_savings_percent, 100 - terms.admin_fee_percent
    if not least <= request.number <= most:
        yield Breach("23.7.5.a.ii.a", f"a savings rate of {request.number:f}% is outside {least}–{most}%")


def _check_cdg(request: Request, docket: Docket) -> Iterator[Breach]:
    if docket.program_asked(request.received_on) != "cdg":
        yield Breach("23.7.5.a", "only a CDG project has Net Crediting")


def check_enrolment(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from _check_cdg(request, docket)
    yield from _check_savings_rate(request, docket)
    if enrolment := _enrolment(docket, request.received_on):
        yield Breach("23.7.5.a", f"already enrolled by the request of {enrolment.received_on}")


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
    elif day < add_months(enrolment.received_on, wait):
        yield Breach("23.7.5.a.ii", f"less than {wait} months since the enrolment of {enrolment.received_on}")


def check_anchor(request: Request, docket: Docket, account: AccountProfile) -> Iterator[Breach]:
    least_kw = docket.tariff.on(request.received_on).anchor_kw
    yield from _check_cdg(request, docket)
    if account.demand_kw is None or account.demand_kw < least_kw:
        yield Breach("23.7.5.b.ii", f"account {account.account} is not billed for {least_kw} kW or more")


def in_force(docket: Docket, billed_on: date) -> NetCrediting | None:
    """The status after a CDG host's bill of that date."""
    rate = anchor = None
    enrolled_on = BEGINNING
    for request in docket.requests("net_crediting", "anchor", "savings_rate", "leave_net_crediting"):
        terms = docket.tariff.on(request.received_on)
        joins = request.request in ("net_crediting", "anchor")
        due = request.received_on + (terms.net_crediting_days if joins else terms.net_crediting_change_days) * DAY
        if request.request == "net_crediting":
            enrolled_on = due
        if max(due, BEGINNING if joins else enrolled_on) > billed_on:  # a change cannot overtake its enrolment
            continue
        if request.request == "anchor":
            anchor = request
        elif request.request == "leave_net_crediting":
            rate = None
        elif joins or rate:
            rate = request
    if rate is None:
        return None
    if anchor is None:
        return NetCrediting(rate.number, None, (rate.ref,))
    return NetCrediting(rate.number, anchor.account, (rate.ref, anchor.ref))
