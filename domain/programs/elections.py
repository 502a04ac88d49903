"""Capacity elections (26.B.6.ii.iv; ruling: capacity-election) and the one-time switch (26.B.10)."""

from collections.abc import Iterator
from datetime import date

from domain.docket import Docket
from domain.facts import POOLED
from domain.programs import buy_back, pooled
from domain.programs.base import Breach
from domain.programs.component_elections import wholesale
from domain.requests import Request


def check_capacity(request: Request, docket: Docket) -> Iterator[Breach]:
    if docket.compensation_asked(request.day) == "buy_back":
        yield from buy_back.check_alternative(request, docket)
        return
    elected = [int(r.number) for r in docket.requests("capacity_alternative") if r.day <= request.day]
    current = max([docket.project.first_alternative, *elected])
    if request.number <= current:
        cause = f"the project is on Alternative {current}, and an election only moves upward"
        yield Breach("26.B.6.ii.iv", cause)
    if (left := docket.first("wholesale")) and left.day < request.day:
        yield Breach("26.C.2.e", f"it elected the Wholesale Value Stack on {left.day}, and keeps its alternative")


def election_start(election: Request) -> date:
    """26.B.6.ii.vi.b.i."""
    day, year = election.day, election.day.year
    if election.number == 3:
        return day
    return date(year, 6, 1) if day <= date(year, 5, 1) else date(year + 1, 5, 1)


def capacity_election(docket: Docket, period_start: date, day: date) -> Request | None:
    """The election, if any, that prices `day` of the period."""
    in_force = [
        request
        for request in docket.requests("capacity_alternative")
        if request.number > docket.project.first_alternative
        and election_start(request) <= (period_start if request.number == 3 else day)
    ]
    if in_force and (away := wholesale(docket)):  # 26.C.2.e: it returns to the alternative that it was paid
        in_force = [request for request in in_force if election_start(request) < away[0].first]
    return max(in_force, key=lambda request: request.number, default=None)


def check_switch(request: Request, docket: Docket) -> Iterator[Breach]:
    rule, program = "26.B.10", docket.unswitched(request.day)
    if docket.switch:
        yield Breach(rule, f"the project used its one switch on {docket.switch.received_on}")
    elif request.value == program:
        yield Breach(rule, f"the project is already under {request.value}")
    elif program in POOLED:
        yield Breach("40.g.i", "a project leaves a pool by an unenrol request")
    elif request.value == "reach" and (breaches := list(pooled.check_joining(request, docket))):
        yield from breaches
    elif program == "on_site":
        yield Breach(rule, "an on-site project has no program to switch from")
    elif program == "remote_net_metering":
        if request.value != "remote_crediting":
            yield Breach("35.A.3", "Remote Net Metering leads only to Remote Crediting")
        elif (last := docket.term_opted_in) < docket.switch_due(request):
            yield Breach("35.A.3.b", f"the project's term would end on {last}")
    elif docket.compensation_asked(request.day) != "value_stack":
        yield Breach(rule, "the switch is for the Value Stack, which the project has not elected")
