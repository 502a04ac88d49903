"""Customer service's records: disputes, and manual adjustments that a second person approves."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from domain.facts import Day, Id, ProjectFact
from domain.records import Record, stream_name
from domain.units import TimePeriod, Unit
from domain.words import folded

MAX_TEXT = 4_000

Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT)]
CaseKind = Literal["dispute", "adjustment"]
LinkKind = Literal["import", "void", "adjustment"]


class CaseRecord(Record):
    """One step of a numbered case. It is filed with the account that the case is about."""

    case: ClassVar[CaseKind]

    number: int
    account: Id
    dated: Day

    @property
    def stream(self) -> str:
        return stream_name("account", self.account)

    @property
    def day(self) -> date:
        return self.dated


class DisputeOpened(CaseRecord):
    stored_as = "account.dispute_opened.v1"
    case = "dispute"

    period_start: date
    period_end: date
    cents: int
    complaint: Text


class DisputeNoted(CaseRecord):
    stored_as = "account.dispute_noted.v1"
    case = "dispute"

    note: Text


class DisputeLinked(CaseRecord):
    """Ties a dispute to a correction or an adjustment that it caused."""

    stored_as = "account.dispute_linked.v1"
    case = "dispute"

    link: LinkKind
    target: int  # the import's or adjustment's number, or the void's first event


class DisputeClosed(CaseRecord):
    stored_as = "account.dispute_closed.v1"
    case = "dispute"

    outcome: Literal["resolved", "denied"]
    finding: Text


class AdjustmentProposed(CaseRecord):
    stored_as = "account.adjustment_proposed.v1"
    case = "adjustment"

    project: Id
    effective_on: Day
    amount: int  # cents or watt-hours. Below zero, it takes credit away.
    unit: Unit = "USD"
    tou: TimePeriod = ""
    reason: Text
    dispute: int | None = None


class AdjustmentDeclined(CaseRecord):
    stored_as = "account.adjustment_declined.v1"
    case = "adjustment"

    reason: Text


class ManualAdjustment(ProjectFact):
    """An approval. It is a fact, so that every restatement meets it again (ruling: manual-adjustment)."""

    stored_as = "project.adjustment_approved.v1"
    noun = "adjustment"
    case: ClassVar[CaseKind] = "adjustment"

    number: int
    account: Id  # the host's, for the host bank
    effective_on: Day
    amount: int
    unit: Unit = "USD"
    tou: TimePeriod = ""
    reason: Text

    @property
    def identity(self) -> str:
        return str(self.number)

    @property
    def day(self) -> date:
        return self.effective_on

    def describe(self) -> str:
        return f"manual adjustment {self.number}"


def approval_of(proposal: AdjustmentProposed) -> ManualAdjustment:
    return ManualAdjustment(**proposal.model_dump(exclude={"dated", "dispute"}))


def same_person(one: str, other: str) -> bool:
    """By the letters and digits of the two names, whatever their case, accents, spacing and punctuation."""
    return folded(one).replace(" ", "") == folded(other).replace(" ", "")


class CaseStep(NamedTuple):
    position: int
    recorded_at: datetime
    actor: str
    record: CaseRecord | ManualAdjustment


@dataclass(frozen=True)
class Dispute:
    opened: DisputeOpened
    steps: Sequence[CaseStep]  # from its opening on

    @property
    def closed(self) -> DisputeClosed | None:
        last = self.steps[-1].record
        return last if isinstance(last, DisputeClosed) else None

    @property
    def status(self) -> str:
        return self.closed.outcome if self.closed else "open"

    @property
    def links(self) -> list[DisputeLinked]:
        return [step.record for step in self.steps if isinstance(step.record, DisputeLinked)]


@dataclass(frozen=True)
class Proposal:
    proposed: AdjustmentProposed
    steps: Sequence[CaseStep]  # the proposal, then its approval or refusal

    @property
    def status(self) -> Literal["proposed", "approved", "declined"]:
        if len(self.steps) == 1:
            return "proposed"
        return "approved" if isinstance(self.steps[-1].record, ManualAdjustment) else "declined"
