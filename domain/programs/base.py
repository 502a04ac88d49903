"""What makes one program differ from another."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from domain.facts import AccountProfile, AllocationForm, ProgramName, ProjectProfile
from domain.money import exact_sum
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


def check_decimals(application: Application, rule: str) -> Iterator[Breach]:
    fine = [account for account, share in application.form.shares if 1000 % share.as_integer_ratio()[1]]
    if fine:
        yield Breach(rule, f"more than three decimals for {some(fine)}")


def check_territory(application: Application, rule: str) -> Iterator[Breach]:
    utility = application.host.utility
    outside = [account.account for account, _ in application.satellites if account.utility != utility]
    if outside:
        yield Breach(rule, f"not served by {utility}: {some(outside)}")
