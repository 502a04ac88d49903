"""The Customer Benefit Contribution: who owes it, and on how many kW (26.C.1; ruling: cbc)."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from domain.bills import Bill
from domain.docket import Docket
from domain.facts import AccountProfile
from domain.money import exact_sum
from domain.programs.base import Breach
from domain.programs.net_metering import chosen_class
from domain.requests import Request, RequestName

_EXEMPT = ("grandfathered", "buy_back")
TECHNOLOGIES = frozenset({"solar", "wind", "farm_wind", "hydro", "micro_hydro"})  # micro is up to 5 MW (26.B.1.a.i)


class Liability(NamedTuple):
    kw: Decimal | None  # DC. None if the project's row does not give it.
    refs: tuple[int, ...]  # the replacement and the expansions behind it


def liability(docket: Docket, host: AccountProfile, bill: Bill) -> Liability | None:
    project, day = docket.project, bill.period_end
    terms, choice = docket.tariff.on(day), chosen_class(docket, bill.period_start)
    standby = terms.is_standby(host.service_class) or (choice is not None and choice.value == "standby")
    exempt = standby or not host.mass_market or docket.compensation_for(bill.period_start) in _EXEMPT
    if exempt or project.program != "on_site" or project.technology not in TECHNOLOGIES or day < project.day:
        return None
    owed = Liability(project.dc_kw, ()) if project.interconnected_on >= terms.cbc_from else None
    for change in docket.requests("replacement", "expansion"):
        if change.day > day:
            break
        if change.request == "replacement":
            owed = Liability(change.number, (change.ref,)) if change.day >= terms.cbc_from else None
        elif owed:  # an older system stays exempt, however it grows (26.C.1.c)
            owed = Liability(owed.kw and owed.kw + change.number, (*owed.refs, change.ref))
    return owed


def _check_change(request: Request, docket: Docket) -> Iterator[Breach]:
    if request.day <= docket.project.interconnected_on:
        yield Breach("26.C.1.a", f"the system was not interconnected until {docket.project.interconnected_on}")
    if request.request == "expansion" and docket.compensation_asked(request.day) != "buy_back":
        yield from _check_size(request, docket)


def _check_size(request: Request, docket: Docket) -> Iterator[Breach]:
    """26.B.1.b.i. The kW DC count in full, as a request gives no AC rating."""
    terms, parts = docket.tariff.on(request.day), [docket.project.ac_kw]
    for change in docket.requests("replacement", "expansion"):
        if change.request == "expansion":
            parts.append(change.number)
        elif change.day <= request.day:
            parts = [change.number]
        else:
            break
    kw = exact_sum([*parts, request.number])
    if kw > terms.value_stack_kw:
        yield Breach("26.B.1.b.i", f"it would have {kw:,f} kW, where {terms.value_stack_kw:,f} is the most")
    elif kw > terms.net_metering_kw and docket.compensation_asked(request.day) != "value_stack":
        yield Breach("26.B.1.b.i", f"above {terms.net_metering_kw:,f} kW the whole project must elect the Value Stack")


CHECKS: dict[RequestName, Callable[[Request, Docket], Iterator[Breach]]] = {
    "replacement": _check_change,
    "expansion": _check_change,
}
