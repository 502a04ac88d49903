"""The credit on one bill, and what a final bill returns."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import cast

from domain.cutover import OpeningBalances
from domain.decisions import BillDecision, BillSettled
from domain.facts import Bill, Request
from domain.money import money_text, to_cents
from domain.postings import net
from ledger.explain.banks import drawn, held_before
from ledger.explain.tree import Basis, Node, split_evenly
from ledger.explain.vantage import Posted, Vantage
from projections.wording import WITHHELD, number_text, period_text


def charges(at: Vantage, decision: BillDecision) -> Basis:
    bill = at.fact(decision.refs[0], Bill)
    delivery, supply = (money_text(to_cents(amount)) for amount in (bill.delivery_charges, bill.supply_charges))
    name = "final bill" if bill.final else "bill"
    text = f"The {name} for {period_text(bill.period_start, bill.period_end)} charges {delivery} for delivery"
    return at.basis(f"{text} and {supply} for supply", decision.refs[0])


def applied(at: Vantage, posted: Posted, node: Node) -> Node:
    """The lesser of the bank and the charges (ruling: applied). `node` holds the amount."""
    decision = cast(BillDecision, posted.decision)
    limits = []
    if not isinstance(decision, BillSettled):
        index = next((n for n, p in enumerate(decision.postings) if p.target == "bill"), len(decision.postings))
        held = held_before(at, posted, index, "host_bank")
        if node.cents == decision.charges_cents:
            limits.append(Basis(f"Credit offsets no more than the charges of {money_text(decision.charges_cents)}"))
    else:
        held = held_before(at, posted, 0, "bank", decision.account)
        limits += _limits(decision, int(node.cents))
    return drawn(replace(node, basis=[*node.basis, charges(at, decision)]), held, limits)


def _limits(bill: BillSettled, cents: int) -> Iterator[Basis]:
    if bill.withheld:
        yield Basis(f"None of it may be applied: {WITHHELD[bill.withheld]}")
        return
    total = sum(draw.applied_cents for draw in bill.draws) if bill.draws else cents
    if total != bill.owed_cents:
        return
    yield Basis(f"Credit offsets no more than the charges of {money_text(bill.charges_cents)}")
    if own := bill.charges_cents - bill.owed_cents:
        yield Basis(f"The account's own project had already offset {money_text(own)} (Rule 35.D.4.b)")
    if bill.draws:
        yield Basis(
            "The hosts give in proportion to what each sent since the last bill, then by balance (Rule 35.D.4.a)"
        )
        for draw in bill.draws:
            sent, held, gave = map(money_text, (draw.sent_cents, draw.bank_cents, draw.applied_cents))
            yield Basis(f"{draw.project} had sent {sent}, held {held} and gave {gave}")


def applied_part(at: Vantage, posted: Posted) -> Node:
    postings = posted.decision.postings
    cents = net(postings, "bill") + net(postings, "fees")
    return applied(at, posted, Node("Credit applied", cents, rule="23.7.5.c.i"))


def _terms(at: Vantage, bill: BillSettled, index: int, text: str) -> Basis:
    """The request, or the opening balances, behind the savings rate (1) or the anchor (2)."""
    fact = at.log.event(bill.refs[index]).body
    if isinstance(fact, OpeningBalances):
        return at.stated(bill.refs[index], "net_crediting")._replace(text=f"{text}, by the opening balances")
    return at.basis(f"{text}, by the host's request of {cast(Request, fact).received_on}", bill.refs[index])


def _divided(at: Vantage, posted: Posted, node: Node, other: str, rule: str) -> Node:
    """Under Net Crediting, the bill credit and the subscription fee are each the credit applied less the other."""
    bill = cast(BillSettled, posted.decision)
    percent, whole = bill.savings_percent or Decimal(0), applied_part(at, posted)
    saved, rest = (f"{money_text(int(whole.cents))} × {part:f}%" for part in (percent, 100 - percent))
    own, theirs = (rest, saved) if rule == "23.7.5.c.ii" else (saved, rest)
    basis = _terms(at, bill, 1, f"Under Net Crediting the member keeps {percent:f}% of the credit applied")
    less = Node(f"Less the {other}", node.cents - whole.cents, f"{theirs}, to the cent", rule)
    return replace(node, arithmetic=f"{own}, to the cent", basis=[basis], parts=lambda: [whole, less])


def bill_credit(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    bill = posted.decision
    if isinstance(bill, BillSettled) and bill.savings_percent is not None:
        return _divided(at, posted, node, "subscription fee", "23.7.5.c.iii")
    if isinstance(bill, BillSettled) and len(bill.refs) > 2:
        node = replace(node, basis=[_terms(at, bill, 2, "The account is the anchor, which pays no fee")])
    return applied(at, posted, node)


def subscription_fee(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    return _divided(at, posted, node, "bill credit", "23.7.5.c.ii")


def closure(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    bill = cast(BillSettled, posted.decision)
    posting = bill.postings[index]
    first = next(n for n, other in enumerate(bill.postings) if other.kind == "closure")
    bank = held_before(at, posted, first, "bank", bill.account)
    node = replace(node, basis=[at.basis(f"The account's final bill is dated {bill.dated}", bill.refs[0])])
    own = next((draw for draw in bill.draws if draw.project == bill.project), None)
    if own is None or own.allotted_kw is None or own.returned_cents == bank.cents:
        return replace(node, parts=lambda: [bank])
    share = _share_of_banks(bill, own.allotted_kw, own.returned_cents)
    if posting.source == "between_hosts":
        return replace(node, parts=lambda: [share, bank.negated()])
    if posting.target == "between_hosts":
        return replace(node, parts=lambda: [bank, share.negated()])
    return replace(node, parts=lambda: [share if share.cents < bank.cents else bank])


def _share_of_banks(bill: BillSettled, kw: Decimal, cents: int) -> Node:
    """35.G.2.d."""
    total_kw = sum(draw.allotted_kw or 0 for draw in bill.draws)
    left = [
        Node(f"Left in its bank with {draw.project}", draw.bank_cents - draw.applied_cents)
        for draw in bill.draws
        if draw.allotted_kw is not None
    ]
    banks = Node("What its Remote Crediting banks held", sum(part.cents for part in left), parts=lambda: left)
    part = banks.times(Fraction(kw) / Fraction(total_kw), f"{number_text(kw)} kW ÷ {number_text(Decimal(total_kw))} kW")
    label = f"The part due to {bill.project}, by the capacity that it allotted"
    return Node(label, cents, rule="35.G.2.d", parts=lambda: split_evenly(cents, [part]))
