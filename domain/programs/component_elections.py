"""Elections that change which components a project earns, and the days that each covers."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from domain.calendar import DAY, END, add_months
from domain.docket import Docket
from domain.facts import POOLED, StorageOption
from domain.programs.base import Breach, once
from domain.requests import Request, RequestName


class Stretch(NamedTuple):
    first: date
    last: date
    ref: int  # of the request that opened it


def _stretches(requests: list[Request], joins: RequestName, due: Callable[[Request], date]) -> list[Stretch]:
    found: list[Stretch] = []
    for request in requests:
        if request.request == joins:
            found.append(Stretch(due(request), END, request.ref))
        elif found and found[-1].last == END:
            found[-1] = found[-1]._replace(last=due(request) - DAY)
    return found


def _wholesale_due(request: Request, docket: Docket) -> date:
    project = docket.project
    if request.request == "wholesale" and request.day <= project.eligible_on and request.day < project.day:
        return request.asked_for  # 26.C.2.a.ii: from its enrolment with NYISO
    earliest = add_months(request.day, docket.tariff.on(request.day).wholesale_notice_months)
    earliest = max(earliest, request.asked_for)
    return date(earliest.year + (earliest > date(earliest.year, 5, 1)), 5, 1)


def wholesale(docket: Docket) -> list[Stretch]:
    """26.C.2: the days without energy and capacity (ruling: wholesale)."""
    requests = docket.requests("wholesale", "leave_wholesale")
    return _stretches(requests, "wholesale", lambda request: _wholesale_due(request, docket))


def load_relief(docket: Docket) -> list[Stretch]:
    """26.B.6.iv.d and e: the days without DRV and LSRV."""
    found = _stretches(docket.requests("dlm", "leave_dlm"), "dlm", lambda request: request.asked_for)
    return found + [Stretch(request.asked_for, END, request.ref) for request in docket.requests("csrp")]


def in_force(docket: Docket, name: RequestName, period_start: date) -> Request | None:
    """A one-time election that starts with a whole period."""
    request = docket.first(name)
    return request if request and request.asked_for <= period_start else None


def storage_option(docket: Docket, period_start: date) -> tuple[StorageOption | None, Request | None]:
    option = docket.project.hybrid_option
    change = in_force(docket, "import_netting", period_start) if option in ("exclusive", "controls") else None
    return ("import_netting", change) if change else (option, None)


def _alternating(joins: RequestName, leaves: RequestName, rule: str) -> Callable[[Request, Docket], Iterator[Breach]]:
    def check(request: Request, docket: Docket) -> Iterator[Breach]:
        earlier = [other for other in docket.requests(joins, leaves) if other.day <= request.day]
        inside = bool(earlier) and earlier[-1].request == joins
        if inside == (request.request == joins):
            yield Breach(rule, f"it elected {joins} on {earlier[-1].day}" if inside else f"it has not elected {joins}")

    return check


_check_wholesale_turn = _alternating("wholesale", "leave_wholesale", "26.C.2.a")
_check_dlm_turn = _alternating("dlm", "leave_dlm", "26.B.6.iv.e")


def _check_wholesale(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from _check_wholesale_turn(request, docket)
    if docket.program_asked(request.day) in POOLED:
        yield Breach("26.C.2.f", "a project in Solar for All or REACH cannot sell wholesale")
    elif request.request == "wholesale":
        due, notice, opt_in = _wholesale_due(request, docket), docket.first("unenrol"), docket.opt_in
        if notice and notice.day <= request.day and due < docket.unenrolled_on:
            yield Breach("26.C.2.f", f"it would start on {due}, and leaves its pool only on {docket.unenrolled_on}")
        elif opt_in and docket.project.net_metered and due < opt_in.due:
            yield Breach("26.A.1.c", f"it would start on {due}, and leaves net metering only on {opt_in.due}")


def _check_dlm(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from _check_dlm_turn(request, docket)
    if request.request == "dlm" and (csrp := docket.first("csrp")) and csrp.day <= request.day:
        yield Breach("26.B.6.iv.d", f"it elected CSRP on {csrp.day}, which is irrevocable and excludes DLM")


def _check_csrp(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from once(request, docket, "26.B.6.iv.d")
    if not docket.first("csrp") and any(stretch.last >= request.asked_for for stretch in load_relief(docket)):
        yield Breach("26.B.6.iv.e", "it is in Term- or Auto-DLM, which excludes CSRP")


def _check_new_components(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from once(request, docket, "26.B.4.b")
    project, switch = docket.project, docket.switch
    left_cdg = project.program == "cdg" and switch and docket.switch_due(switch) <= request.day  # that ends its MTC
    barred = not left_cdg and (project.program == "cdg" or project.mtc_tranche)
    if docket.eligible_on >= docket.tariff.on(docket.eligible_on).legacy_before:
        yield Breach("26.B.4.b", "the project already has the newer components")
    elif barred or docket.program_asked(request.day) == "cdg":
        yield Breach("26.B.4.b", "it is not open to CDG, or to a project with MTC")


def _check_import_netting(request: Request, docket: Docket) -> Iterator[Breach]:
    yield from once(request, docket, "26.B.7.v.d")
    if (option := docket.project.hybrid_option) not in ("exclusive", "controls"):
        has = f"the {option} option" if option else "no paired storage"
        yield Breach("26.B.7.v.d", f"only the exclusive and controls options may change, and the project has {has}")


CHECKS: dict[RequestName, Callable[[Request, Docket], Iterator[Breach]]] = {
    "wholesale": _check_wholesale,
    "leave_wholesale": _check_wholesale,
    "dlm": _check_dlm,
    "leave_dlm": _check_dlm,
    "csrp": _check_csrp,
    "new_components": _check_new_components,
    "import_netting": _check_import_netting,
}
