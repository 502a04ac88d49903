"""Disputes and manual adjustments. The reports of those names list them."""

from collections.abc import Callable

from pydantic import BaseModel
from sqlalchemy import Connection

from api.http.operations import operations
from api.http.parameters import KnownAt, Numbered, TheWriter, Writer
from api.models.cases import Adjustment, Closure, Dispute, Link, NewAdjustment, NewDispute, Note, Refusal
from api.parsing import adjustment_of, parse_cents
from api.service import TheCall
from ledger.desk.adjustments import Adjustments
from ledger.desk.case_file import case_file
from ledger.desk.disputes import Disputes
from ledger.event_log import EventLog
from projections import case_view
from projections.reports.base import Scope

api = operations("Disputes and adjustments")


async def _dispute(writer: Writer, asked: BaseModel, act: Callable[[Disputes], int | None], number: int = 0) -> Dispute:
    """`act` returns the number of a dispute that it opened."""
    call = writer.call

    def write(connection: Connection) -> Dispute:
        own = act(Disputes(call.store, call.actor)) or number
        return Dispute.of(case_file(EventLog(call.store, connection), Scope(connection), own))

    return await writer.write(Dispute, asked, write)


async def _adjustment(
    writer: Writer, asked: BaseModel | str, act: Callable[[Adjustments], int | None], number: int = 0
) -> Adjustment:
    def write(connection: Connection) -> Adjustment:
        own = act(Adjustments(writer.call.store, writer.call.actor)) or number
        return Adjustment.of(case_view.proposal(connection, own))

    return await writer.write(Adjustment, asked, write)


@api.post("/disputes", "casework", status_code=201)
async def open_dispute(writer: TheWriter, new: NewDispute) -> Dispute:
    """Open a dispute over a bill."""
    fields = (new.account, new.bill, parse_cents(new.amount), new.complaint, new.opened_on)
    dispute = await _dispute(writer, new, lambda disputes: disputes.open(*fields).number)
    writer.response.headers["Location"] = f"/v1/disputes/{dispute.dispute}"
    return dispute


@api.get("/disputes/{dispute}")
def get_dispute(call: TheCall, dispute: Numbered, known_at: KnownAt = None) -> Dispute:
    """Its steps, and the bill's credit before and after."""
    with call.reading() as log:
        return Dispute.of(case_file(log, Scope(log.connection, known_at=known_at), dispute))


@api.post("/disputes/{dispute}/notes", "casework")
async def add_note(writer: TheWriter, dispute: Numbered, note: Note) -> Dispute:
    """Add a note."""
    return await _dispute(writer, note, lambda disputes: disputes.note(dispute, note.note), dispute)


@api.post("/disputes/{dispute}/links", "casework")
async def link_dispute(writer: TheWriter, dispute: Numbered, link: Link) -> Dispute:
    """Link a correction or an adjustment that was recorded without naming the dispute."""
    return await _dispute(writer, link, lambda disputes: disputes.link(dispute, link.kind, link.target), dispute)


@api.post("/disputes/{dispute}/closure", "casework")
async def close_dispute(writer: TheWriter, dispute: Numbered, end: Closure) -> Dispute:
    """Resolve or deny it, once what it led to has been settled."""
    return await _dispute(writer, end, lambda disputes: disputes.close(dispute, end.outcome, end.finding), dispute)


@api.post("/adjustments", "casework", status_code=201)
async def propose_adjustment(writer: TheWriter, new: NewAdjustment) -> Adjustment:
    """Propose a change to a bank. Where a fact is wrong, correct the fact instead."""
    amount, denomination = adjustment_of(new.amount, new.unit, new.tou)
    fields = (new.account, amount, new.reason, new.project, new.on, new.dispute, denomination)
    adjustment = await _adjustment(writer, new, lambda adjustments: adjustments.propose(*fields).number)
    writer.response.headers["Location"] = f"/v1/adjustments/{adjustment.adjustment}"
    return adjustment


@api.get("/adjustments/{adjustment}")
def get_adjustment(call: TheCall, adjustment: Numbered, known_at: KnownAt = None) -> Adjustment:
    """Who proposed it, and who decided."""
    with call.reading() as log:
        position = Scope(log.connection, known_at=known_at).position
        return Adjustment.of(case_view.proposal(log.connection, adjustment, position))


@api.post("/adjustments/{adjustment}/approval", "casework")
async def approve_adjustment(writer: TheWriter, adjustment: Numbered) -> Adjustment:
    """Approve one that another person proposed, and post it."""
    return await _adjustment(writer, "", lambda adjustments: adjustments.approve_and_post(adjustment), adjustment)


@api.post("/adjustments/{adjustment}/refusal", "casework")
async def decline_adjustment(writer: TheWriter, adjustment: Numbered, why: Refusal) -> Adjustment:
    """Decline one, or withdraw your own."""
    return await _adjustment(writer, why, lambda adjustments: adjustments.decline(adjustment, why.reason), adjustment)
