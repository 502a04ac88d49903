"""What a bank held at one moment, as the movements that made it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from domain.credits.catalog import line_of
from domain.credits.decisions import ProgramBilled
from domain.decisions import BillSettled
from domain.postings import Book, Posting
from domain.units import DOLLARS, Denomination
from ledger.explain.shares import is_created
from ledger.explain.tree import Basis, Detail, Node
from ledger.explain.vantage import Movement, Posted, Vantage
from projections.wording import kind_text

_ON_ITS_BILL = (BillSettled.subject, ProgramBilled.subject)
_OF_A_SATELLITE = ("closure", "removal", "disbursement", "bank_allocation", "leftover", "unused")


def movement_node(movement: Movement) -> Node:
    """A leaf: its own explanation is that of its entry."""
    posting, when = movement.posting, str(movement.day)
    if _opens(posting):
        when += f", for the period to {movement.period_end}"
    whose = f" (account {posting.account})" if posting.kind in _OF_A_SATELLITE else ""
    label = f"{kind_text(posting)}{whose}, {when}"
    return Node(label, movement.amount, rule=posting.rule, entries=movement.entries, unit=posting.unit)


def opened_node(at: Vantage, project: str, movement: Movement) -> Node:
    """New credit opens down to its hours. Other movements stay leaves, or every bill would repeat all before it."""
    node = movement_node(movement)
    if not _opens(movement.posting) or (movement.posting.kind == "bank_allocation" and movement.amount < 0):
        return node
    return posting_node(at, *at.behind(project, movement), node)


def _opens(posting: Posting) -> bool:
    kinds = ("excess_generation", "monetary_credit", "bank_allocation")
    return is_created(posting) or posting.kind in kinds or posting.source in ("program", "pool")


def posting_node(at: Vantage, posted: Posted, index: int, node: Node | None = None) -> Node:
    """A posting is explained by a bank, and a bank by postings, so one of the two imports must wait."""
    from ledger.explain.postings import explain_posting, with_parts

    return with_parts(at, posted, index, node) if node else explain_posting(at, posted, index)


def brought_forward(label: str, movements: Sequence[Movement]) -> Node:
    return Node(
        label,
        sum(movement.amount for movement in movements),
        parts=lambda: map(movement_node, movements),
        opens_at=Detail.days,
        unit=movements[0].posting.unit if movements else None,
    )


def held_before(
    at: Vantage,
    posted: Posted,
    index: int,
    book: Book,
    account: str | None = None,
    denomination: Denomination = DOLLARS,
) -> Node:
    """The book just before a decision's posting."""
    decision, turn = posted.decision, at.turn_of(posted.decision)
    movements = at.movements(decision.project, book, account, denomination.unit)
    earlier = [m for m in movements if m.turn < turn and m.posting.denomination == denomination]
    own = {
        place: posting.into(book)
        for place, posting in enumerate(decision.postings[:index])
        if account in (None, posting.account) and posting.denomination == denomination and posting.into(book)
    }
    cut = len(earlier)
    if book == "bank":  # what came in since the satellite's last bill is shown in full
        cut = max((n for n, m in enumerate(earlier, start=1) if m.subject in _ON_ITS_BILL), default=0)

    def parts() -> Iterator[Node]:
        if sum(movement.amount for movement in earlier[:cut]):
            yield brought_forward(f"Brought forward from {earlier[cut - 1].day}", earlier[:cut])
        yield from map(partial(opened_node, at, decision.project), earlier[cut:])
        yield from (_own_node(at, posted, place, book) for place in own)

    label = (
        "In the host bank"
        if book == "host_bank"
        else f"In its bank with {line_of(decision.project) or decision.project}"
    )
    return Node(
        label, sum(movement.amount for movement in earlier) + sum(own.values()), parts=parts, unit=denomination.unit
    )


def _own_node(at: Vantage, posted: Posted, index: int, book: Book) -> Node:
    posting = posted.decision.postings[index]
    whose = f" (account {posting.account})" if book == "host_bank" and posting.account not in at.hosts else ""
    node = Node(
        f"{kind_text(posting)}{whose}, with this bill", posting.into(book), rule=posting.rule, unit=posting.unit
    )
    return posting_node(at, posted, index, node) if _opens(posting) and posting.target == book else node


def drawn(node: Node, held: Node, why_not_all: Sequence[Basis]) -> Node:
    """An amount taken from a bank: all that it held, less what stays."""

    def parts() -> Iterator[Node]:
        yield held
        if held.amount > node.amount and why_not_all:
            yield Node("Stays in the bank", node.amount - held.amount, basis=why_not_all)

    return replace(node, parts=parts)
