"""RG&E's buy-back service (Service Classification 5): its filed charges, their exemptions and its elections."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from domain.calendar import DAY, add_years
from domain.docket import Docket
from domain.facts import INTERMITTENT, ProjectProfile
from domain.programs.base import Breach, once
from domain.requests import Request, RequestName
from domain.terms import Terms

Charge = Literal["buy_back_customer", "buy_back_make_whole", "buy_back_demand"]
NOTICE_DAYS = 30
RENEWED_AFTER, STORAGE_BY, NON_WIRES_FROM = date(2023, 10, 13), date(2025, 12, 31), date(2022, 3, 16)

# Leaves 182 and 182.1. By the otherwise applicable class: the customer charge, the make-whole charge, and $/kW.
_FROM = (date(2024, 1, 1), date(2024, 5, 1), date(2025, 5, 1))
_MAKE_WHOLE_ENDS = date(2026, 5, 1)
_FILED = {
    "SC1": ("23 23 23", "0", "0.40 0.47 0.56"),
    "SC2": ("23 23 23", "0", "0.40 0.47 0.54"),
    "SC3": ("401 401 401", "0", "1.44 1.64 1.86"),
    "SC7": ("150 156 162", "0", "1.26 1.43 1.62"),
    "SC8:secondary": ("1350 1525 1725", "26.12", "0 0 0"),
    "SC8:substation": ("2975 3400 3875", "68.12", "0 0 0"),
    "SC8:primary": ("1700 1925 2175", "33.69", "3.17 3.63 4.13"),
    "SC8:subtransmission_industrial": ("3250 3750 4300", "85.53", "0 0 0"),
    "SC8:subtransmission_commercial": ("3100 3525 4050", "79.20", "0 0 0"),
    "SC8:transmission": ("4925 5600 6400", "0", "0 0 0"),
}


def filed(charge: Charge, rate_class: str, day: date) -> tuple[date, Decimal] | None:
    """The shipped rate in effect on a day, with its first day."""
    customer, make_whole, demand = _FILED[rate_class]
    dated = {
        "buy_back_customer": zip(_FROM, customer.split(), strict=True),
        "buy_back_make_whole": zip((_FROM[0], _MAKE_WHOLE_ENDS), (make_whole, "0"), strict=True),
        "buy_back_demand": zip(_FROM, demand.split(), strict=True),
    }
    return max(((first, Decimal(value)) for first, value in dated[charge] if first <= day), default=None)


def is_exempt(project: ProjectProfile, terms: Terms, day: date) -> bool:
    """From the contract demand charge (its clauses 2.b and 2.c)."""
    storage = project.technology == "storage" and project.eligible_on <= STORAGE_BY
    non_wires = project.non_wires_on is not None and NON_WIRES_FROM <= project.non_wires_on <= day
    return (storage or non_wires) and day < add_years(project.interconnected_on, terms.buy_back_exempt_years)


def last_day(docket: Docket) -> date:
    """The term is a year, and then runs until 30 days after notice."""
    notice = docket.first("leave_buy_back")
    year_end = add_years(docket.project.interconnected_on, 1) - DAY
    return max(year_end, notice.day + (NOTICE_DAYS - 1) * DAY) if notice else date.max


def check_alternative(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from once(request, docket, "SC5")
    if request.number != 3 or docket.project.technology not in (*INTERMITTENT, "hydro", "micro_hydro"):
        yield Breach("SC5", "buy-back offers only Alternative 3, to a generator that cannot be dispatched")
    elif not any(RENEWED_AFTER < renewal.day <= request.day for renewal in docket.requests("renewal")):
        yield Breach("SC5", f"Alternative 3 needs a contract renewed after {RENEWED_AFTER}")


def _check_contract(request: Request, docket: Docket) -> Iterator[Breach]:
    if docket.compensation_asked(request.day) != "buy_back":
        yield Breach("SC5", "the project is not under buy-back")
    elif request.request == "leave_buy_back":
        yield from once(request, docket, "SC5")
    elif (notice := docket.first("leave_buy_back")) and notice.day <= request.day:  # it would not undo the notice
        yield Breach("SC5", f"it gave notice on {notice.day}, and service ends on {last_day(docket)}")


CHECKS: dict[RequestName, Callable[[Request, Docket], Iterator[Breach]]] = {
    "renewal": _check_contract,
    "leave_buy_back": _check_contract,
}
