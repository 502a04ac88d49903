"""What settlement records for the programs of accounts, pools and upgrades."""

from datetime import date
from typing import NamedTuple

from domain.credits.facts import Pool
from domain.decisions import BillDecision, HostDecision
from domain.records import Record, stream_name
from domain.terms import Utility


class ProgramBilled(BillDecision):
    """One program's part in one bill: what it earned by then, applied, paid and charged."""

    stored_as = "account.program_billed.v1"
    subject = "program"

    bank_cents: int  # after it
    from_pools: tuple[int, int] = (0, 0)  # all that the account has had from each pool


class ProgramPosted(HostDecision):
    """On no bill: a pool's movement, an upgrade's share, or an enrolment that was rejected."""

    stored_as = "program.posted.v1"
    subject = "posted"

    matter: str

    @property
    def slot(self) -> tuple[str, str, str, date, date, date]:
        return (f"{self.subject} {self.matter}", *super().slot[1:])


class PoolCredit(NamedTuple):
    pool: Pool
    balance_cents: int  # on November 1, as then known
    monthly_cents: int
    filed: int | None  # the ref of a credit that was filed before this ledger


class CreditPublished(Record):
    """A program year's monthly credits. It is never restated: a correction shows in the next year's pool."""

    stored_as = "utility.credit_published.v1"

    utility: Utility
    dated: date
    ref: int  # the instruction
    customers: int
    credits: tuple[PoolCredit, ...]

    @property
    def stream(self) -> str:
        return stream_name("utility", self.utility)

    @property
    def day(self) -> date:
        return self.dated
