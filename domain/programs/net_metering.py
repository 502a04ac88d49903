"""Net metering's elections, and who is credited how (Rules 13.D.1, 23.7.4, 26.A and 28.F)."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Literal

from domain.bills import Bill
from domain.calendar import add_years
from domain.docket import Docket, monetary_last_day, term_last_day
from domain.facts import AccountProfile, Compensation, ProjectProfile
from domain.programs.base import Breach, once
from domain.programs.component_elections import in_force
from domain.programs.net_metering_rules import WIND
from domain.requests import Request, RequestName

CashOut = Literal["average", "as_earned"]  # the last twelve months' avoided cost, or that of each period's excess


def earns_buy_back(project: ProjectProfile) -> bool:
    """23.7.4.a.ii, 28.F.3.b.i.b."""
    return project.technology == "fuel_cell" or (project.technology == "farm_waste" and not project.on_a_farm)


def is_monetary(docket: Docket, host: AccountProfile, bill: Bill) -> bool:
    """Whether the period's excess is banked in dollars (ruling: monetary)."""
    project = docket.project
    if in_force(docket, "volumetric", bill.period_start):
        return False
    if host.hourly_pricing or (project.program != "on_site" and earns_buy_back(project)):
        return True
    if project.program != "remote_net_metering":
        return project.program == "cdg" and not host.mass_market
    kept = monetary_last_day(project, docket.tariff)
    return not host.mass_market or (kept is not None and bill.period_start <= kept)


def converts(docket: Docket, host: AccountProfile, day: date) -> bool:
    """Whether a kWh bank pays the host's other charges (13.D.1.A.3.2.c, 28.F.4.a). Wind's rule has no such clause."""
    project = docket.project
    if project.program != "on_site":
        return project.program == "remote_net_metering"
    commercial = not host.mass_market and not docket.tariff.on(day).is_residential(host.service_class)
    return commercial and project.technology not in WIND


def yearly_cash_out(docket: Docket, host: AccountProfile, bill: Bill) -> CashOut | None:
    """13.D.1.A.3.1.d, 13.D.1.B.3 and 28.F.5. Phase One only carries over (26.A.3.e)."""
    project, day = docket.project, bill.period_end
    if docket.net_metering_for(bill.period_start) != "grandfathered" or project.program == "cdg":
        return None
    if project.program != "on_site":
        return "as_earned" if project.technology == "farm_waste" else None
    at_home = project.technology in ("solar", "wind") and docket.tariff.on(day).is_residential(host.service_class)
    return "average" if at_home or project.technology in ("farm_waste", "farm_wind") else None


def cashes_out_at_closure(project: ProjectProfile) -> bool:
    """23.9.a.iii."""
    return project.program == "cdg" and project.technology in ("farm_waste", "farm_wind")


def chosen_class(docket: Docket, period_start: date) -> Request | None:
    """26.A.3.a: a choice starts with the next annual period."""
    due = [request for request in docket.requests("service_class") if docket.class_due(request) <= period_start]
    return due[-1] if due else None


def _still_net_metered(request: Request, docket: Docket, rule: str) -> Iterator[Breach]:
    if docket.compensation_asked(request.day) == "value_stack":
        yield Breach(rule, "the project is under the Value Stack, or has elected it, and that is irrevocable")
    elif docket.project.compensation == "buy_back" and request.request != "value_stack":
        yield Breach(rule, "it is for net metering, and the project is under buy-back")


def _check_term(docket: Docket, due: date) -> Iterator[Breach]:
    last = min(docket.term_last_day, term_last_day(docket.project, docket.tariff, "value_stack"))
    if last < due:
        yield Breach("26.B.9", f"no term would be left after {last}")


def _check_opt_in(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from _still_net_metered(request, docket, "26.B.1.b")
    yield from _check_term(docket, request.day)
    terms, chp = docket.tariff.on(request.day), docket.project.technology == "micro_chp"
    most, rule = (terms.micro_chp_kw, "26.B.1.a.i") if chp else (terms.value_stack_kw, "26.B.1.a")
    if docket.project.ac_kw > most:
        yield Breach(rule, f"the most under the Value Stack is {most:,f} kW")
    if docket.project.program == "remote_net_metering":
        yield Breach("35.A.3.a", "a remote host opts in by a switch to remote_crediting, with a form")


def _check_phase_one(request: Request, docket: Docket) -> Iterator[Breach]:
    if (now := docket.compensation_asked(request.day)) != "grandfathered":
        yield Breach("26.A.2.a", f"the election is for grandfathered net metering, and the project is under {now}")
    elif (last := term_last_day(docket.project, docket.tariff, "phase_one")) < request.day:
        yield Breach("26.A.4.a", f"no term would be left after {last}")


def _check_service_class(request: Request, docket: Docket) -> Iterator[Breach]:
    due = docket.class_due(request)
    yield from _still_net_metered(request, docket, "26.A.3.a")
    if docket.net_metering_for(request.day) == "grandfathered":
        yield Breach("26.A.3.a", "the yearly choice is for Phase One")
    if request.value == "standby":
        yield from _check_term(docket, due)
        if docket.project.program == "remote_net_metering":
            yield Breach("35.A.6", "standby service would end its net metering, and bars Remote Crediting")
    if made := [other for other in docket.requests("service_class") if docket.class_due(other) == due]:
        yield Breach("26.A.3.a", f"the choice for the year from {due} was made on {made[0].day}")


def _check_anniversary(request: Request, docket: Docket) -> Iterator[Breach]:
    rule = "13.D.1.A.3.1.d"
    yield from _still_net_metered(request, docket, rule)
    yield from once(request, docket, rule)
    if not docket.project.interconnected_on < request.asked_for <= add_years(max(request.day, docket.project.day), 1):
        yield Breach(rule, "the date must follow interconnection, and fall within a year")


def _check_volumetric(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from _still_net_metered(request, docket, "28.F.3.b")
    yield from once(request, docket, "28.F.3.b")
    if docket.project.program != "remote_net_metering" or earns_buy_back(docket.project):
        yield Breach("28.F.3.b", "it is for a remote host, and not for a fuel cell or for farm waste off a farm")


def has_violation_rule(project: ProjectProfile, compensation: Compensation) -> bool:
    """13.D.1.C and 28.G."""
    remote = project.program == "remote_net_metering" and compensation != "value_stack"
    return remote or (project.program, compensation) == ("on_site", "grandfathered")


def _check_violation(request: Request, docket: Docket) -> Iterator[Breach]:
    then = docket.compensation_for(request.asked_for)
    if not has_violation_rule(docket.project, then):
        yield Breach("13.D.1.C", "only grandfathered and remote net metering forfeit for a violation")


CHECKS: dict[RequestName, Callable[[Request, Docket], Iterator[Breach]]] = {
    "phase_one": _check_phase_one,
    "value_stack": _check_opt_in,
    "service_class": _check_service_class,
    "anniversary_date": _check_anniversary,
    "volumetric": _check_volumetric,
    "violation": _check_violation,
}
