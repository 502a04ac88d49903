"""Balances, feed lines, histories, explanations, statements and events."""

from typing import Annotated, Any, Literal

from pydantic import Field

from api.limits import MAX_ACCOUNTS
from api.models.base import (
    Account,
    Asked,
    Credit,
    Date,
    Id,
    Money,
    Position,
    Project,
    Quantity,
    Rule,
    Time,
    Told,
    Tou,
    example,
)
from api.models.outcomes import Imported
from domain.units import Unit, in_units
from ledger.billing import BillStatus
from projections.balances import Holding


class Bank(Told):
    project: Project
    bank: Literal["satellite", "host"]
    balance: Credit
    unit: Unit
    tou: Tou | None


class Balance(Told):
    account: Account
    balance: Money
    """Its dollars."""
    balance_kwh: Quantity
    banks: list[Bank]
    """Those that hold anything."""
    provisional: bool
    """Facts or bills await a settlement, which may change it."""

    @classmethod
    def of(cls, account: str, holding: Holding) -> "Balance":
        banks = [
            {"project": project, "bank": bank, "balance": in_units(amount, unit), "unit": unit, "tou": tou or None}
            for (project, bank, unit, tou), amount in sorted(holding.banks.items())
        ]
        totals = {
            "balance": in_units(holding.total("USD"), "USD"),
            "balance_kwh": in_units(holding.total("kWh"), "kWh"),
        }
        return cls.model_validate({"account": account, **totals, "banks": banks, "provisional": holding.provisional})


class Accounts(Asked):
    model_config = example({"accounts": ["02001000002", "02001000003"]})

    accounts: Annotated[list[Id], Field(min_length=1, max_length=MAX_ACCOUNTS)]


class Balances(Told):
    items: list[Balance]
    """In the order asked for."""
    unknown: list[Account]
    """Accounts that the ledger does not have. They get no balance, not even a zero."""


class FeedLine(Told):
    """docs/billing.md describes the columns."""

    id: str = Field(examples=["25337-6d800591"])
    kind: Literal["bill_credit", "host_payment", "program"]
    type: Literal["original", "adjustment"]
    corrects: str | None
    account: Account
    project: Project
    period_start: Date
    period_end: Date
    date: Date
    applied: Money | None
    subscription_fee: Money | None
    bill_credit: Money | None
    payment_due: Money | None
    payment: Money | None
    recorded_at: Time
    billed_kwh: Quantity | None
    cbc: Money | None
    line: str | None
    charge: Money | None
    arrears_credit: Money | None


class Feed(Told):
    items: list[FeedLine]
    after: str | None = Field(examples=["25337-6d800591"])
    """The cursor to keep, and to pass as `after` next time."""
    more: bool


class BillCredit(Told):
    status: BillStatus
    """`held`: a period before it cannot be valued yet. `no_project`: no project serves the account on that day."""
    bill_credit: Money | None
    """What to put on the bill, from all its projects and programs. Null while it is held."""
    billed_kwh: Quantity | None
    """The usage to price, after netting and kWh credit. Null unless the account is on-site or net-metered."""
    cbc: Money | None
    """The Customer Benefit Contribution to charge. Null if none is owed, or if `notes` says that it is not known."""
    lines: list[FeedLine]
    """Every line of this bill so far. The feed has them too, under the same ids."""
    notes: list[str]
    imported: Imported


class Listing(Told):
    id: str = Field(examples=["02001000002"])
    name: str = Field(examples=["Household 2"])


class HistoryLine(Told):
    event: Position
    date: Date | None
    what: str = Field(examples=["Account 02001000002 was billed $79.70 for 2024-02-21 to 2024-03-20."])
    change: Money | None
    balance: Money | None
    actor: str
    recorded_at: Time
    source: str = Field(examples=["import 1: bills.csv, row 87"])
    entries: str | None = Field(examples=["23426.0 23426.1"])
    change_kwh: Quantity | None
    balance_kwh: Quantity | None


class Source(Told):
    event: Position
    file: str
    rows: str
    sha256: str | None
    correction: str | None


class Basis(Told):
    text: str
    sources: list[Source]


class Part(Told):
    """Its parts add up to its amount."""

    label: str = Field(examples=["Credit applied"])
    amount: Quantity
    """With four more decimals where it is not whole cents or watt-hours."""
    unit: Unit
    arithmetic: str | None = Field(examples=["$20.03 × 12.5%, to the cent"])
    rule: Rule | None
    entries: list[str]
    basis: list[Basis]
    parts: list["Part"]
    converted_from: list["Part"]
    """The kWh that these dollars were. They are no part of the sum."""
    more: str | None
    """The `detail` that opens its parts."""


class Explanation(Part):
    notes: list[str]
    """Why the figure may still change."""


class Section(Told):
    title: str = Field(examples=["Your bank"])
    columns: list[str]
    rows: list[list[str | int | None]] = Field(examples=[[["Balance at the start", "0.00"]]])
    total: list[str | int | None] | None
    note: str | None


class Statement(Told):
    title: str = Field(examples=["Credit statement"])
    heading: dict[str, str | None]
    sections: list[Section]


class StoredEvent(Told):
    sha256: str
    """Of the event's stored bytes, which the archive has."""
    position: Position
    name: str = Field(examples=["account.billed.v1"])
    originator_id: str = Field(examples=["account/02001000002"])
    originator_version: int
    previous_hash: str
    effective_on: Date
    recorded_at: Time
    actor: str
    source: dict[str, Any]
    reason: str | None
    supersedes: Position | None
    adjustment: list[list[str | int]] | None
    body: dict[str, Any]
    """As stored: amounts here are whole cents or watt-hours."""


class Events(Told):
    items: list[StoredEvent]
    after: int = Field(examples=[25242])
    """The cursor to keep, and to pass as `after` next time."""
    more: bool
