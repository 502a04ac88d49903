"""Facts: what the outside world tells the ledger. Field names are the input files' column names."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import AfterValidator, AwareDatetime, Field, ValidationInfo, field_validator

from domain.calendar import BEGINNING, END, day_of, minute_of, time_text
from domain.money import to_cents
from domain.records import Record, stream_name
from domain.terms import Terms, Utility, term_value

MAX_PERIOD_DAYS = 400

ProgramName = Literal["cdg", "remote_crediting"]
Technology = Literal[
    "solar", "wind", "farm_wind", "hydro", "micro_hydro", "geothermal", "tidal",
    "fuel_cell", "farm_waste", "biogas", "biomass", "micro_chp",
]  # fmt: skip
Zone = Literal[
    "WEST", "GENESE", "CENTRL", "NORTH", "MHK VL", "CAPITL", "HUD VL", "MILLWD", "DUNWOD", "N.Y.C.", "LONGIL",
]  # fmt: skip
RateName = Literal[
    "loss_factor", "capacity_1", "capacity_2", "capacity_3", "legacy_capacity_1", "legacy_capacity_2",
    "environmental", "drv", "legacy_drv", "lsrv", "legacy_lsrv", "h_value",
    "mtc", "community_credit", "non_mass_market_credit",
]  # fmt: skip
RequestName = Literal[
    "switch", "net_crediting", "anchor", "savings_rate", "leave_net_crediting", "capacity_alternative",
    "disburse",
]  # fmt: skip
Compensation = Literal["value_stack"]
Voltage = Literal["primary", "secondary"]
Waiver = Literal["farm", "multi_unit"]
FormKind = Literal["regular", "annual"]
HoursKind = Literal["nyca_peak", "utility_peak", "lsrv_call"]

# 26.B.6.ii.ii: only these choose a capacity alternative.
INTERMITTENT = frozenset({"solar", "wind", "farm_wind"})


def _in_range(day: date) -> date:
    if not BEGINNING < day < END:
        raise ValueError(f"the year must lie between {BEGINNING.year} and {END.year - 1}")
    return day


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds a line break or another control character")
    return text


Day = Annotated[date, AfterValidator(_in_range)]
Id = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_printable)]
Label = Annotated[str, Field(max_length=64), AfterValidator(_printable)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
Number = Annotated[Decimal, Field(gt=-(10**9), lt=10**9, decimal_places=20)]
Quantity = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=20)]
Dollars = Annotated[Decimal, Field(gt=-(10**10), lt=10**10, decimal_places=2)]


class Fact(Record):
    """One fact is a `noun`, an `owner` and an `identity`. A correction is a later version of the same."""

    noun: ClassVar[str]
    aggregate: ClassVar[str]

    # Once recorded, the position of its event: how a decision names the facts it used.
    ref: int = Field(default=0, exclude=True)

    @property
    def owner(self) -> str:
        raise NotImplementedError

    @property
    def identity(self) -> str:
        raise NotImplementedError

    @property
    def stream(self) -> str:
        return stream_name(self.aggregate, self.owner)

    def describe(self) -> str:
        return " ".join(filter(None, [self.noun, self.owner, *self.identity.split("\t")]))


def identity_of(*parts: object) -> str:
    """The parts hold no control character, so a tab keeps them apart."""
    return "\t".join("" if part is None else str(part) for part in parts)


class AccountFact(Fact):
    aggregate = "account"

    account: Id

    @property
    def owner(self) -> str:
        return self.account


class ProjectFact(Fact):
    aggregate = "project"

    project: Id

    @property
    def owner(self) -> str:
        return self.project


class UtilityFact(Fact):
    aggregate = "utility"

    utility: Utility

    @property
    def owner(self) -> str:
        return self.utility


class AccountProfile(AccountFact):
    stored_as = "account.described.v1"
    noun = "account"

    name: Name
    utility: Utility
    service_class: Id
    demand_kw: Quantity | None = None
    annual_kwh: Quantity | None = None
    dwelling_units: Annotated[int, Field(ge=1, le=100_000)] | None = None
    effective_on: Day | None = None

    @property
    def identity(self) -> str:
        return identity_of(self.effective_on)

    @property
    def day(self) -> date:
        return self.effective_on or BEGINNING

    @property
    def mass_market(self) -> bool:
        return self.demand_kw is None  # 26.B.3.a


def profile_on(history: Sequence[AccountProfile], day: date) -> AccountProfile:
    """The account as it stood on `day`. Its earliest row also serves the days before it."""
    return next((profile for profile in reversed(history) if profile.day <= day), history[0])


class Bill(AccountFact):
    """A bill before any credit. A final bill is the account's closure."""

    stored_as = "account.billed.v1"
    noun = "bill"

    period_start: Day
    period_end: Day
    billed_on: Day
    delivery_charges: Dollars
    supply_charges: Dollars
    final: bool = False

    @field_validator("period_end")
    @classmethod
    def _after_start(cls, end: date, info: ValidationInfo) -> date:
        start = info.data.get("period_start", end)
        if end < start:
            raise ValueError(f"the period ends before it starts on {start}")
        if (end - start).days >= MAX_PERIOD_DAYS:
            raise ValueError(f"the period from {start} is longer than {MAX_PERIOD_DAYS} days")
        return end

    @field_validator("billed_on")
    @classmethod
    def _after_period(cls, billed_on: date, info: ValidationInfo) -> date:
        if billed_on < info.data.get("period_end", billed_on):
            raise ValueError(f"the bill is dated before its period ends on {info.data['period_end']}")
        return billed_on

    @property
    def identity(self) -> str:
        return self.period_start.isoformat()

    @property
    def day(self) -> date:
        return self.billed_on

    @property
    def charges_cents(self) -> int:
        """What credit may offset (26.B.7.iv.2)."""
        return max(0, to_cents(self.delivery_charges) + to_cents(self.supply_charges))


class ProjectProfile(ProjectFact):
    stored_as = "project.described.v1"
    noun = "project"

    name: Name
    host_account: Id
    program: ProgramName
    compensation: Compensation
    technology: Technology
    ac_kw: Annotated[Quantity, Field(gt=0)]
    zone: Zone
    voltage: Voltage
    eligible_on: Day
    interconnected_on: Day
    capacity_alternative: Annotated[int, Field(ge=1, le=3)] = 1
    mtc_tranche: Id | None = None
    community_credit_tranche: Id | None = None
    lsrv_area: Id | None = None
    expected_annual_kwh: Quantity | None = None
    waiver: Waiver | None = None

    @field_validator("community_credit_tranche")
    @classmethod
    def _not_with_mtc(cls, tranche: str | None, info: ValidationInfo) -> str | None:
        if tranche and info.data.get("mtc_tranche"):
            raise ValueError("a project with an MTC tranche gets no Community Credit (Rule 26.B.6.vi.a.i)")
        return tranche

    @property
    def identity(self) -> str:
        return ""

    @property
    def day(self) -> date:
        return self.interconnected_on

    @property
    def first_alternative(self) -> int:
        return self.capacity_alternative if self.technology in INTERMITTENT else 3


class AllocationForm(ProjectFact):
    stored_as = "project.form_received.v1"
    noun = "form"

    received_on: Day
    kind: FormKind = "regular"
    shares: tuple[tuple[Id, Quantity], ...]  # (account, percent), in account order
    rows: tuple[int, ...] = ()  # of each share, in the source file

    @field_validator("shares")
    @classmethod
    def _one_row_each(cls, shares: tuple[tuple[str, Decimal], ...]) -> tuple[tuple[str, Decimal], ...]:
        if len(dict(shares)) < len(shares):
            raise ValueError("an account is on the form twice")
        return tuple(sorted(shares))

    def rows_of(self, account: str | None) -> tuple[int, ...]:
        """Its row, or all the rows if it has none."""
        return tuple(row for (own, _), row in zip(self.shares, self.rows, strict=False) if own == account) or self.rows

    def satellite_shares(self, host: str) -> dict[str, int]:
        """In thousandths of a percent."""
        return {account: int(1000 * percent) for account, percent in self.shares if account != host}

    @property
    def identity(self) -> str:
        return identity_of(self.received_on, self.kind)

    @property
    def day(self) -> date:
        return self.received_on


class Request(ProjectFact):
    """An election, a switch, or another instruction from a host."""

    stored_as = "project.request_received.v1"
    noun = "request"

    received_on: Day
    request: RequestName
    account: Id | None = Field(default=None, validate_default=True)
    value: ProgramName | Number | None = Field(default=None, validate_default=True)

    @field_validator("account")
    @classmethod
    def _account_fits(cls, account: str | None, info: ValidationInfo) -> str | None:
        request = info.data.get("request")
        if request and (request in ("anchor", "disburse")) != (account is not None):
            raise ValueError(f"{request} {'takes no' if account else 'needs an'} account")
        return account

    @field_validator("value")
    @classmethod
    def _value_fits(cls, value: object, info: ValidationInfo) -> object:
        number = value if isinstance(value, Decimal) else None
        match request := info.data.get("request"):
            case "switch" if value not in get_args(ProgramName):
                raise ValueError("a switch is to cdg or remote_crediting (ruling switch)")
            case "capacity_alternative" if number not in (1, 2, 3):
                raise ValueError("the capacity alternative is 1, 2 or 3 (Rule 26.B.6.ii)")
            case "net_crediting" | "savings_rate" if number is None:
                raise ValueError(f"{request} needs the savings rate, in percent")
            case "disburse" if number is None or number <= 0 or 100 % number.as_integer_ratio()[1]:
                raise ValueError("a disbursement is dollars and whole cents, above zero")
            case "anchor" | "leave_net_crediting" if value is not None:
                raise ValueError(f"{request} takes no value")
        return value

    @property
    def identity(self) -> str:
        return identity_of(self.received_on, self.request, self.account)

    @property
    def day(self) -> date:
        return self.received_on

    @property
    def number(self) -> Decimal:
        if not isinstance(self.value, Decimal):
            raise TypeError(f"{self.request} carries no number")
        return self.value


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
    start: AwareDatetime
    hours: Annotated[int, Field(ge=1, le=24)]

    @field_validator("start")
    @classmethod
    def _on_the_hour(cls, start: datetime) -> datetime:
        _in_range(start.date())
        if minute_of(start) % 60 or start.second or start.microsecond:
            raise ValueError("it must be on the hour")
        return start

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
