"""Capacity elections (26.B.6.ii.iv; ruling: capacity-election) and the one-time switch (26.B.10)."""

from collections.abc import Iterator
from datetime import date

from domain.docket import Docket
from domain.facts import Request
from domain.programs.base import Breach


def check_capacity(request: Request, docket: Docket) -> Iterator[Breach]:
    elected = [int(r.number) for r in docket.requests("capacity_alternative") if r.day <= request.day]
    current = max([docket.project.first_alternative, *elected])
    if request.number <= current:
        cause = f"the project is on Alternative {current}, and an election only moves upward"
        yield Breach(docket.tariff.cite("26.B.6.ii.iv"), cause)


def _alternative_2_start(received_on: date) -> date:
    """26.B.6.ii.vi.b.i."""
    year = received_on.year
    return date(year, 6, 1) if received_on <= date(year, 5, 1) else date(year + 1, 5, 1)


def capacity_election(docket: Docket, period_start: date, day: date) -> Request | None:
    """The election, if any, that prices `day` of the period."""
    in_force = [
        request
        for request in docket.requests("capacity_alternative")
        if request.number > docket.project.first_alternative
        and (request.day <= period_start if request.number == 3 else _alternative_2_start(request.day) <= day)
    ]
    return max(in_force, key=lambda request: request.number, default=None)


def check_switch(request: Request, docket: Docket) -> Iterator[Breach]:
    rule = docket.tariff.cite("26.B.10")
    if docket.switch:
        yield Breach(rule, f"the project used its one switch on {docket.switch.received_on}")
    elif request.value == docket.project.program:
        yield Breach(rule, f"the project is already under {request.value}")
