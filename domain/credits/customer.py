"""One account's facts, and what its programs share: rates, stays, and credit that waits for a bill."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from domain.bills import Bill
from domain.calendar import END
from domain.credits.decisions import CreditPublished, ProgramBilled
from domain.credits.facts import Charging, Enrolment, Joined, Relief
from domain.docket import Docket
from domain.facts import AccountProfile, Compensation, profile_on
from domain.filings import Rate, RateName
from domain.postings import Book
from domain.programs.base import Breach
from domain.reckoning import Step
from domain.terms import Tariff
from domain.units import TimePeriod
from domain.valuation.market import Market


class LackingError(Exception):
    """A credit needs something that is not on file. It is never taken as zero (ruling: held)."""

    def __init__(self, rule: str, what: str, own: bool = False) -> None:
        super().__init__(what)
        self.rule, self.what = rule, what
        self.own = own  # only this account lacks it


class Earlier(NamedTuple):
    """What projects did to a bill."""

    credit_cents: int = 0
    offset_wh: tuple[tuple[TimePeriod, int], ...] = ()
    billed_wh: int | None = None


@dataclass(frozen=True)
class Customer:
    profiles: Sequence[AccountProfile]
    bills: Sequence[Bill]  # from the first to settle
    enrolments: Sequence[Enrolment]
    relief: Sequence[Relief]
    charging: Sequence[Charging]
    generator: Docket | None
    earlier: Mapping[date, Earlier]  # by the period's last day
    carried: Mapping[str, ProgramBilled]  # each program's last decision before those bills
    closed_on: date | None
    tariff: Tariff
    market: Market
    published: Mapping[int, tuple[int, CreditPublished]]  # by year, with its event

    @property
    def account(self) -> str:
        return self.profiles[0].account

    @property
    def served_until(self) -> date:
        """Nothing is earned between a final period's end and the day on which it is billed."""
        return min((bill.period_end for bill in self.bills if bill.final), default=END)

    def compensation(self, day: date) -> Compensation | None:
        """That of its own generator, during its term."""
        docket = self.generator
        return docket.compensation_for(day) if docket and docket.project.day <= day <= docket.term_last_day else None

    def profile(self, day: date) -> AccountProfile:
        return profile_on(self.profiles, day)

    def rows(self, *programs: Joined) -> list[Enrolment]:
        """By day. On one day it leaves before it enrols."""
        own = (row for row in self.enrolments if row.program in programs)
        return sorted(own, key=lambda row: (row.day, row.action == "enrol", row.program))

    def rate(self, name: RateName, key: str, day: date, rule: str) -> Rate:
        return rate_of(self.market, self.tariff, name, key, day, rule)


def rate_of(market: Market, tariff: Tariff, name: RateName, key: str, day: date, rule: str) -> Rate:
    if rate := market.rate(name, key, day):
        return rate
    raise LackingError(rule, f"no {tariff.utility} {name} rate{f' for {key}' * bool(key)} is in effect on {day}")


@dataclass
class Stay:
    """An accepted enrolment, and the days that it covers."""

    row: Enrolment
    first: date
    last: date = END

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last


class Due(NamedTuple):
    """It comes with the account's first bill dated after `after`, or with a final bill once it is earned."""

    kind: str
    rule: str
    earned_on: date
    after: date
    target: Book  # below zero, it is charged instead
    work: Callable[[], list[Step]]


class Claims(NamedTuple):
    """What one program makes of an account's enrolments."""

    dues: list[Due]
    rejected: list[tuple[Enrolment, Breach]]


NOT_ENROLLED = Breach("enrolment", "the account is not enrolled")
