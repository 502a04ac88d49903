"""A project's members, and the forms and requests that its host has sent."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import select

from domain.facts import NET_METERING, AllocationForm
from domain.requests import Request
from domain.units import Unit
from projections import tables as t
from projections.reports import REPORTS
from projections.reports.base import Scope
from projections.roster_view import load_docket, tenures_of


class Member(NamedTuple):
    account: str
    percent: Decimal | None  # on the latest accepted form
    joined_on: date
    left_on: date | None
    closed_on: date | None
    banks: dict[Unit, Decimal]


class Paper(NamedTuple):
    fact: AllocationForm | Request
    verdict: str  # accepted, rejected, or waiting for a settlement
    rule: str | None
    reason: str | None


def members(scope: Scope) -> list[Member]:
    """The present ones first."""
    project = scope.project or ""
    docket = load_docket(scope.view, project)
    latest = docket.latest(scope.on) if docket else None
    shares = dict(scope.view.form(latest.ref).shares) if latest else {}
    banks: dict[str, dict[Unit, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in REPORTS["balances"].records(scope):
        banks[row["account"]][row["unit"]] += row["balance"]
    stack = docket is None or docket.compensation_for(scope.today) not in NET_METERING
    nothing: dict[Unit, Decimal] = {"USD" if stack else "kWh": Decimal("0.00")}
    stays = sorted(
        (tenure for tenure in tenures_of(scope.view, project) if tenure.joined_on <= scope.on), key=lambda s: s[:2]
    )
    closures = {
        account: day for account, day in scope.view.closures(s.account for s in stays).items() if day <= scope.on
    }
    found = [
        Member(
            account,
            shares.get(account),
            stay.joined_on,
            stay.left_on if stay.left_on and stay.left_on <= scope.on else None,
            closures.get(account),
            banks.get(account, nothing),
        )
        for account, stay in {stay.account: stay for stay in stays}.items()
    ]
    return sorted(found, key=lambda member: bool(member.left_on or member.closed_on))


def papers(scope: Scope) -> list[Paper]:
    """The newest first."""
    v, project = t.verdicts.c, [scope.project or ""]
    query = select(v.ref, v.rule, v.reason).where(*scope.by_project(t.verdicts))
    verdicts = {
        ref: ("rejected" if rule else "accepted", rule, why) for ref, rule, why in scope.connection.execute(query)
    }
    facts: list[AllocationForm | Request] = [*scope.view.of(AllocationForm, project, last=scope.on)]
    facts += scope.view.of(Request, project, last=scope.on)
    facts.sort(key=lambda fact: (fact.day, fact.ref), reverse=True)
    return [Paper(fact, *verdicts.get(fact.ref, ("waiting", None, None))) for fact in facts]
