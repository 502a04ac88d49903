"""The event: a fact or decision with its provenance and its link in a hash chain."""

from datetime import date, datetime
from typing import Generic, TypeVar

from domain.bills import Bill
from domain.casework import (
    AdjustmentDeclined,
    AdjustmentProposed,
    DisputeClosed,
    DisputeLinked,
    DisputeNoted,
    DisputeOpened,
    ManualAdjustment,
)
from domain.credits.decisions import CreditPublished, ProgramBilled, ProgramPosted
from domain.credits.facts import Charging, Enrolment, PoolItem, Relief, Upgrade, UpgradeUse
from domain.cutover import OpeningBalances
from domain.decisions import (
    AdjustmentPosted,
    BillSettled,
    Decision,
    DecisionWithdrawn,
    MonthClosed,
    OpeningPosted,
    PaymentIssued,
    PeriodSettled,
    ProjectRecord,
    RequestAccepted,
    RequestRejected,
)
from domain.facts import AccountProfile, AllocationForm, Fact, ProjectProfile
from domain.filings import DeclaredHours, Rate, TermAmendment
from domain.notices import Notice
from domain.postings import Posting
from domain.records import Frozen, Record, stream_name
from domain.requests import Request
from domain.roster import RosterRevised
from domain.schedules import BusPrice, Schedule
from domain.series import MeterRead, PricesPublished, PricesVoided, ReadsVoided

B = TypeVar("B", bound=Record, covariant=True)


class Source(Frozen):
    """A command, or a row of an imported file."""

    name: str
    sha256: str | None = None
    row: int | None = None
    import_no: int | None = None


class Event(Frozen, Generic[B]):
    name: str
    position: int  # in the whole ledger, without gaps
    originator_id: str  # the stream
    originator_version: int
    previous_hash: str  # empty at the start of a stream
    effective_on: date
    recorded_at: datetime
    actor: str
    source: Source
    reason: str | None = None
    supersedes: int | None = None  # the position of the version that this corrects, revises or voids
    adjustment: tuple[Posting, ...] | None = None  # on a restated decision, the change that it posts
    body: B

    @property
    def entries(self) -> tuple[Posting, ...]:
        if self.adjustment is not None:
            return self.adjustment
        return self.body.postings if isinstance(self.body, Decision) else ()


class FactVoided(Record):
    stored_as = "fact.voided.v1"

    aggregate: str
    owner: str
    dated: date

    @property
    def stream(self) -> str:
        return stream_name(self.aggregate, self.owner)

    @property
    def day(self) -> date:
        return self.dated


class LedgerRecord(Record):
    """About the ledger's own work."""

    dated: date

    @property
    def stream(self) -> str:
        return stream_name("ledger", "work")

    @property
    def day(self) -> date:
        return self.dated


class ImportRecorded(LedgerRecord):
    stored_as = "ledger.import_recorded.v1"

    import_no: int
    files: tuple[tuple[str, str], ...]  # (name, SHA-256)
    facts: int


class ImportVoided(LedgerRecord):
    stored_as = "ledger.import_voided.v1"

    import_no: int


class EditionAdopted(Fact):
    """Settlement follows this edition for all dates. A ledger adopts the newest when it is first settled."""

    stored_as = "ledger.edition_adopted.v1"
    noun = "edition"
    aggregate = "ledger"

    edition: int
    dated: date

    @property
    def owner(self) -> str:
        return "work"

    @property
    def identity(self) -> str:
        return str(self.edition)

    @property
    def day(self) -> date:
        return self.dated


class SettlementOpened(LedgerRecord):
    """Fixes the facts that settlement may see, and the first bill date that they touch in each project."""

    stored_as = "ledger.settlement_opened.v1"

    touched: tuple[tuple[str, date], ...]


class ProjectSettled(ProjectRecord):
    """How far a run took one project of a group."""

    stored_as = "project.settled.v1"

    group: tuple[str, ...]
    as_of: int  # its decisions follow from the facts up to this position...
    through: date  # ...and the bills up to this day
    resume_on: date | None
    held: tuple[Notice, ...]


class ProgramsSettled(LedgerRecord):
    """How far a run took the programs of accounts, pools and upgrades."""

    stored_as = "ledger.programs_settled.v1"

    as_of: int  # their decisions follow from the facts up to this position...
    seen: int  # ...and from the projects' decisions up to this one
    through: date  # for pools and upgrades
    waiting: tuple[tuple[str, date], ...]  # the accounts that have bills left, each from a day
    held: tuple[tuple[str, date, Notice], ...]  # by program


RECORDS: dict[str, type[Record]] = {
    record.stored_as: record
    for record in (
        AccountProfile, Bill, MeterRead, ReadsVoided, ProjectProfile, AllocationForm, Request,
        Rate, DeclaredHours, TermAmendment, PricesPublished, PricesVoided, FactVoided,
        RequestAccepted, RequestRejected, RosterRevised, PeriodSettled, BillSettled, MonthClosed,
        DecisionWithdrawn, PaymentIssued, ImportRecorded, ImportVoided, SettlementOpened, ProjectSettled,
        OpeningBalances, OpeningPosted, DisputeOpened, DisputeNoted, DisputeLinked, DisputeClosed,
        AdjustmentProposed, AdjustmentDeclined, ManualAdjustment, AdjustmentPosted,
        Enrolment, Relief, Charging, PoolItem, Upgrade, UpgradeUse, Schedule, BusPrice,
        ProgramBilled, ProgramPosted, CreditPublished, ProgramsSettled, EditionAdopted,
    )
}  # fmt: skip
