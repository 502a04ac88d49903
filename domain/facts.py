"""Facts: what the outside world tells the ledger. Field names are the input files' column names."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from operator import is_
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, AwareDatetime, Field, ValidationInfo, field_validator

from domain.calendar import BEGINNING, END, minute_of
from domain.records import Record, stream_name
from domain.terms import Utility

ProgramName = Literal["cdg", "remote_crediting", "on_site", "remote_net_metering", "solar_for_all", "reach"]
Technology = Literal[
    "solar", "wind", "farm_wind", "hydro", "micro_hydro", "geothermal", "tidal",
    "fuel_cell", "farm_waste", "biogas", "biomass", "micro_chp", "storage",
]  # fmt: skip
Zone = Literal[
    "WEST", "GENESE", "CENTRL", "NORTH", "MHK VL", "CAPITL", "HUD VL", "MILLWD", "DUNWOD", "N.Y.C.", "LONGIL",
]  # fmt: skip
Compensation = Literal["value_stack", "phase_one", "grandfathered", "buy_back"]
RateClass = Literal[
    "SC1", "SC2", "SC3", "SC7", "SC8:secondary", "SC8:substation", "SC8:primary", "SC8:subtransmission_industrial",
    "SC8:subtransmission_commercial", "SC8:transmission",
]  # fmt: skip
Voltage = Literal["primary", "secondary"]
Waiver = Literal["farm", "multi_unit", "by_allocation"]
Recs = Literal["transferred", "retained", "rps", "tier_2"]
StorageOption = Literal["exclusive", "controls", "import_netting", "default"]  # 26.B.7.v.d.i to iv
FormKind = Literal["regular", "annual"]

POOLED: tuple[ProgramName, ...] = ("solar_for_all", "reach")
NET_METERING: tuple[Compensation, ...] = ("phase_one", "grandfathered")
# 26.B.6.ii.ii: only these choose a capacity alternative.
INTERMITTENT = frozenset({"solar", "wind", "farm_wind"})


def _on_the_hour(start: datetime) -> datetime:
    if not BEGINNING < start.date() < END:
        raise ValueError(f"the year must lie between {BEGINNING.year} and {END.year - 1}")
    if minute_of(start) % 60 or start.second or start.microsecond:
        raise ValueError("it must be on the hour")
    return start


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds a line break or another control character")
    return text


Day = Annotated[date, Field(gt=BEGINNING, lt=END)]
Moment = Annotated[AwareDatetime, AfterValidator(_on_the_hour)]
Id = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_printable)]
Label = Annotated[str, Field(max_length=64), AfterValidator(_printable)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
Number = Annotated[Decimal, Field(gt=-(10**9), lt=10**9, decimal_places=20)]
Quantity = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=20)]
Dollars = Annotated[Decimal, Field(gt=-(10**10), lt=10**10, decimal_places=2)]


def seldom(**options: Any) -> Any:
    """A field that most facts leave blank, and that is then not stored."""
    return Field(default=None, exclude_if=partial(is_, None), **options)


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
    return "\t".join(["" if part is None else str(part) for part in parts])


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
    hourly_pricing: bool | None = seldom()
    zone: Zone | None = seldom()
    low_income: bool | None = seldom()
    disadvantaged: bool | None = seldom()  # it is in a disadvantaged community

    @property
    def identity(self) -> str:
        return identity_of(self.effective_on)

    @property
    def day(self) -> date:
        return self.effective_on or BEGINNING

    @property
    def mass_market(self) -> bool:
        return self.demand_kw is None  # 26.B.3.a

    @property
    def joins_pools(self) -> bool:
        return bool(self.low_income and self.disadvantaged)  # 39.c.i.a


def profile_on(history: Sequence[AccountProfile], day: date) -> AccountProfile:
    """The account as it stood on `day`. Its earliest row also serves the days before it."""
    return next((profile for profile in reversed(history) if profile.day <= day), history[0])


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
    dc_kw: Annotated[Quantity, Field(gt=0)] | None = None
    recs: Recs = "transferred"
    storage_kw: Annotated[Quantity, Field(gt=0)] | None = None  # paired with the generator
    storage_option: StorageOption | None = None
    farm: bool | None = None
    monetary: bool | None = None  # entitled to monetary crediting (28.C.6)
    bus: Id | None = seldom()  # this and the rest are for buy-back
    rate_class: RateClass | None = seldom()
    contract_kw: Annotated[Quantity, Field(gt=0)] | None = seldom()
    standby_kw: Quantity | None = seldom()
    non_wires_on: Day | None = seldom()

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
    def net_metered(self) -> bool:
        """To begin with."""
        return self.compensation in NET_METERING

    @property
    def on_a_farm(self) -> bool:
        return self.technology in ("farm_waste", "farm_wind") if self.farm is None else self.farm

    @property
    def hybrid_option(self) -> StorageOption | None:
        """26.B.7.v.d."""
        return self.storage_option or ("default" if self.storage_kw and self.technology != "storage" else None)

    @property
    def first_alternative(self) -> int:
        return self.capacity_alternative if self.technology in INTERMITTENT else 3


class AllocationForm(ProjectFact):
    stored_as = "project.form_received.v1"
    noun = "form"

    received_on: Day
    kind: FormKind = "regular"
    # (account, percent), in account order. The reader checks each row, since a form is decoded far more often.
    shares: tuple[tuple[str, Decimal], ...]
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
