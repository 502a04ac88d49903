"""What makes one program differ from another."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from domain.docket import Docket
from domain.facts import AccountProfile, AllocationForm, ProgramName, ProjectProfile
from domain.money import exact_sum
from domain.requests import Request
from domain.terms import Terms
from domain.words import some


class Breach(NamedTuple):
    rule: str
    cause: str


@dataclass(frozen=True)
class Application:
    """A form, with the accounts as they stood on its day (23.3.e.v)."""

    form: AllocationForm
    project: ProjectProfile
    terms: Terms
    host: AccountProfile
    accounts: Mapping[str, AccountProfile]
    last_form_on: date | None
    forms_before: int  # regular ones that were accepted
    net_metered: bool

    @property
    def satellites(self) -> list[tuple[AccountProfile, Decimal]]:
        return [(self.accounts[account], share) for account, share in self.form.shares if account != self.host.account]

    @property
    def total(self) -> Decimal:
        return exact_sum(share for _, share in self.form.shares)


@dataclass(frozen=True)
class Rules:
    """The rule that each kind of posting follows."""

    share: str
    disbursement: str
    applied: str
    removal: str
    closure: str
    host_closed: str
    term_ended: str


@dataclass(frozen=True)
class Program:
    name: ProgramName
    rules: Rules
    check_form: Callable[[Application], Iterator[Breach]]
    community: bool  # has personal value, H-Value, grace periods and Net Crediting, and one host a satellite
    by_capacity: bool = False  # a satellite's hosts share its bill, and its banks at closure (35.D.4.a, 35.G.2.d)
    in_turn: bool = False  # the host's bill comes first, and satellites hand back what they do not use (28.F)


def check_decimals(application: Application, rule: str) -> Iterator[Breach]:
    fine = [account for account, share in application.form.shares if 1000 % share.as_integer_ratio()[1]]
    if fine:
        yield Breach(rule, f"more than three decimals for {some(fine)}")


def check_territory(application: Application, rule: str) -> Iterator[Breach]:
    utility = application.host.utility
    outside = [account.account for account, _ in application.satellites if account.utility != utility]
    if outside:
        yield Breach(rule, f"not served by {utility}: {some(outside)}")


def check_zone(application: Application, rule: str) -> Iterator[Breach]:
    zone = application.project.zone
    if outside := [account.account for account, _ in application.satellites if account.zone not in (None, zone)]:
        yield Breach(rule, f"not in the host's zone, {zone}: {some(outside)}")


def check_standby(application: Application, rule: str) -> Iterator[Breach]:
    if standby := [a.account for a, _ in application.satellites if application.terms.is_standby(a.service_class)]:
        yield Breach(rule, f"on standby service: {some(standby)}")


def check_portions(application: Application, rule: str) -> Iterator[Breach]:
    """Of a form that need not assign everything."""
    if application.total > 100:
        yield Breach(rule, f"the percentages total {application.total:f}%, above 100%")
    yield from check_decimals(application, rule)


def once(request: Request, docket: Docket, rule: str) -> Iterator[Breach]:
    if first := docket.first(request.request):
        yield Breach(rule, f"it is a one-time election, and was made on {first.day}")


def customer_of(account: AccountProfile) -> str:
    return " ".join(account.name.casefold().split())


NOT_ANNUAL = Breach("23.8.a", "only a CDG project has an annual form")
