"""The postings of a net meter: its excess and its usage, conversions, cash-outs, and the CBC."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import cast

from domain.decisions import BillDecision, Netting, PeriodSettled
from domain.money import money_text
from domain.postings import Posting
from domain.requests import Request, RequestName
from domain.units import credit_text
from domain.words import counted
from domain.workings import Quote
from ledger.explain.banks import drawn, held_before, posting_node
from ledger.explain.bills import charges
from ledger.explain.tree import Basis, Node, rounded, summed
from ledger.explain.vantage import Posted, Vantage
from projections.wording import number_text, period_text

_READ_FROM = {
    "registers": "The bill's registers",
    "intervals": "The meter's actual reads, summed",
    "factor": "The bill's registers, with what was received divided by the tou_factor rates",
    "hourly": "The meter's actual reads, netted hour by hour",
}


def rate_basis(at: Vantage, quote: Quote, months: int = 0) -> Basis:
    return at.rate(quote.ref, f", and counts for {counted(months, 'month')}" * bool(months))


def _rates_behind(at: Vantage, decision: BillDecision, posting: Posting) -> list[Basis]:
    cashed = posting.kind == "cash_out"
    quotes = [q for q in decision.quotes or () if q.rate in (("avoided_cost",) if cashed else ("retail", "buy_back"))]
    own = [q for q in quotes if q.basis != "averaged" and q.value == Decimal(posting.rate)]
    for discount in (q for q in decision.quotes or () if q.rate == "farm_discount" and not own and not cashed):
        net = Basis("The rate is the retail one, less the farm's discount (NYSEG Rule 33.B.3.a.i)")
        return [net, *(rate_basis(at, quote) for quote in (*quotes, discount))]
    months = [] if own else [quote for quote in quotes if quote.basis == "averaged"]
    mean = [Basis(f"The rate is the mean of {len(months)} months' avoided cost, to six decimals")] * bool(months)
    counts, by_rate = Counter(quote.ref for quote in months), {quote.ref: quote for quote in own or months}
    return [*mean, *(rate_basis(at, quote, counts[ref]) for ref, quote in by_rate.items())]


def _requests(at: Vantage, decision: BillDecision, *names: RequestName) -> Iterator[tuple[int, Request]]:
    facts = ((ref, at.log.event(ref).body) for ref in decision.refs)
    return ((ref, fact) for ref, fact in facts if isinstance(fact, Request) and fact.request in names)


def _reads(at: Vantage, period: PeriodSettled) -> list[int]:
    return [ref for ref in period.refs if at.log.event(ref).body.noun == "reads"]


def _netted(at: Vantage, posted: Posted, netting: Netting, label: str) -> Node:
    """Received less delivered."""
    period = cast(PeriodSettled, posted.decision)
    sources = [period.refs[0]] * (netting.basis in ("registers", "factor")) + _reads(at, period)
    basis = [Basis(_READ_FROM[netting.basis], tuple(map(at.cite, sources)))]
    basis += [rate_basis(at, quote) for quote in period.quotes or () if quote.rate == "tou_factor"]
    parts = [
        Node("Received from the customer", 1000 * Fraction(netting.received_kwh), unit="kWh"),
        Node("Less delivered to the customer", -1000 * Fraction(netting.delivered_kwh), unit="kWh"),
    ]
    label += f", {netting.tou.replace('_', '-')}" * bool(netting.tou)
    return summed(label, parts, "kWh", basis)


def excess(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    netting = next(each for each in period.nettings if each.tou == period.postings[index].tou)
    if netting.basis == "hourly":  # an hour's usage is billed, and comes off no other hour's excess
        netting = netting._replace(delivered_kwh=Decimal(0))
    net = _netted(at, posted, netting, f"Net for {period_text(period.period_start, period.period_end)}")
    return replace(node, parts=lambda: rounded(int(node.amount), [net]))


def billed_kwh(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    if period.billed_by_register:
        why = "The bill's delivered_kwh, since the period has no read for some hours"
        return replace(node, basis=[at.basis(why, period.refs[0])])
    if not period.nettings or period.nettings[0].basis == "hourly":
        text = "The sum of each hour's delivered less received kWh, where that is above zero"
        return replace(node, basis=[Basis(text, tuple(map(at.cite, _reads(at, period))))])

    def parts() -> Iterator[Node]:
        used = [each for each in period.nettings if each.delivered_kwh > each.received_kwh]
        yield from (_usage(_netted(at, posted, each, "Net usage")) for each in used)
        for place, posting in enumerate(period.postings):
            if posting.kind == "kwh_credit":
                yield posting_node(at, posted, place).negated()

    return replace(node, parts=lambda: rounded(int(node.amount), parts(), len(period.nettings)))


def _usage(net: Node) -> Node:
    received, delivered = net.parts() if net.parts else ()
    parts = [
        replace(delivered.negated(), label="Delivered to the customer"),
        replace(received.negated(), label="Less received from the customer"),
    ]
    return replace(net, amount=-net.amount, parts=lambda: parts)


def _taken(at: Vantage, posted: Posted, index: int, node: Node, why_not_all: str) -> Node:
    posting = posted.decision.postings[index]
    account = posting.account if posting.source == "bank" else None
    return drawn(
        node, held_before(at, posted, index, posting.source, account, posting.denomination), [Basis(why_not_all)]
    )


def kwh_credit(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    return _taken(at, posted, index, node, "Credit offsets no more than the net usage of its time-of-use period")


def conversion(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    decision = cast(BillDecision, posted.decision)
    room = "the charges" if decision.postings[index].source == "host_bank" else "the per-kWh charges"
    node = replace(node, basis=[charges(at, decision)])
    return _taken(at, posted, index, node, f"No more is converted than {room} that are left can take")


def converted(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    """The dollars of a conversion, with the kWh that they came from."""
    decision = cast(BillDecision, posted.decision)
    posting = decision.postings[index]
    kind = {"bill_credit": "conversion", "monetary_credit": "excess_generation"}.get(posting.kind, posting.kind)
    places = [n for n, p in enumerate(decision.postings) if (p.kind, p.unit, p.rate) == (kind, "kWh", posting.rate)]
    wh = sum(decision.postings[place].amount for place in places)
    worth = Node(
        "Converted from kWh",
        wh * Fraction(posting.rate) / 10,
        f"{credit_text(wh, 'kWh')} × ${posting.rate}",
        basis=_rates_behind(at, decision, posting),
        converted_from=lambda: (posting_node(at, posted, place) for place in places),
    )
    return replace(node, parts=lambda: rounded(posting.amount, [worth], 2 * len(places)))


def cash_out(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    chosen = (
        at.basis(f"The customer chose annual periods that end on {request.asked_for:%B} {request.asked_for.day}", ref)
        for ref, request in _requests(at, period, "anniversary_date")
    )
    node = replace(node, basis=[*chosen])
    if period.postings[index].unit == "kWh":
        return _taken(at, posted, index, node, "The rest is cashed out at another period's avoided cost")
    parts = [
        Node(
            f"The credit for {period_text(lot.period_start, lot.period_end)}, at avoided cost",
            Fraction(left * lot.cash_cents, lot.amount),
            f"{money_text(lot.cash_cents)} × {money_text(left)} left ÷ {money_text(lot.amount)} earned",
            basis=[rate_basis(at, lot.avoided_cost)] if lot.avoided_cost else [],
        )
        for lot, left in reversed(period.cashed)
        if not lot.manual
    ]
    held = held_before(at, posted, index, "host_bank").amount
    if older := held - sum(left for lot, left in period.cashed if not lot.manual):
        parts.append(Node("Opening balances and manual adjustments, paid in full", older))
    return replace(node, parts=lambda: rounded(int(node.amount), parts))


def emptied(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    """A forfeiture, or a remote satellite's unused credit."""
    decision = cast(BillDecision, posted.decision)
    kind = decision.postings[index].kind
    if kind == "violation":
        found = _requests(at, decision, "violation")
        node = replace(
            node, basis=[at.basis(f"A violation on {r.asked_for} was found on {r.day}", ref) for ref, r in found]
        )
    elif kind == "opt_in" and (opt_in := at.docket(posted).opt_in):
        node = replace(node, basis=[at.basis(f"The host elected it on {opt_in.request.day}", opt_in.request.ref)])
    return _taken(at, posted, index, node, "The rest was earned in another annual period")


def leftover(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    why = "A bill takes no more than it can use, of what other satellites handed back since the host's last bill"
    return _taken(at, posted, index, node, why)


def cbc(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    quote, kw = next(q for q in period.quotes or () if q.rate == "cbc"), period.cbc_kw or Decimal(0)
    changes = [
        at.basis(f"The {request.request} of {request.day}: {request.number:f} kW DC", ref)
        for ref, request in _requests(at, period, "replacement", "expansion")
    ]
    basis = [rate_basis(at, quote), at.basis("The project's nameplate, without its storage", period.refs[1]), *changes]
    charge = Node(
        "One month",
        100 * Fraction(kw) * Fraction(quote.value),
        f"{number_text(kw)} kW DC × ${quote.value:f}",
        basis=basis,
    )
    return replace(node, parts=lambda: rounded(int(node.amount), [charge]))
