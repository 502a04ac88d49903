"""Disputes and manual adjustments."""

from typing import Annotated, Literal

from pydantic import Field

from api.models.base import (
    Account,
    Asked,
    Credit,
    Date,
    Day,
    Dollars,
    Exact,
    Id,
    Money,
    Number,
    Position,
    Project,
    Text,
    Time,
    Told,
    Tou,
    example,
)
from domain.casework import LinkKind, Proposal
from domain.money import dollars
from domain.units import Unit, in_units
from ledger.desk.case_file import CaseFile


class NewDispute(Asked):
    model_config = example(
        {"account": "02001000002", "bill": "2024-03-20", "amount": "1.50", "complaint": "My credit fell in February"}
    )

    account: Id
    bill: Day
    """The bill: its period's last day, or any other of its days."""
    amount: Dollars
    complaint: Text
    opened_on: Day | None = None
    """When the complaint came. Default: today."""


class Note(Asked):
    model_config = example({"note": "Asked the meter shop"})

    note: Text


class Link(Asked):
    model_config = example({"kind": "import", "target": 2})

    kind: LinkKind
    target: Annotated[int, Field(ge=1, le=2**62, strict=True)]
    """The import's or the adjustment's number, or the void's event."""


class Closure(Asked):
    model_config = example({"outcome": "resolved", "finding": "The host's meter under-read. The bill is corrected."})

    outcome: Literal["resolved", "denied"]
    finding: Text


class NewAdjustment(Asked):
    model_config = example({"account": "02001000002", "amount": "10.00", "reason": "Goodwill for the late credit"})

    account: Id
    """A satellite, or the host for the host bank."""
    amount: Exact
    """Dollars and cents, or kWh to three decimals. Below zero takes credit away."""
    unit: Unit = "USD"
    tou: Tou | None = None
    reason: Text
    project: Id | None = None
    """Needed if the account has several."""
    on: Day | None = None
    """Bills from this day on see it. Default: today."""
    dispute: Number | None = None


class Refusal(Asked):
    model_config = example({"reason": "The correction already made it good"})

    reason: Text


class Step(Told):
    event: Position
    recorded_at: Time
    actor: str
    what: str


class Dispute(Told):
    dispute: int = Field(examples=[1])
    status: Literal["open", "resolved", "denied"]
    account: Account
    name: str
    opened_on: Date
    period_start: Date
    period_end: Date
    amount: Money
    complaint: str
    finding: str | None
    credit_before: Money
    """On the disputed bill, when the dispute was opened."""
    credit_after: Money
    """When it was closed, or now."""
    links: list[Link]
    steps: list[Step]

    @classmethod
    def of(cls, file: CaseFile) -> "Dispute":
        case, opened = file.dispute, file.dispute.opened
        return cls(
            dispute=opened.number,
            status=case.closed.outcome if case.closed else "open",
            name=file.name,
            opened_on=opened.day,
            amount=dollars(opened.cents),
            finding=case.closed.finding if case.closed else None,
            credit_before=file.credit_before,
            credit_after=file.credit_after,
            links=[Link(kind=link.link, target=link.target) for link in case.links],
            steps=[
                Step(event=s.position, recorded_at=s.recorded_at, actor=s.actor, what=text) for s, text in file.steps
            ],
            **opened.model_dump(include={"account", "period_start", "period_end", "complaint"}),
        )


class Adjustment(Told):
    adjustment: int = Field(examples=[1])
    status: Literal["proposed", "approved", "declined"]
    project: Project
    account: Account
    date: Date
    amount: Credit
    unit: Unit
    tou: Tou | None
    reason: str
    dispute: int | None
    proposed_by: str
    decided_by: str | None

    @classmethod
    def of(cls, case: Proposal) -> "Adjustment":
        asked = case.proposed
        return cls(
            adjustment=asked.number,
            status=case.status,
            date=asked.effective_on,
            amount=in_units(asked.amount, asked.unit),
            unit=asked.unit,
            tou=asked.tou or None,
            proposed_by=case.steps[0].actor,
            decided_by=None if case.status == "proposed" else case.steps[-1].actor,
            **asked.model_dump(include={"project", "account", "reason", "dispute"}),
        )
