"""The credit on one bill, and what a final bill returns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import cast

from domain.bills import Bill
from domain.cutover import OpeningBalances
from domain.decisions import BillDecision, BillSettled
from domain.money import money_text, to_cents
from domain.postings import Book, net
from domain.requests import Request
from ledger.explain.banks import drawn, held_before, posting_node
from ledger.explain.tree import Basis, Node, split_evenly, summed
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
    book: Book = "bank" if isinstance(decision, BillSettled) else "host_bank"
    paid = (n for n, p in enumerate(decision.postings) if p.source == book and p.target in ("bill", "fees"))
    if isinstance(decision, BillSettled):
        held = held_before(at, posted, next(paid, 0), book, decision.account)
        limits = list(_limits(decision, int(node.amount)))
    else:
        held = held_before(at, posted, next(paid, len(decision.postings)), book)
        limits = list(_full(decision)) if node.amount == decision.owed_cents else []
    return drawn(replace(node, basis=[*node.basis, charges(at, decision)]), held, limits)


def _full(bill: BillDecision) -> Iterator[Basis]:
    yield Basis(f"Credit offsets no more than the charges of {money_text(bill.charges_cents)}")
    if earlier := bill.charges_cents - bill.owed_cents:
        first = "kWh credit, the account's own project's and an earlier remote host's come first"
        yield Basis(f"Other credit had already offset {money_text(earlier)}: {first} (Rules 35.D.4.b, 28.F.2)")


def with_conversions(at: Vantage, posted: Posted, node: Node, of_dollars: Callable[[Node], Node]) -> Node:
    """A bill's credit from one project, of which some may have been kWh."""
    postings = posted.decision.postings
    places = [n for n, posting in enumerate(postings) if (posting.source, posting.target) == ("converted", "bill")]
    if not places:
        return of_dollars(node)
    parts = [posting_node(at, posted, place) for place in places]
    if rest := node.amount - sum(part.amount for part in parts):
        parts.append(of_dollars(Node("From its dollars", rest, rule=node.rule)))
    return replace(node, parts=parts[0].parts if len(parts) == 1 else lambda: parts)


def _limits(bill: BillSettled, cents: int) -> Iterator[Basis]:
    if bill.withheld:
        yield Basis(f"None of it may be applied: {WITHHELD[bill.withheld]}")
        return
    total = sum(draw.applied_cents for draw in bill.draws) if bill.draws else cents
    if total != bill.owed_cents:
        return
    yield from _full(bill)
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
    return with_conversions(at, posted, Node("Credit applied", cents, rule="23.7.5.c.i"), partial(applied, at, posted))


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
    saved, rest = (f"{money_text(int(whole.amount))} × {part:f}%" for part in (percent, 100 - percent))
    own, theirs = (rest, saved) if rule == "23.7.5.c.ii" else (saved, rest)
    basis = _terms(at, bill, 1, f"Under Net Crediting the member keeps {percent:f}% of the credit applied")
    less = Node(f"Less the {other}", node.amount - whole.amount, f"{theirs}, to the cent", rule)
    return replace(node, arithmetic=f"{own}, to the cent", basis=[basis], parts=lambda: [whole, less])


def bill_credit(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    bill = posted.decision
    if isinstance(bill, BillSettled) and bill.savings_percent is not None:
        return _divided(at, posted, node, "subscription fee", "23.7.5.c.iii")
    if isinstance(bill, BillSettled) and any(posting.rule == "23.7.5.b.v" for posting in bill.postings):
        node = replace(node, basis=[_terms(at, bill, 2, "The account is the anchor, which pays no fee")])
    return applied(at, posted, node)


def subscription_fee(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    return _divided(at, posted, node, "bill credit", "23.7.5.c.ii")


def closure(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    bill = cast(BillSettled, posted.decision)
    posting = bill.postings[index]
    first = next(n for n, other in enumerate(bill.postings) if other.kind == "closure")
    bank = held_before(at, posted, first, "bank", bill.account, posting.denomination)
    node = replace(node, basis=[at.basis(f"The account's final bill is dated {bill.dated}", bill.refs[0])])
    own = next((draw for draw in bill.draws if draw.project == bill.project), None)
    if own is None or posting.unit == "kWh" or own.allotted_kw is None or own.returned_cents == bank.amount:
        return replace(node, parts=lambda: [bank])
    share = _share_of_banks(bill, own.allotted_kw, own.returned_cents)
    if posting.source == "between_hosts":
        return replace(node, parts=lambda: [share, bank.negated()])
    if posting.target == "between_hosts":
        return replace(node, parts=lambda: [bank, share.negated()])
    return replace(node, parts=lambda: [share if share.amount < bank.amount else bank])


def _share_of_banks(bill: BillSettled, kw: Decimal, cents: int) -> Node:
    """35.G.2.d."""
    total_kw = sum(draw.allotted_kw or 0 for draw in bill.draws)
    left = [
        Node(f"Left in its bank with {draw.project}", draw.bank_cents - draw.applied_cents)
        for draw in bill.draws
        if draw.allotted_kw is not None
    ]
    banks = summed("What its Remote Crediting banks held", left)
    part = banks.times(Fraction(kw) / Fraction(total_kw), f"{number_text(kw)} kW ÷ {number_text(Decimal(total_kw))} kW")
    label = f"The part due to {bill.project}, by the capacity that it allotted"
    return Node(label, cents, rule="35.G.2.d", parts=lambda: split_evenly(cents, [part]))
