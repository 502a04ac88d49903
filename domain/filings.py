"""What a utility files or declares: rates, peak hours and calls, and amended terms."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field, ValidationInfo, field_validator

from domain.calendar import day_of, minute_of, time_text
from domain.facts import Day, Label, Moment, Name, Quantity, UtilityFact, identity_of, seldom
from domain.terms import Terms, term_value

RateName = Literal[
    "loss_factor", "capacity_1", "capacity_2", "capacity_3", "legacy_capacity_1", "legacy_capacity_2",
    "environmental", "drv", "legacy_drv", "lsrv", "legacy_lsrv", "h_value",
    "mtc", "community_credit", "non_mass_market_credit",
    "cbc", "retail", "hourly_adder", "buy_back", "avoided_cost", "tou_factor",
    "compensation_level", "wacc", "ucap", "buy_back_customer", "buy_back_make_whole", "buy_back_demand",
    "farm_discount", "pev", "reservation", "reservation_high", "performance", "bonus",
]  # fmt: skip
OF_ACCOUNTS: tuple[RateName, ...] = ("farm_discount", "pev", "reservation", "reservation_high", "performance", "bonus")
HoursKind = Literal["nyca_peak", "utility_peak", "lsrv_call"]


class Rate(UtilityFact):
    stored_as = "utility.rate_filed.v1"
    noun = "rate"

    rate: RateName
    key: Label = ""
    effective_on: Day
    value: Quantity

    @property
    def identity(self) -> str:
        return identity_of(self.rate, self.effective_on, self.key)

    @property
    def day(self) -> date:
        return self.effective_on


class DeclaredHours(UtilityFact):
    """Peak hours, or an LSRV call."""

    stored_as = "utility.hours_declared.v1"
    noun = "hours"

    kind: HoursKind
    area: Label = ""
    start: Moment
    hours: Annotated[int, Field(ge=1, le=24)]
    called_at: AwareDatetime | None = seldom()

    @field_validator("hours")
    @classmethod
    def _one_peak(cls, hours: int, info: ValidationInfo) -> int:
        if info.data.get("kind") == "nyca_peak" and hours != 1:
            raise ValueError("the NYCA peak is one hour")
        return hours

    @property
    def span(self) -> range:
        first = minute_of(self.start) // 60
        return range(first, first + self.hours)

    @property
    def identity(self) -> str:
        return identity_of(self.kind, time_text(minute_of(self.start)), self.area)

    @property
    def day(self) -> date:
        return day_of(self.span.start)


class TermAmendment(UtilityFact):
    stored_as = "utility.term_amended.v1"
    noun = "term"

    term: str
    effective_on: Day
    value: Name

    @field_validator("term")
    @classmethod
    def _known(cls, term: str) -> str:
        if term not in Terms.model_fields:
            raise ValueError("no such term: the terms report lists them")
        return term

    @field_validator("value")
    @classmethod
    def _fits(cls, value: str, info: ValidationInfo) -> str:
        if "term" in info.data:
            term_value(info.data["term"], value)
        return value

    @property
    def identity(self) -> str:
        return identity_of(self.term, self.effective_on)

    @property
    def day(self) -> date:
        return self.effective_on
