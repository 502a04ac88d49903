"""Decisions: what settlement makes of the facts. Reading one back never reruns tariff logic."""

from datetime import date
from decimal import Decimal
from typing import ClassVar, Literal, NamedTuple

from domain.facts import ProgramName, RateName
from domain.notices import Notice
from domain.postings import Posting
from domain.records import Frozen, Record, stream_name

Ending = Literal["host_closed", "term_ended"]


class Quote(NamedTuple):
    """A rate as it was used, and why that one."""

    rate: RateName
    key: str
    value: Decimal
    basis: Literal["locked", "floating"]
    ref: int


class Working(NamedTuple):
    """Dollars = quantity × each rate × factor. The factor is a ratio such as "6/5"."""

    quantity: Decimal
    rates: tuple[Quote, ...]
    factor: str


class Component(NamedTuple):
    name: str
    cents: int
    rule: str
    workings: tuple[Working, ...]


class GracePeriod(NamedTuple):
    opened_on: date
    opening_cents: int
    low_mark_cents: int
    low_mark_on: date
    anniversaries: int = 0  # passed since it opened
    ended_on: date | None = None
    forfeited_cents: int = 0


class NetCrediting(NamedTuple):
    savings_percent: Decimal
    anchor: str | None
    refs: tuple[int, ...]  # the requests behind it


class Standing(Frozen):
    """Where a project stands after a host bill, apart from its money."""

    program: ProgramName
    form_on: date | None = None  # the governing form's received_on
    billed_on: date | None = None
    anniversary: date | None = None  # the first day of the next anniversary month
    last_anniversary: date | None = None  # the day the last anniversary period started
    net_crediting: NetCrediting | None = None
    ended: Ending | None = None


class Decision(Record):
    """One project's decision on one period of one account. A restatement revises it, and posts the change."""

    subject: ClassVar[str]

    project: str
    account: str
    period_start: date
    period_end: date
    dated: date
    postings: tuple[Posting, ...] = ()

    @property
    def stream(self) -> str:
        return stream_name("project", self.project)

    @property
    def day(self) -> date:
        return self.dated

    @property
    def slot(self) -> tuple[str, str, str, date, date, date]:
        """What its revisions have in common."""
        return (self.subject, self.project, self.account, self.period_start, self.period_end, self.dated)


class BillDecision(Decision):
    charges_cents: int
    refs: tuple[int, ...]  # the facts it used, the bill first


class PeriodSettled(BillDecision):
    """A host's bill: the period valued and split, and every step around that."""

    stored_as = "project.period_settled.v1"
    subject = "period"

    injection_kwh: Decimal
    components: tuple[Component, ...]
    grace: tuple[GracePeriod, ...]  # those open after this bill, and those that it ended
    notices: tuple[Notice, ...]


class BillSettled(BillDecision):
    """A satellite's bill: credit applied from one project's bank, and returned at closure."""

    stored_as = "account.bill_settled.v1"
    subject = "bill"

    @property
    def stream(self) -> str:
        return stream_name("account", self.account)


class MonthClosed(Decision):
    """What a project carries forward from the month's bills, so that settlement can resume from it."""

    stored_as = "project.month_closed.v1"
    subject = "month"

    standing: Standing
    host_bank_cents: int
    banks: tuple[tuple[str, int], ...]
    sent: tuple[tuple[str, int], ...]  # to each satellite since its last bill
    grace: tuple[GracePeriod, ...]
    fees_cents: int
    fee_base_cents: int  # the applied credit behind the fees
    unoffset_cents: int  # what satellites paid in the anniversary month


class DecisionWithdrawn(Decision):
    """The revision of a decision that the facts no longer lead to."""

    stored_as = "project.decision_withdrawn.v1"
    subject = "withdrawn"

    withdraws: str

    @property
    def stream(self) -> str:
        if self.withdraws == BillSettled.subject:
            return stream_name("account", self.account)
        return super().stream

    @property
    def slot(self) -> tuple[str, str, str, date, date, date]:
        return (self.withdraws, *super().slot[1:])


class ProjectRecord(Record):
    project: str
    dated: date

    @property
    def stream(self) -> str:
        return stream_name("project", self.project)

    @property
    def day(self) -> date:
        return self.dated


class Verdict(ProjectRecord):
    """On one version of a form or request. It is never restated."""

    ref: int
    request: str  # "allocation" for a form
    account: str | None
    program: ProgramName  # whose rules judged it


class RequestAccepted(Verdict):
    stored_as = "project.request_accepted.v1"


class RequestRejected(Verdict):
    stored_as = "project.request_rejected.v1"

    breaches: tuple[tuple[str, str], ...]  # (rule, cause)


class PaymentIssued(ProjectRecord):
    """What billing is told to pay a host. It is never restated: a change is a further line."""

    stored_as = "project.payment_issued.v1"

    due_cents: int  # the payment, or the change in it
    issued_cents: int
    overpaid_cents: int  # still to come off later payments
    adjustment: bool
