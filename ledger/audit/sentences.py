"""Each event as a plain sentence."""

from collections.abc import Iterable
from functools import singledispatch
from typing import Any

from domain import bills, casework, facts, filings, series
from domain.calendar import day_of, time_text
from domain.cutover import OpeningBalances
from domain.decisions import PaymentIssued, RequestRejected, Verdict
from domain.events import EditionAdopted, Event, FactVoided, ImportRecorded, ImportVoided, ProjectSettled
from domain.money import exact_sum, money_text, to_cents
from domain.records import Record
from domain.requests import Request
from domain.units import UNITS, credit_text
from domain.words import counted
from ledger.audit.program_sentences import program_words
from ledger.event_log import EventLog
from projections.wording import number_text, period_text, rows_text

_REQUESTS = {
    "switch": "to switch to {value}",
    "net_crediting": "to enrol in Net Crediting at a savings rate of {value}%",
    "anchor": "to make account {account} the anchor",
    "savings_rate": "for a savings rate of {value}%",
    "leave_net_crediting": "to leave Net Crediting",
    "capacity_alternative": "for capacity Alternative {value}",
    "disburse": "to disburse ${value} to account {account}",
    "anniversary_date": "for annual periods that end on {day} and its anniversaries",
    "service_class": "for {value} service from the next annual period",
    "value_stack": "to move to the Value Stack",
    "phase_one": "to move to Phase One net metering",
    "volumetric": "for volumetric crediting",
    "new_components": "for the newer capacity, DRV and LSRV components",
    "import_netting": "to change to storage import netting from {day}",
    "wholesale": "to join the Wholesale Value Stack",
    "leave_wholesale": "to leave the Wholesale Value Stack",
    "csrp": "for CSRP in place of DRV and LSRV from {day}",
    "dlm": "for Term- or Auto-DLM in place of DRV and LSRV from {day}",
    "leave_dlm": "for DRV and LSRV again from {day}",
    "unenrol": "to leave its pool",
    "leave_buy_back": "to end buy-back service",
}
_NEWS = {
    "ownership": "changed hands",
    "replacement": "was replaced by a system of {value} kW DC",
    "expansion": "grew by {value} kW DC",
    "violation": "was found to have broken its conditions of service on {day}",
    "arrears": "was in arrears",
    "current": "was current on its account again",
    "renewal": "renewed its buy-back contract",
    "recertify": "was certified by its host for another year",
}


def source_text(event: Event[Any], account: str | None = None) -> str:
    """Of a form, just the row of `account` if it has one."""
    source, body = event.source, event.body
    if source.import_no is None:
        return f"hostbank {source.name}"
    rows: Iterable[int] = filter(None, [source.row])
    if isinstance(body, series.MeterRead | series.PricesPublished):
        rows = (item.row for item in (body.intervals if isinstance(body, series.MeterRead) else body.prices))
    elif isinstance(body, facts.AllocationForm):
        rows = body.rows_of(account) or rows
    elif isinstance(body, OpeningBalances):
        rows = body.rows or rows
    return f"import {source.import_no}: {source.name}, {rows_text(rows)}"


def sentence(log: EventLog, event: Event[Any]) -> str:
    """For any event but a decision with postings."""
    if isinstance(event.body, FactVoided):
        voided = log.event(event.supersedes or 0)
        text = f"Voided event {voided.position} ({_words(voided.body)})"
    elif isinstance(event.body, facts.Fact) and event.reason and not isinstance(event.body, series.Erasure):
        # A fact that a voided import had displaced is recorded again, under its own older source.
        restored = event.supersedes is None and not isinstance(event.body, series.Batch)
        text = f"{'In force again' if restored else 'Correction'}: {_words(event.body)}"
    else:
        text = _words(event.body)
    return f"{text}. Reason: {event.reason}" if event.reason else text if text.endswith((".", "!", "?")) else f"{text}."


@singledispatch
def _words(body: Record) -> str:
    if text := program_words(body):
        return text
    raise TypeError(f"no sentence for {body.stored_as}")


@_words.register
def _(body: facts.AccountProfile) -> str:
    demand = "not demand-billed" if body.demand_kw is None else f"{body.demand_kw:f} kW of demand"
    since = f" from {body.effective_on}" if body.effective_on else ""
    status = ", low-income" * bool(body.low_income) + ", in a disadvantaged community" * bool(body.disadvantaged)
    return f"Account {body.account} is {body.name}{since}: {body.utility} {body.service_class}, {demand}{status}"


@_words.register
def _(body: bills.Bill) -> str:
    charges = money_text(to_cents(body.delivery_charges) + to_cents(body.supply_charges))
    text = f"Account {body.account} was billed {charges} for {period_text(body.period_start, body.period_end)}"
    if body.delivered_kwh is not None:
        text += f", with {number_text(body.delivered_kwh)} kWh delivered"
        text += "" if body.received_kwh is None else f" and {number_text(body.received_kwh)} received"
    return text + ", as its final bill" * body.final


@_words.register
def _(body: facts.ProjectProfile) -> str:
    plant = f"{body.ac_kw:,f} kW of {body.technology} under {body.program}, hosted by account {body.host_account}"
    plant += f", with {body.compensation} net metering" * body.net_metered + ", on buy-back" * (
        body.compensation == "buy_back"
    )
    return f"Project {body.project} is {body.name}: {plant}, eligible on {body.eligible_on}"


@_words.register
def _(body: facts.AllocationForm) -> str:
    kind = "An annual form" if body.kind == "annual" else "An allocation form"
    return f"{kind} for {body.project} was received on {body.received_on}, with {counted(len(body.shares), 'account')}"


@_words.register
def _(body: Request) -> str:
    if body.request in _NEWS:
        return f"On {body.day}, {body.project} {_NEWS[body.request].format(value=body.value, day=body.asked_for)}"
    asked = _REQUESTS[body.request].format(value=body.value, account=body.account, day=body.asked_for)
    return f"The host of {body.project} asked on {body.received_on} {asked}"


@_words.register
def _(body: filings.Rate) -> str:
    key = f" for {body.key}" if body.key else ""
    return f"{body.utility}'s {body.rate} rate{key} is {body.value:f} from {body.effective_on}"


@_words.register
def _(body: filings.DeclaredHours) -> str:
    hours = f"{counted(body.hours, 'hour')} from {time_text(60 * body.span.start)}"
    return f"{body.utility} declared {body.kind}{f' in {body.area}' if body.area else ''}: {hours}"


@_words.register
def _(body: filings.TermAmendment) -> str:
    return f"{body.utility}'s term {body.term} is {body.value} from {body.effective_on}"


@_words.register
def _(body: EditionAdopted) -> str:
    return f"Settlement follows edition {body.edition} of the calculations"


def _days(first: int, last: int) -> str:
    start, end = day_of(first // 60), day_of(last // 60)
    return f"on {start}" if start == end else f"from {period_text(start, end)}"


@_words.register
def _(body: series.MeterRead) -> str:
    reads = body.intervals
    received = exact_sum(read.received_kwh for read in reads)
    delivered = exact_sum(read.delivered_kwh for read in reads)
    estimated = sum(read.estimated for read in reads)
    energy = f"{number_text(received)} kWh received and {number_text(delivered)} kWh delivered"
    count = counted(len(reads), "read") + (f", {estimated:,} of them estimated" if estimated else "")
    return f"Meter {body.account} showed {energy} {_days(reads[0].start, reads[-1].start)}, in {count}"


@_words.register
def _(body: series.PricesPublished) -> str:
    days = _days(body.prices[0].start, body.prices[-1].start)
    return f"NYISO published {counted(len(body.prices), f'{body.zone} price')} {days}"


@_words.register
def _(body: series.Erasure) -> str:
    return f"Voided the {body.noun} of {body.owner} that start from {time_text(body.first)} to {time_text(body.last)}"


@_words.register
def _(body: OpeningBalances) -> str:
    units = sorted({item.denomination.unit for item in body.items if "bank" in item.item}) or UNITS[:1]
    host, banks = (
        " and ".join(credit_text(body.amount_of(n, unit), unit) for unit in units) for n in ("host_bank", "bank")
    )
    held = f"{host} in its host bank and {banks} in satellites' banks"
    return f"Project {body.project} opens on {body.opening_on} with {held}"


@_words.register
def _(body: Verdict) -> str:
    what = (
        f"The {'form' if body.request == 'allocation' else f'{body.request} request'} of {body.day} for {body.project}"
    )
    if isinstance(body, RequestRejected):
        return f"{what} was rejected: " + "; ".join(f"{cause} (Rule {rule})" for rule, cause in body.breaches)
    return f"{what} was accepted"


@_words.register
def _(body: PaymentIssued) -> str:
    text = f"Billing was told to pay the host {money_text(body.issued_cents)}"
    if body.adjustment:
        text = f"The payment of {body.day} changed by {money_text(body.due_cents)}. {text}"
    return text + (f"; {money_text(body.overpaid_cents)} comes off later payments" if body.overpaid_cents else "")


@_words.register
def _(body: ProjectSettled) -> str:
    return "Settlement was held: " + "; ".join(notice.detail for notice in body.held)


@_words.register
def _(body: ImportRecorded) -> str:
    return f"Import {body.import_no} recorded {counted(body.facts, 'fact')} from {counted(len(body.files), 'file')}"


@_words.register
def _(body: ImportVoided) -> str:
    return f"Voided import {body.import_no}"


@_words.register
def _(body: casework.DisputeOpened) -> str:
    bill = f"the bill for {period_text(body.period_start, body.period_end)}"
    return f"Dispute {body.number} was opened, over {money_text(body.cents)} of {bill}: {body.complaint}"


@_words.register
def _(body: casework.DisputeNoted) -> str:
    return f"Note on dispute {body.number}: {body.note}"


@_words.register
def _(body: casework.DisputeLinked) -> str:
    target = f"the void at event {body.target}" if body.link == "void" else f"{body.link} {body.target}"
    return f"Dispute {body.number} led to {target}"


@_words.register
def _(body: casework.DisputeClosed) -> str:
    return f"Dispute {body.number} was {body.outcome}: {body.finding}"


def _adjustment(body: casework.AdjustmentProposed | casework.ManualAdjustment) -> str:
    amount = credit_text(abs(body.amount), body.unit, body.tou)
    change = f"{amount} {'to' if body.amount > 0 else 'from'} the bank of account {body.account}"
    return f"{change} with {body.project}, dated {body.effective_on}"


@_words.register
def _(body: casework.AdjustmentProposed) -> str:
    return f"Adjustment {body.number} was proposed, {_adjustment(body)}: {body.reason}"


@_words.register
def _(body: casework.ManualAdjustment) -> str:
    return f"Adjustment {body.number} was approved, {_adjustment(body)}: {body.reason}"


@_words.register
def _(body: casework.AdjustmentDeclined) -> str:
    return f"Adjustment {body.number} was declined: {body.reason}"
