"""The facts of the programs that an account joins, of the two pools, and of shared upgrades."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, get_args

from pydantic import Field, ValidationInfo, field_validator

from domain.calendar import day_of, minute_of, month_of, time_text
from domain.facts import AccountFact, Day, Dollars, Id, Moment, Number, Quantity, UtilityFact, identity_of

ReliefProgram = Literal["dlrp", "term_dlm", "auto_dlm"]
Joined = Literal[
    "solar_for_all", "farm_discount", "dlrp", "csrp", "term_dlm", "auto_dlm", "ev_charging", "ev_rebate",
    "arrears_relief",
]  # fmt: skip
Action = Literal["enrol", "leave"]
Option = Literal["reservation", "voluntary", "baseline", "advanced", "excelsior", "per_plug", "phase_1", "phase_2"]
PaidBy = Literal["bill", "check"]
ReliefEvent = Literal["contingency", "immediate", "test"]
Pool = Literal["solar_for_all", "reach"]
POOLS: tuple[Pool, ...] = get_args(Pool)
PoolItemName = Literal["opening", "nypa_revenue", "returned_fee", "filed_credit", "publish"]
Mechanism = Literal["limited", "2.0"]
Positive = Annotated[Quantity, Field(gt=0)]

_DLM = ("kw", "value", "years")
# For each program: the columns that an enrolment needs, and those that it may have.
_COLUMNS: dict[Joined, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "dlrp": (("option", "kw"), ("paid_by",)),
    "csrp": (("kw",), ("option",)),
    "term_dlm": (_DLM, ("paid_by",)),
    "auto_dlm": (_DLM, ("paid_by",)),
    "ev_charging": (("option",), ()),
    "ev_rebate": ((), ("option", "kw", "site_kw")),
    "arrears_relief": (("option", "value"), ()),
}
_OPTIONS: dict[Joined, tuple[Option, ...]] = {
    "dlrp": ("reservation", "voluntary"),
    "csrp": ("reservation", "voluntary"),
    "ev_charging": ("baseline", "advanced"),
    "ev_rebate": ("excelsior", "per_plug"),
    "arrears_relief": ("phase_1", "phase_2"),
}
_CHECKED = Field(default=None, validate_default=True)


class Enrolment(AccountFact):
    stored_as = "account.enrolment_received.v1"
    noun = "enrolment"

    program: Joined
    received_on: Day
    action: Action = "enrol"
    option: Option | None = _CHECKED
    kw: Positive | None = _CHECKED
    site_kw: Positive | None = _CHECKED
    value: Positive | None = _CHECKED
    years: Annotated[int, Field(ge=1, le=25)] | None = _CHECKED
    paid_by: PaidBy | None = _CHECKED

    @field_validator("option", "kw", "site_kw", "value", "years", "paid_by")
    @classmethod
    def _fits(cls, cell: object, info: ValidationInfo) -> object:
        program, column = info.data.get("program"), info.field_name
        if program is None or "action" not in info.data:
            return cell
        leaving = info.data["action"] == "leave"
        needed, allowed = ((), ()) if leaving else _COLUMNS.get(program, ((), ()))
        if cell is None and column in needed:
            raise ValueError(f"an enrolment in {program} needs it")
        if cell is not None and column not in needed + allowed:
            raise ValueError(f"{'leaving' if leaving else program} takes none, so leave it blank")
        if cell is not None and column == "option" and cell not in _OPTIONS[program]:
            raise ValueError(f"{program} has {' and '.join(_OPTIONS[program])}")
        if column == "site_kw" and program == "ev_rebate" and (cell is None) != (info.data.get("kw", cell) is None):
            raise ValueError("give both kw and site_kw, or neither for chargers on a meter of their own")
        if column == "value" and program == "arrears_relief" and isinstance(cell, Decimal) and 100 * cell % 1:
            raise ValueError("the credit is dollars and whole cents")
        return cell

    @property
    def identity(self) -> str:
        return identity_of(self.program, self.received_on, self.action)

    @property
    def day(self) -> date:
        return self.received_on


class Relief(AccountFact):
    """One hour of one event or test, as measured against the baseline."""

    stored_as = "account.relief_measured.v1"
    noun = "relief"

    program: ReliefProgram
    event: ReliefEvent
    event_start: Moment
    hour: Annotated[int, Field(ge=1, le=18)]  # none is called from midnight to 6 (34.C)
    kw: Number
    paid_elsewhere: bool = False  # 34.I.3

    @property
    def identity(self) -> str:
        return identity_of(self.program, time_text(minute_of(self.event_start)), self.hour)

    @property
    def day(self) -> date:
        return day_of(minute_of(self.event_start) // 60)


class Charging(AccountFact):
    """A calendar month of a vehicle's charging."""

    stored_as = "account.charging_measured.v1"
    noun = "charging"

    month: Day
    total_kwh: Quantity
    off_peak_kwh: Quantity
    overrides: Annotated[int, Field(ge=0, le=10_000)] = 0  # on-peak, of more than 15 minutes
    unscheduled: bool = False

    @field_validator("month")
    @classmethod
    def _whole_month(cls, day: date) -> date:
        return month_of(day)

    @field_validator("off_peak_kwh")
    @classmethod
    def _a_part(cls, kwh: Decimal, info: ValidationInfo) -> Decimal:
        if kwh > info.data.get("total_kwh", kwh):
            raise ValueError("it is part of total_kwh, and is more than that")
        return kwh

    @property
    def identity(self) -> str:
        return f"{self.month:%Y-%m}"

    @property
    def day(self) -> date:
        return self.month


class PoolItem(UtilityFact):
    """Money that reaches a pool from outside, or the instruction to fix next year's credit."""

    stored_as = "utility.pool_item_recorded.v1"
    noun = "pool"

    item: PoolItemName
    date: Day
    pool: Pool | None = _CHECKED
    value: Annotated[Dollars, Field(ge=0)] | None = _CHECKED

    @field_validator("date")
    @classmethod
    def _in_november(cls, day: Day, info: ValidationInfo) -> Day:
        if info.data.get("item") in ("publish", "filed_credit") and day.month != 11:
            raise ValueError("a year's credit is fixed in November (Rule 39.a)")
        return day

    @field_validator("pool", "value")
    @classmethod
    def _fits(cls, cell: object, info: ValidationInfo) -> object:
        if (item := info.data.get("item")) and (item == "publish") != (cell is None):
            raise ValueError("publish is for both pools, and takes none" if item == "publish" else f"{item} needs it")
        if item == "nypa_revenue" and cell == "solar_for_all":
            raise ValueError("NYPA's revenue goes to the reach pool (Rule 40.d.v)")
        return cell

    @property
    def identity(self) -> str:
        return identity_of(self.item, self.date, self.pool)

    @property
    def day(self) -> Day:
        return self.date


class Upgrade(UtilityFact):
    stored_as = "utility.upgrade_described.v1"
    noun = "upgrade"

    upgrade: Id
    mechanism: Mechanism
    cost: Annotated[Dollars, Field(gt=0)]  # the part that may be shared
    capacity_kw: Positive
    account: Id  # of the project that triggered it, and paid it all
    kw: Positive
    paid_on: Day
    feet: Positive | None = None

    @property
    def identity(self) -> str:
        return self.upgrade

    @property
    def day(self) -> date:
        return self.paid_on


class UpgradeUse(UtilityFact):
    """A later project that uses an upgrade."""

    stored_as = "utility.upgrade_used.v1"
    noun = "use"

    upgrade: Id
    account: Id
    kw: Positive
    applied_on: Day
    due_on: Day  # its share
    developer: Id | None = None
    feet: Quantity | None = None

    @property
    def identity(self) -> str:
        return identity_of(self.upgrade, self.account)

    @property
    def day(self) -> date:
        return self.due_on
