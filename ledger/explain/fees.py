"""A Net Crediting payment: the fees collected since the host's last bill, less the admin fee (23.7.5.d)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import cast

from sqlalchemy import select

from domain.decisions import PeriodSettled
from domain.order import Turn, bill_turn
from domain.postings import Book
from ledger.explain.tree import Detail, Node, rounded, summed
from ledger.explain.vantage import Movement, Posted, Vantage
from projections.tables import decisions, standing_at

_NET_CREDITING = ("23.7.5.c.ii", "23.7.5.c.iii")


def _last_host_bill(at: Vantage, period: PeriodSettled) -> Turn | None:
    d = decisions.c
    query = select(d.day, d.account, d.period_end).where(
        d.project == period.project, d.name == PeriodSettled.stored_as, standing_at(decisions, at.position)
    )
    turns = (bill_turn(day, account, end, at.hosts) for day, account, end in at.connection.execute(query))
    return max((turn for turn in turns if turn < at.turn_of(period)), default=None)


def _since(at: Vantage, period: PeriodSettled, last: Turn | None, book: Book) -> list[Movement]:
    turn = at.turn_of(period)
    return [m for m in at.movements(period.project, book) if (last is None or last < m.turn) and m.turn < turn]


def _by_bill(movements: Sequence[Movement]) -> list[Node]:
    bills: dict[Turn, list[Movement]] = defaultdict(list)
    for movement in movements:
        bills[movement.turn].append(movement)
    return [
        Node(
            "Opening balance" if same[0].posting.kind == "opening" else f"Account {same[0].decided_for}, {same[0].day}",
            sum(movement.amount for movement in same),
            rule=same[-1].posting.rule,
            entries=[entry for movement in same for entry in movement.entries],
        )
        for _, same in sorted(bills.items())
    ]


def _sum_of(label: str, parts: Sequence[Node]) -> Node:
    return replace(summed(label, parts), opens_at=Detail.days)


def admin_fee(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)
    last = _last_host_bill(at, period)
    moved = _since(at, period, last, "bill") + _since(at, period, last, "fees")
    parts = _by_bill([movement for movement in moved if movement.posting.rule in _NET_CREDITING])
    opening = at.facts_for(posted.position).opening(period.project)
    if opening and last is None and (cents := opening.amount_of("applied_behind_fees")):
        parts.append(Node("Under the earlier system", cents, basis=[at.stated(opening.ref, "applied_behind_fees")]))
    percent = period.admin_fee_percent or 0
    base = _sum_of("Credit applied under Net Crediting since the host's last bill", parts)
    fee = base.times(Fraction(percent) / 100, f"{percent}%")
    return replace(node, parts=lambda: rounded(period.postings[index].amount, [fee]))


def host_payment(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    period = cast(PeriodSettled, posted.decision)

    def parts() -> Iterator[Node]:
        fees = _by_bill(_since(at, period, _last_host_bill(at, period), "fees"))
        yield _sum_of("Subscription fees collected since the host's last bill", fees)
        for place, posting in enumerate(period.postings[:index]):
            if posting.kind == "admin_fee":
                fee = Node("Less the admin fee", posting.amount, rule=posting.rule)
                yield admin_fee(at, posted, place, fee).negated()

    return replace(node, parts=parts)
