"""What a bank held at one moment, as the movements that made it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from domain.decisions import BillSettled, PeriodSettled
from domain.postings import Book, Posting, net
from ledger.explain.shares import Shares, is_created
from ledger.explain.tree import Basis, Detail, Node
from ledger.explain.vantage import Movement, Posted, Vantage
from projections.wording import KINDS


def movement_node(movement: Movement) -> Node:
    """A leaf: its own explanation is that of its entry."""
    posting, when = movement.posting, str(movement.day)
    if is_created(posting):
        when += f", for the period to {movement.period_end}"
    whose = f" (account {posting.account})" if posting.kind in ("closure", "removal", "disbursement") else ""
    return Node(f"{KINDS[posting.kind]}{whose}, {when}", movement.cents, rule=posting.rule, entries=movement.entries)


def opened_node(at: Vantage, project: str, movement: Movement) -> Node:
    """New credit opens down to its hours. Other movements stay leaves, or every bill would repeat all before it."""
    node = movement_node(movement)
    if not is_created(movement.posting):
        return node
    posted, _ = at.behind(project, movement)
    return Shares(at, posted.position, cast(PeriodSettled, posted.decision)).explain(node, movement.posting)


def brought_forward(label: str, movements: Sequence[Movement]) -> Node:
    return Node(
        label,
        sum(movement.cents for movement in movements),
        parts=lambda: map(movement_node, movements),
        opens_at=Detail.days,
    )


def held_before(at: Vantage, posted: Posted, index: int, book: Book, account: str | None = None) -> Node:
    """The book just before a decision's posting."""
    decision, turn = posted.decision, at.turn_of(posted.decision)
    earlier = [movement for movement in at.movements(decision.project, book, account) if movement.turn < turn]
    own = [posting for posting in decision.postings[:index] if account in (None, posting.account)]
    own = [posting for posting in own if net([posting], book)]
    cut = len(earlier)
    if book == "bank":  # what came in since the satellite's last bill is shown in full
        cut = max((n for n, m in enumerate(earlier, start=1) if m.subject == BillSettled.subject), default=0)

    def parts() -> Iterator[Node]:
        if sum(movement.cents for movement in earlier[:cut]):
            yield brought_forward(f"Brought forward from {earlier[cut - 1].day}", earlier[:cut])
        yield from map(partial(opened_node, at, decision.project), earlier[cut:])
        yield from (_own_node(at, posted, posting, book) for posting in own)

    label = "In the host bank" if book == "host_bank" else f"In its bank with {decision.project}"
    return Node(label, sum(movement.cents for movement in earlier) + net(own, book), parts=parts)


def _own_node(at: Vantage, posted: Posted, posting: Posting, book: Book) -> Node:
    whose = f" (account {posting.account})" if book == "host_bank" and posting.account not in at.hosts else ""
    node = Node(f"{KINDS[posting.kind]}{whose}, with this bill", net([posting], book), rule=posting.rule)
    if is_created(posting):
        return Shares(at, posted.position, cast(PeriodSettled, posted.decision)).explain(node, posting)
    return node


def drawn(node: Node, held: Node, why_not_all: Sequence[Basis]) -> Node:
    """An amount taken from a bank: all that it held, less what stays."""

    def parts() -> Iterator[Node]:
        yield held
        if held.cents > node.cents and why_not_all:
            yield Node("Stays in the bank", node.cents - held.cents, basis=why_not_all)

    return replace(node, parts=parts)
