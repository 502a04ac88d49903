"""A record made ready to store: its JSON, and the rows that it adds. That needs neither a database nor a position."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from domain.bills import Bill
from domain.casework import ManualAdjustment
from domain.credits.catalog import ALL_BOOKS
from domain.credits.decisions import ProgramBilled
from domain.credits.facts import Enrolment
from domain.decisions import BillDecision, BillSettled, Decision, HostDecision, PaymentIssued
from domain.facts import AccountProfile, Fact, ProjectProfile
from domain.notices import Notice
from domain.postings import Posting, net
from domain.records import Record
from domain.words import folded, storable

Added = list[tuple[str, tuple[Any, ...]]]  # (table, a row without its first cell, which is the position)
Adjustment = tuple[Posting, ...] | None


class Draft(NamedTuple):
    name: str
    stream: str
    day: date
    body: str
    adjustment: Adjustment
    rows: Added
    ends: tuple[str, ...]  # the tables in which it ends the rows of the event that it supersedes
    record: Record | None  # if the projector must see it


def draft_of(record: Record, adjustment: Adjustment = None, import_no: int | None = None, body: str = "") -> Draft:
    """`body` is the record's JSON, if that is at hand."""
    body, day, kind = body or record.__pydantic_serializer__.to_json(record).decode(), record.day, type(record)
    rows: Added = []
    ends: tuple[str, ...] = ()
    if Fact in kind.__mro__:  # pydantic makes isinstance slow to say no
        ends = _fact(record, day, body, import_no, rows)  # type: ignore[arg-type]
    elif isinstance(record, Decision):
        ends = _decision(record, body, adjustment, rows)
    elif isinstance(record, PaymentIssued):
        _payment(record, rows)
    seen = record if not rows or kind is ManualAdjustment else None
    return Draft(record.stored_as, record.stream, day, body, adjustment, rows, ends, seen)


def _fact(fact: Fact, day: date, body: str, import_no: int | None, rows: Added) -> tuple[str, ...]:
    owner, closes = fact.owner, day if type(fact) is Bill and fact.final else None
    rows.append(("facts", (fact.noun, owner, fact.identity, day, fact.stored_as, body, import_no, closes)))
    if type(fact) is Enrolment or (type(fact) is AccountProfile and fact.joins_pools):
        rows.append(("participants", (owner,)))
    if type(fact) is AccountProfile or type(fact) is ProjectProfile:
        host = fact.host_account if type(fact) is ProjectProfile else None
        rows.append(("directory", (fact.noun, owner, storable(fact.name), folded(f"{owner} {fact.name}"), day, host)))
        return ("facts", "directory")
    return ("facts",)


class _Told(NamedTuple):
    """What a feed line says besides its credit, or the change in it."""

    billed_wh: int | None = None
    cbc_cents: int | None = None
    paid_cents: int | None = None
    charged_cents: int | None = None
    arrears_cents: int | None = None


_NOTHING = _Told()


def _told(entries: Sequence[Posting], adjusts: bool, billed_wh: int | None) -> _Told:
    if adjusts:
        billed_wh = -net(entries, "customer", "kWh") or None
    cbc, paid = net(entries, "cbc"), net(entries, "paid")  # a payment that is taken back is a charge
    charged = -net(entries, "customer") - cbc
    return _Told(
        billed_wh, cbc or None, max(0, paid) or None, charged + max(0, -paid) or None, net(entries, "arrears") or None
    )


def _feed(
    on: Decision | PaymentIssued, kind: str, gross: int, net_cents: int, adjusts: bool, told: _Told = _NOTHING
) -> tuple[str, tuple[Any, ...]]:
    """Without its id too, which holds the event's hash."""
    bill = (on.project, on.account, on.period_start, on.period_end, on.dated)
    return "feed", (kind, *bill, gross, net_cents, adjusts, *told)


def _payment(payment: PaymentIssued, rows: Added) -> None:
    amounts = (payment.due_cents, payment.issued_cents, payment.overpaid_cents)
    rows.append(("payments", (payment.project, payment.day, *amounts, payment.adjustment)))
    rows.append(_feed(payment, "host_payment", payment.due_cents, payment.issued_cents, payment.adjustment))


def _decision(decision: Decision, body: str, adjustment: Adjustment, rows: Added) -> tuple[str, ...]:
    project, day, subject, adjusts = decision.project, decision.dated, decision.slot[0], adjustment is not None
    entries = decision.postings if adjustment is None else adjustment
    bill: tuple[Any, ...] = (None, None, None, None)
    if type(decision) is BillSettled:
        bill = (decision.charges_cents, decision.billed_wh, decision.usage_wh, decision.withheld)
    elif isinstance(decision, BillDecision):
        bill = (decision.charges_cents, decision.billed_wh, None, None)
    slot = (project, decision.account, subject, day, decision.period_end)
    rows.append(("decisions", (*slot, *bill, decision.stored_as, body)))
    common = (project, day, decision.period_end, adjusts)
    rows += [("entries", (line, *common, *entry)) for line, entry in enumerate(entries)]
    if project in ALL_BOOKS and decision.account:
        rows.append(("participants", (decision.account,)))
        credit, own = net(entries, "bill"), _told(entries, adjusts, None)
        if credit or any(own):
            rows.append(_feed(decision, "program", credit, credit, adjusts, own))
    elif subject == BillSettled.subject or decision.on_a_bill:
        credit, fee = net(entries, "bill"), sum([entry.amount for entry in entries if entry.target == "fees"])
        own = _told(entries, adjusts, bill[1]) if subject != BillSettled.subject else _NOTHING
        if credit or fee or any(own) or not adjusts:
            rows.append(_feed(decision, "bill_credit", credit + fee, credit, adjusts, own))
    if subject in (BillSettled.subject, ProgramBilled.subject):
        return ("decisions",)
    if isinstance(decision, HostDecision):
        rows += notice_rows((project, day, notice) for notice in decision.notices)
        for line, period in enumerate(decision.grace):
            dates = (day, decision.period_start, period.opened_on, period.low_mark_on)
            amounts = (period.opening_amount, period.low_mark, period.forfeited, period.unit, period.tou)
            rows.append(("grace", (line, project, *dates, *amounts, period.ended_on)))
    return ("decisions", "grace", "notices")


def notice_rows(notices: Iterable[tuple[str, date, Notice]]) -> Added:
    return [
        ("notices", (line, project, day, *notice._replace(detail=storable(notice.detail))))
        for line, (project, day, notice) in enumerate(notices)
    ]
