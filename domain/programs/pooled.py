"""Projects under Statewide Solar for All and REACH, whose value is paid out and pooled (Rules 39, 40)."""

from collections.abc import Callable, Iterator
from datetime import date

from domain.docket import Docket
from domain.facts import POOLED, ProgramName
from domain.programs.base import Application, Breach, Program, Rules, once
from domain.programs.component_elections import wholesale
from domain.requests import Request, RequestName


def check_form(application: Application) -> Iterator[Breach]:
    if application.satellites or application.form.kind == "annual":
        yield Breach("40.b.i.2.b", "a project in a pool has no satellites: its form lists the host alone")


def _program(name: ProgramName, rule: str) -> Program:
    rules = Rules(
        rule, rule, "40.f.v", removal="23.10.a", closure="23.9.c", host_closed="40.g.ii", term_ended="40.g.ii"
    )
    return Program(name=name, check_form=check_form, community=False, rules=rules)


SOLAR_FOR_ALL, REACH = _program("solar_for_all", "26.B.7.iv.2.d"), _program("reach", "26.B.7.iv.2.e")


def level_key(docket: Docket) -> tuple[str, date]:
    """Which compensation level it has, and the day on which that was locked (ruling: pool-level)."""
    project, terms = docket.project, docket.tariff.on(docket.eligible_on)
    if switch := docket.switch:  # 40.b.i.2.c
        return "reach", docket.switch_due(switch)
    if project.program == "reach":
        return "reach", max(project.eligible_on, terms.reach_from)
    early = project.eligible_on < terms.solar_for_all_from  # 39.b.ii.c
    key = "storage" if project.technology == "storage" else "reduced" if early else "solar"
    return key, max(project.eligible_on, terms.solar_for_all_from)


def withholding(docket: Docket, day: date) -> Request | None:
    """Arrears until the account is current (40.f.v); a new owner until it has applied (40.g.iii)."""
    pairs: tuple[tuple[RequestName, RequestName], ...] = (("arrears", "current"), ("ownership", "recertify"))
    joined = docket.switch.day if docket.switch else date.min
    for begins, ends in pairs:
        known = [request for request in docket.requests(begins, ends) if request.day <= day]
        if known and known[-1].request == begins and (begins == "arrears" or known[-1].day >= joined):
            return known[-1]
    return None


def _check_unenrol(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from once(request, docket, "40.g.i")
    if not docket.first("unenrol") and docket.program_asked(request.day) not in POOLED:
        yield Breach("40.g.i", "the project is in neither Solar for All nor REACH")


def check_joining(request: Request, docket: Docket) -> Iterator[Breach]:
    """Of a switch to REACH."""
    due = docket.switch_due(request)
    payments = [r for r in docket.requests("arrears", "current") if r.day <= request.day]
    if docket.unswitched(request.day) != "cdg":
        yield Breach("40.b.i.2.a", "only a CDG project may move to REACH")
    elif due < (start := docket.tariff.on(request.day).reach_from):
        yield Breach("40.b", f"REACH starts on {start}")
    elif any(stretch.last >= due for stretch in wholesale(docket)):
        yield Breach("26.C.2.f", f"it has days in the Wholesale Value Stack from {due} on")
    elif payments and payments[-1].request == "arrears":
        yield Breach("40.b.iv", f"its account has been in arrears since {payments[-1].day}")


CHECKS: dict[RequestName, Callable[[Request, Docket], Iterator[Breach]]] = {"unenrol": _check_unenrol}
