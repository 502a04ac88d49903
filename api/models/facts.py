"""Facts in a request. Each row has the columns of its input file (docs/inputs.md)."""

from typing import Annotated, Literal

from pydantic import Field

from api.models import program_facts as programs
from api.models.base import Asked, Day, Dollars, Exact, Flag, Id, Number, Start, Text, Tou, example
from domain import facts, filings
from domain.cutover import ItemName
from domain.requests import RequestName
from domain.submission import Submission
from domain.terms import Utility
from domain.units import Unit
from readers.listed import LISTED_LAYOUTS, read_lists

Name = Annotated[str, Field(min_length=1, max_length=500)]


class AccountRow(Asked):
    model_config = example({"account": "02001000900", "name": "Canal Bakery", "utility": "RGE", "service_class": "SC2"})

    account: Id
    name: Name
    utility: Utility
    service_class: Id
    demand_kw: Exact | None = None
    """Leave it out if the account is not demand-billed."""
    annual_kwh: Exact | None = None
    dwelling_units: Number | None = None
    effective_on: Day | None = None
    """For a dated change to an account."""
    hourly_pricing: Flag | None = None
    zone: facts.Zone | None = None
    low_income: Flag | None = None
    disadvantaged: Flag | None = None


class ProjectRow(Asked):
    model_config = example(
        {
            "project": "lock-32", "name": "Lock 32 Solar", "host_account": "02001000900", "program": "cdg",
            "compensation": "value_stack", "technology": "solar", "ac_kw": "750", "zone": "GENESE",
            "voltage": "primary", "eligible_on": "2023-05-01", "interconnected_on": "2025-01-01",
        }
    )  # fmt: skip

    project: Id
    name: Name
    host_account: Id
    program: facts.ProgramName
    compensation: facts.Compensation
    technology: facts.Technology
    ac_kw: Exact
    zone: facts.Zone
    voltage: facts.Voltage
    eligible_on: Day
    interconnected_on: Day
    capacity_alternative: Number | None = None
    mtc_tranche: Id | None = None
    community_credit_tranche: Id | None = None
    lsrv_area: Id | None = None
    expected_annual_kwh: Exact | None = None
    waiver: facts.Waiver | None = None
    dc_kw: Exact | None = None
    recs: facts.Recs | None = None
    storage_kw: Exact | None = None
    storage_option: facts.StorageOption | None = None
    farm: Flag | None = None
    monetary: Flag | None = None
    bus: Id | None = None
    rate_class: facts.RateClass | None = None
    contract_kw: Exact | None = None
    standby_kw: Exact | None = None
    non_wires_on: Day | None = None


class RateRow(Asked):
    model_config = example({"utility": "RGE", "rate": "capacity_1", "effective_on": "2025-01-01", "value": "0.00712"})

    utility: Utility
    rate: filings.RateName
    effective_on: Day
    value: Exact
    key: Id | None = None


class AllocationRow(Asked):
    """The rows with the same project, day and kind are one form."""

    model_config = example(
        {"project": "depot-roof", "received_on": "2025-01-06", "account": "02001000251", "percent": "100.000"}
    )

    project: Id
    received_on: Day
    account: Id
    percent: Exact
    kind: facts.FormKind | None = None


class RequestRow(Asked):
    model_config = example(
        {"project": "maple-ridge", "received_on": "2025-03-06", "request": "savings_rate", "value": "15"}
    )

    project: Id
    received_on: Day
    request: RequestName
    account: Id | None = None
    value: Id | None = None
    """A program, a percentage, an alternative, dollars, kW or a kind of service, by the request."""
    effective_on: Day | None = None


BILL = {
    "account": "02001000002", "period_start": "2025-01-21", "period_end": "2025-02-20", "billed_on": "2025-02-22",
    "delivery_charges": "43.83", "supply_charges": "35.87",
}  # fmt: skip


class BillRow(Asked):
    """A bill before any credit."""

    model_config = example(BILL)

    account: Id
    period_start: Day
    period_end: Day
    billed_on: Day
    delivery_charges: Dollars
    supply_charges: Dollars
    final: Flag = False
    delivered_kwh: Exact | None = None
    received_kwh: Exact | None = None
    on_peak_delivered_kwh: Exact | None = None
    on_peak_received_kwh: Exact | None = None
    mid_peak_delivered_kwh: Exact | None = None
    mid_peak_received_kwh: Exact | None = None
    storage_kwh: Exact | None = None
    demand_charges: Dollars | None = None
    ucap_kw: Exact | None = None
    peak_kw: Exact | None = None
    incurred_costs: Dollars | None = None


class ReadRow(Asked):
    model_config = example(
        {
            "account": "02001000001", "start": "2025-01-01T12:00:00-05:00", "minutes": 60, "delivered_kwh": "0",
            "received_kwh": "412.5",
        }
    )  # fmt: skip

    account: Id
    start: Start
    minutes: Number
    delivered_kwh: Exact
    received_kwh: Exact
    quality: Literal["actual", "estimated"] | None = None
    meter: Id | None = None
    """Where the account's meter was replaced."""


class PriceRow(Asked):
    """NYISO's day-ahead price for one hour."""

    model_config = example({"zone": "GENESE", "start": "2025-01-01T12:00:00-05:00", "lbmp": "41.27"})

    zone: facts.Zone
    start: Start
    lbmp: Exact
    """In $/MWh."""


class HoursRow(Asked):
    model_config = example({"utility": "RGE", "kind": "nyca_peak", "start": "2024-07-08T17:00:00-04:00", "hours": 1})

    utility: Utility
    kind: filings.HoursKind
    start: Start
    hours: Number
    area: Id | None = None
    called_at: Start | None = None


class TermRow(Asked):
    model_config = example({"utility": "RGE", "term": "grace_years", "effective_on": "2030-01-01", "value": "3"})

    utility: Utility
    term: Id
    effective_on: Day
    value: Name


class OpeningRow(Asked):
    """A project's rows are one fact (docs/billing.md)."""

    model_config = example({"project": "lock-32", "opening_on": "2025-07-01", "item": "host_bank", "value": "300.00"})

    project: Id
    opening_on: Day
    item: ItemName
    account: Id | None = None
    date: Day | None = None
    value: Exact | None = None
    low_mark: Exact | None = None
    low_mark_on: Day | None = None
    unit: Unit | None = None
    tou: Tou | None = None


class Recording(Asked):
    correct: Text | None = None
    """A reason. With one, a fact that differs from the recorded one corrects it; without, it is refused."""
    dispute: Number | None = None
    """The open dispute that led to it."""


class Facts(Recording):
    """Any kinds together, in any order. All are recorded, or none."""

    model_config = example({"bills": [BILL]})

    accounts: list[AccountRow] = Field([])
    projects: list[ProjectRow] = Field([])
    rates: list[RateRow] = Field([])
    allocations: list[AllocationRow] = Field([])
    requests: list[RequestRow] = Field([])
    bills: list[BillRow] = Field([])
    reads: list[ReadRow] = Field([])
    prices: list[PriceRow] = Field([])
    hours: list[HoursRow] = Field([])
    terms: list[TermRow] = Field([])
    openings: list[OpeningRow] = Field([])
    enrolments: list[programs.EnrolmentRow] = Field([])
    relief: list[programs.ReliefRow] = Field([])
    charging: list[programs.ChargingRow] = Field([])
    pools: list[programs.PoolRow] = Field([])
    upgrades: list[programs.UpgradeRow] = Field([])
    upgrade_uses: list[programs.UpgradeUseRow] = Field([])
    schedules: list[programs.ScheduleRow] = Field([])
    bus_prices: list[programs.BusPriceRow] = Field([])

    def submission(self, request_id: str) -> Submission:
        return read_lists(self.model_dump(include=set(LISTED_LAYOUTS)), origin_of(request_id))


class PostedBill(BillRow):
    correct: Text | None = None
    """A reason, if this corrects the bill on file."""

    def submission(self, request_id: str) -> Submission:
        return read_lists({"bills": [self.model_dump()]}, origin_of(request_id))


def origin_of(request_id: str) -> str:
    return f"request {request_id}"
