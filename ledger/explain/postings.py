"""The explanation of one posting of one decision, by its kind."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

from domain.bills import Bill
from domain.casework import ManualAdjustment
from domain.credits.catalog import line_of
from domain.cutover import item_name
from domain.decisions import GracePeriod, Grounded, HostDecision, PeriodSettled
from domain.facts import AllocationForm
from domain.money import to_cents
from domain.requests import Request
from domain.units import Denomination, credit_text
from ledger.explain import bills, fees, net_metering, programs
from ledger.explain.banks import brought_forward, held_before
from ledger.explain.shares import Shares, is_created
from ledger.explain.tree import Basis, Node
from ledger.explain.vantage import Posted, Vantage
from projections import case_view
from projections.wording import KINDS, kind_text, period_text


def explain_posting(at: Vantage, posted: Posted, index: int) -> Node:
    decision = posted.decision
    posting = decision.postings[index]
    whose = "the host" if at.hosts.get(posting.account) == decision.project else f"account {posting.account}"
    where = [line_of(decision.project) or decision.project, *[whose] * bool(posting.account), str(decision.dated)]
    label = f"{kind_text(posting)}: {', '.join(where)}"
    return with_parts(at, posted, index, Node(label, posting.amount, rule=posting.rule, unit=posting.unit))


def with_parts(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    posting = posted.decision.postings[index]
    if programs.steps_of(posted, index):
        return programs.reckoned(at, posted, index, node)
    if is_created(posting):
        return Shares(at, posted.position, cast(PeriodSettled, posted.decision)).explain(node, posting)
    if posting.source == "converted":
        return net_metering.converted(at, posted, index, node)
    return _BY_KIND[posting.kind](at, posted, index, node)


def _share_of_the_bank(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    posting = period.postings[index]
    first = next(n for n, other in enumerate(period.postings) if other.kind == posting.kind)
    bank = held_before(at, posted, first, "host_bank", None, posting.denomination)
    return Shares(at, posted.position, period).share_of(node, posting, bank)


def _removal(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    form = at.fact(period.form or 0, AllocationForm)
    basis = at.basis(f"The form received {form.received_on} no longer lists it", period.form or 0, form.rows)
    bank = held_before(at, posted, index, "bank", period.postings[index].account, period.postings[index].denomination)
    return replace(node, basis=[basis], parts=lambda: [bank])


def _disbursement(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)

    def parts() -> Iterator[Node]:
        for ref, account, paid in period.disbursements:
            if account == period.postings[index].account:
                request = at.fact(ref, Request)
                asked = to_cents(request.number)
                yield Node(f"Asked for on {request.received_on}", asked, basis=[at.basis("The host's request", ref)])
                if paid < asked:
                    yield Node("Not paid, because the host bank ran out", paid - asked, rule="disbursement")

    return replace(node, parts=parts)


def _ended(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    view, project = at.facts_for(posted.position), posted.decision.project
    profile, lost = view.projects[project], "whatever reaches the host bank is lost"
    if posted.decision.postings[index].kind == "term_ended":
        basis = [at.basis(f"The term ran from {profile.interconnected_on}. From its last bill on, {lost}", profile.ref)]
    else:
        finals = sorted((bill.day, bill.ref) for bill in view.of(Bill, [profile.host_account]) if bill.final)
        basis = [at.basis(f"From the host's final bill of {day} on, {lost}", ref) for day, ref in finals[:1]]
        if not basis and (opening := view.opening(project)):
            basis = [at.stated(opening.ref, "host_closed")]
    denomination = posted.decision.postings[index].denomination
    return replace(node, basis=basis, parts=lambda: [held_before(at, posted, index, "host_bank", None, denomination)])


def _grace_period(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    own = [grace for grace in period.grace if (grace.unit, grace.tou) == period.postings[index].denomination]
    anniversary = f"The anniversary bill, for {period_text(period.period_start, period.period_end)}"
    return replace(
        node,
        basis=[at.basis(anniversary, period.refs[0])],
        parts=lambda: (low_mark(at, period, grace) for grace in own if grace.forfeited),
    )


def low_mark(at: Vantage, latest: HostDecision, grace: GracePeriod) -> Node:
    def parts() -> Iterator[Node]:
        yield opening_balance(at, latest, grace)
        for day, kind, amount in grace.dips:
            if kind == "grace_period":
                yield Node(f"Forfeited on {day} by the older grace period", -amount, rule="no-double-forfeit")
            else:
                fell = f"fell to a new low on {day}, through: {KINDS[kind].lower()}"
                fell = f"had fallen this far by {day}, under the earlier system" if kind == "opening" else fell
                yield Node(f"The host bank {fell}", -amount, rule="grace")

    stated = bool(grace.dips) and grace.dips[-1].kind == "opening"  # the earlier system may not have given the day
    since = f"{grace.low_mark_on}{' at the latest' * stated}"
    return Node(
        f"The low mark of the grace period that opened on {grace.opened_on}",
        grace.low_mark,
        rule="23.8",
        unit=grace.unit,
        basis=[Basis(f"The low mark dates from {since}: this much never left the host bank")],
        parts=parts,
    )


def opening_balance(at: Vantage, latest: HostDecision, grace: GracePeriod) -> Node:
    label = f"In the host bank after the anniversary bill of {grace.opened_on}"
    host = at.facts_for(at.position).projects[latest.project].host_account
    for posted in at.on_day(latest.project, grace.opened_on, host):
        opener = posted.decision
        if isinstance(opener, PeriodSettled) and any(g.opened_on == grace.opened_on for g in opener.grace):
            turn = at.turn_of(opener)
            movements = at.movements(latest.project, "host_bank", None, grace.unit)
            movements = [
                movement for movement in movements if movement.turn <= turn and movement.posting.tou == grace.tou
            ]
            return replace(brought_forward(label, movements), amount=grace.opening_amount)
    opening = at.facts_for(at.position).opening(latest.project)
    name = item_name(f"grace of {grace.opened_on}", Denomination(grace.unit, grace.tou))
    basis = [at.stated(opening.ref, name)] if opening else []
    return Node(label, grace.opening_amount, basis=basis, unit=grace.unit)


def _manual_adjustment(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    ref = cast(Grounded, posted.decision).refs[0]
    adjustment = at.fact(ref, ManualAdjustment)
    proposed, approved = case_view.proposal(at.connection, adjustment.number).steps
    people = f"Proposed by {proposed.actor} and approved by {approved.actor}"

    def parts() -> Iterator[Node]:
        yield Node(
            f"Adjustment {adjustment.number}",
            adjustment.amount,
            basis=[at.basis(f"{people}: {adjustment.reason}", ref)],
        )
        if node.amount != adjustment.amount:
            yield Node(
                f"Not taken, because the bank held only {credit_text(-int(node.amount), adjustment.unit)}",
                node.amount - adjustment.amount,
            )

    return replace(node, parts=parts)


def _opening(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    decision = cast(Grounded, posted.decision)
    posting = decision.postings[index]
    name = f"bank of account {posting.account}" if posting.target == "bank" else posting.target
    return replace(node, basis=[at.stated(decision.refs[0], item_name(name, posting.denomination))])


_BY_KIND: dict[str, Callable[[Vantage, Posted, int, Node], Node]] = {
    "bill_credit": bills.bill_credit,
    "subscription_fee": bills.subscription_fee,
    "closure": bills.closure,
    "annual_allocation": _share_of_the_bank,
    "bank_allocation": _share_of_the_bank,
    "removal": _removal,
    "disbursement": _disbursement,
    "host_closed": _ended,
    "term_ended": _ended,
    "grace_period": _grace_period,
    "admin_fee": fees.admin_fee,
    "host_payment": fees.host_payment,
    "manual_adjustment": _manual_adjustment,
    "opening": _opening,
    "excess_generation": net_metering.excess,
    "kwh_credit": net_metering.kwh_credit,
    "billed_kwh": net_metering.billed_kwh,
    "conversion": net_metering.conversion,
    "cash_out": net_metering.cash_out,
    "leftover": net_metering.leftover,
    "cbc": net_metering.cbc,
    "program_credit": programs.applied,
    **dict.fromkeys(("program_closure", "solar_for_all_returned", "reach_returned"), programs.closed),
    **dict.fromkeys(("cash_out_reset", "violation", "opt_in", "unused"), net_metering.emptied),
}
