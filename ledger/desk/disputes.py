"""Opening, working and closing a dispute."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlalchemy import Connection, select

from domain.bills import Bill
from domain.casework import MAX_TEXT, Dispute, DisputeClosed, DisputeLinked, DisputeNoted, DisputeOpened, LinkKind
from domain.submission import ConflictError, NotFoundError, RefusedError, bad_option
from ledger.journal import Journal, recording
from ledger.store import Store
from projections import case_view
from projections.decision_view import last_opened, load_progress
from projections.fact_view import FactView
from projections.lookup import find_bill, projects_ever
from projections.reports.base import Scope
from projections.tables import facts, imports


def required_text(text: str, option: str) -> str:
    if not text.strip():
        raise bad_option(option, f"the {option} must not be blank")
    if len(text.strip()) > MAX_TEXT:
        raise bad_option(option, f"the {option} is longer than {MAX_TEXT:,} characters")
    return text.strip()


def still_open(connection: Connection, number: int) -> Dispute:
    dispute = case_view.dispute(connection, number)
    if dispute.closed:
        raise ConflictError(f"dispute {number} was {dispute.status} on {dispute.closed.day}: open a new one")
    return dispute


def link(journal: Journal, number: int, kind: LinkKind, target: int) -> None:
    """In the transaction of what is linked, so that neither is recorded without the other."""
    dispute = still_open(journal.connection, number)
    if any((known.link, known.target) == (kind, target) for known in dispute.links):
        raise ConflictError(f"dispute {number} is already linked to that {kind}")
    account = dispute.opened.account
    journal.add(DisputeLinked(number=number, account=account, dated=journal.today, link=kind, target=target))


@dataclass(frozen=True)
class Disputes:
    store: Store
    actor: str

    def open(self, account: str, bill_day: date, cents: int, complaint: str, on: date | None = None) -> DisputeOpened:
        """`on` is the day that the complaint came, if not today."""
        complaint = required_text(complaint, "complaint")
        if cents < 0:
            raise bad_option("amount", "the sum in dispute cannot be below zero")
        with recording(self.store, self.actor, "dispute") as journal:
            bill = find_bill(Scope(journal.connection, account=account).view, account, bill_day)
            if on and not bill.billed_on <= on <= journal.today:
                raise bad_option(
                    "opened_on", f"the complaint must be dated between the bill, {bill.billed_on}, and today"
                )
            opened = DisputeOpened(
                number=case_view.next_number(journal.connection, "dispute"),
                account=account,
                dated=on or journal.today,
                period_start=bill.period_start,
                period_end=bill.period_end,
                cents=cents,
                complaint=complaint,
            )
            journal.add(opened)
        return opened

    def note(self, number: int, note: str) -> None:
        note = required_text(note, "note")
        with recording(self.store, self.actor, "dispute") as journal:
            account = still_open(journal.connection, number).opened.account
            journal.add(DisputeNoted(number=number, account=account, dated=journal.today, note=note))

    def link(self, number: int, kind: LinkKind, target: int) -> None:
        """For a correction that was recorded without naming the dispute."""
        with recording(self.store, self.actor, "dispute") as journal:
            position_of(journal.connection, kind, target)
            link(journal, number, kind, target)

    def close(self, number: int, outcome: Literal["resolved", "denied"], finding: str) -> None:
        finding = required_text(finding, "finding")
        with recording(self.store, self.actor, "dispute") as journal:
            dispute = still_open(journal.connection, number)
            if problems := list(_unfinished(journal.connection, dispute)):
                raise ConflictError(*(f"dispute {number} cannot close yet: {problem}" for problem in problems))
            account = dispute.opened.account
            journal.add(
                DisputeClosed(number=number, account=account, dated=journal.today, outcome=outcome, finding=finding)
            )


def position_of(connection: Connection, kind: LinkKind, target: int) -> int:
    if kind == "adjustment":
        return case_view.proposal(connection, target).steps[-1].position
    if kind == "import":
        position = connection.scalar(select(imports.c.position).where(imports.c.import_no == target))
        if position is None:
            raise NotFoundError(f"the ledger has no import {target}: the imports report lists them")
        return int(position)
    c = facts.c
    erasure = select(c.position).where(c.position == target, c.name.contains("_voided."))
    voids = (erasure, select(c.position).where(c.voided == target), select(imports).where(imports.c.until == target))
    if not any(connection.execute(query).first() for query in voids):
        raise RefusedError(f"event {target} is not a void: the history gives each one's event number")
    return target


def _unfinished(connection: Connection, dispute: Dispute) -> Iterator[str]:
    """A dispute closes only once what it caused has reached the member's bills."""
    account, latest, day = dispute.opened.account, 0, dispute.opened.period_end
    day = max([day, *(bill.day for bill in FactView(connection).of(Bill, [account], day) if bill.period_end == day)])
    for linked in dispute.links:
        proposal = case_view.proposal(connection, linked.target) if linked.link == "adjustment" else None
        if proposal and proposal.status == "proposed":
            yield f"adjustment {linked.target} awaits a second person's approval or refusal"
        elif proposal is None or proposal.status == "approved":
            latest = max(latest, position_of(connection, linked.link, linked.target))
            day = max(day, proposal.proposed.effective_on) if proposal else day
    pending = [
        at for at in load_progress(connection, projects_ever(Scope(connection), account)).values() if at.pending_from
    ]
    behind = any(at.run is None or at.run.as_of < latest or (at.pending_from or day) <= day for at in pending)
    if latest and (behind or last_opened(connection) < latest):
        yield "what it caused has not been settled; settle, and clear any held period"
