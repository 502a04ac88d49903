"""Decisions: what settlement makes of the facts. Reading one back never reruns tariff logic."""

from datetime import date
from decimal import Decimal
from operator import not_
from typing import ClassVar, Literal, NamedTuple

from pydantic import Field

from domain.credits.catalog import ALL_BOOKS
from domain.facts import AllocationForm, ProgramName, seldom
from domain.notices import Notice
from domain.postings import Posting
from domain.reckoning import Reckonings
from domain.records import Frozen, Record, stream_name
from domain.units import Denomination, TimePeriod, Unit
from domain.workings import Component, Quote

Ending = Literal["host_closed", "term_ended"]
# Why an account on a form got no share, or no credit on its bill.
Withheld = Literal["closed", "suspended", "not_a_member", "moving"]


class Dip(NamedTuple):
    """A fall of a low mark, with the kind of posting that caused it."""

    day: date
    kind: str
    amount: int


class GracePeriod(NamedTuple):
    opened_on: date
    opening_amount: int
    low_mark: int
    low_mark_on: date
    anniversaries: int = 0  # passed since it opened
    ended_on: date | None = None
    forfeited: int = 0
    dips: tuple[Dip, ...] = ()
    unit: Unit = "USD"
    tou: TimePeriod = ""


class Lot(NamedTuple):
    """One period's net-metered credit. A bank's balance is taken to be its newest lots (ruling: oldest-first)."""

    period_start: date
    period_end: date
    denomination: Denomination
    amount: int
    avoided_cost: Quote | None = None  # for kWh that are cashed out at their own period's
    cash_cents: int = 0  # what dollars are worth at avoided cost
    manual: bool = False  # no period earned it


class Netting(NamedTuple):
    """A period's energy in one time-of-use period."""

    tou: TimePeriod
    delivered_kwh: Decimal
    received_kwh: Decimal
    basis: Literal["registers", "intervals", "factor", "hourly"]


class Disbursement(NamedTuple):
    ref: int  # the request
    account: str
    paid_cents: int


class Draw(NamedTuple):
    """One host's side of a bill that several serve (ruling: several-hosts)."""

    project: str
    bank_cents: int  # before the bill
    sent_cents: int  # since the last one
    applied_cents: int
    allotted_kw: Decimal | None  # a CDG host takes no part in the division by capacity
    returned_cents: int  # to this host, if the bill is final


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
    net_metered: bool = False
    contract_kw: Decimal | None = seldom()  # under buy-back, as far as demand has raised it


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
        if self.project in ALL_BOOKS:
            utility = self.project.partition(":")[0]
            return stream_name("account", self.account) if self.account else stream_name("utility", utility)
        return stream_name("project", self.project)

    @property
    def day(self) -> date:
        return self.dated

    @property
    def slot(self) -> tuple[str, str, str, date, date, date]:
        """What its revisions have in common."""
        return (self.subject, self.project, self.account, self.period_start, self.period_end, self.dated)

    @property
    def on_a_bill(self) -> bool:
        return self.slot[0] in (PeriodSettled.subject, BillSettled.subject, "program")


class Grounded(Decision):
    refs: tuple[int, ...]  # the facts it used: first the bill, opening or adjustment that called for it
    reckonings: Reckonings = Field(default=(), exclude_if=not_)


class BillDecision(Grounded):
    charges_cents: int
    owed_cents: int  # the charges, less the credit that came before this project's dollars
    billed_wh: int | None = seldom()  # what is left to bill, after netting and kWh credit
    quotes: tuple[Quote, ...] | None = seldom()  # the rates of its conversions, its cash-out and its CBC


class HostDecision(Grounded):
    """One that can move a low mark, or need a person."""

    grace: tuple[GracePeriod, ...]  # those open after it, and those that it ended
    notices: tuple[Notice, ...] = ()


class PeriodSettled(BillDecision, HostDecision):
    """A host's bill: the period valued and split, and every step around that."""

    stored_as = "project.period_settled.v1"
    subject = "period"

    injection_kwh: Decimal
    components: tuple[Component, ...]
    form: int | None  # the governing form
    annual_form: int | None  # the one that took its place for this period
    withheld: tuple[tuple[str, Withheld], ...]  # rows of the form that stayed with the host
    disbursements: tuple[Disbursement, ...]
    admin_fee_percent: Decimal | None  # if there were fees to pay out
    nettings: tuple[Netting, ...] = ()
    cashed: tuple[tuple[Lot, int], ...] = ()  # the lots behind a cash-out of dollars, and how much of each was left
    billed_by_register: bool = False  # for want of a read for every hour
    cbc_kw: Decimal | None = None  # if the host owes the CBC
    host_first: bool = False  # the whole value went into the host bank, whatever the form

    def shares_given(self, form: AllocationForm | None) -> dict[str, int]:
        """The rows of its form that did not stay with the host, in thousandths of a percent."""
        rows, withheld = form.satellite_shares(self.account) if form else {}, dict(self.withheld)
        return {account: share for account, share in rows.items() if account not in withheld}


class BillSettled(BillDecision):
    """A satellite's bill: credit applied from one project's bank, and returned at closure."""

    stored_as = "account.bill_settled.v1"
    subject = "bill"

    usage_wh: int | None = seldom()  # of the account's bills of that day, which orders it (28.F.3.b.ii.c)
    savings_percent: Decimal | None  # under Net Crediting, unless it is the anchor
    withheld: Withheld | None
    draws: tuple[Draw, ...]  # if more than one project serves it

    @property
    def stream(self) -> str:
        return stream_name("account", self.account)


class OpeningPosted(HostDecision):
    stored_as = "project.opening_posted.v1"
    subject = "opening"


class AdjustmentPosted(HostDecision):
    stored_as = "project.adjustment_posted.v1"
    subject = "adjustment"

    number: int

    @classmethod
    def subject_of(cls, number: int) -> str:
        return f"{cls.subject} {number}"

    @property
    def slot(self) -> tuple[str, str, str, date, date, date]:
        return (self.subject_of(self.number), *super().slot[1:])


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
    withheld_cents: int = Field(default=0, exclude_if=not_)
    fee_base_cents: int  # the applied credit behind the fees
    unoffset_cents: int  # what satellites paid in the anniversary month
    kwh_banks: tuple[tuple[str, TimePeriod, int], ...] = ()  # watt-hours, the host's among them
    lots: tuple[Lot, ...] = ()
    leftovers: tuple[tuple[Denomination, int], ...] = ()  # what satellites handed back since the host's last bill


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

    account: str
    period_start: date  # of the host bill that it comes with
    period_end: date
    due_cents: int  # the payment, or the change in it
    issued_cents: int
    overpaid_cents: int  # still to come off later payments
    adjustment: bool
