"""Postings whose arithmetic was recorded step by step, and the banks of the programs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import cast

from domain.credits.catalog import ORDER
from domain.credits.decisions import ProgramBilled
from domain.decisions import Grounded
from domain.money import money_text
from domain.reckoning import Step
from ledger.explain.banks import drawn, held_before, posting_node
from ledger.explain.bills import charges
from ledger.explain.tree import Basis, Detail, Node, split_evenly
from ledger.explain.vantage import Posted, Vantage


def steps_of(posted: Posted, index: int) -> Sequence[Step] | None:
    decision = posted.decision
    return dict(decision.reckonings).get(decision.postings[index].kind) if isinstance(decision, Grounded) else None


def _node(at: Vantage, step: Step) -> Node:
    basis = [Basis(step.because or "From", tuple(map(at.cite, step.refs)))] * bool(step.because or step.refs)
    return Node(step.label, Fraction(step.cents), step.arithmetic, "rounding" * step.label.startswith("Rounded"), basis)


def _nodes(at: Vantage, steps: Sequence[Step]) -> Iterator[Node]:
    for under, group in groupby(steps, key=lambda step: step.under):
        own = list(group)
        if under:
            total = sum(Fraction(step.cents) for step in own)
            yield Node(under, total, parts=lambda own=own: (_node(at, step) for step in own), opens_at=Detail.hours)  # type: ignore[misc]
        else:
            yield from (_node(at, step) for step in own)


def reckoned(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    steps, posting = steps_of(posted, index) or (), posted.decision.postings[index]
    by_day = any(step.under for step in steps)
    node = replace(node, parts=lambda: _nodes(at, steps), opens_at=Detail.days if by_day else Detail.summary)
    if posting.source != "host_bank":
        return node
    # A pooled project's split: each part is a share of the one bank, which opens down to the hours.
    first = next(
        n for n, each in enumerate(posted.decision.postings) if each.source == "host_bank" and steps_of(posted, n)
    )
    bank, share = held_before(at, posted, first, "host_bank"), steps[0]
    part = bank.times(Fraction(share.cents) / bank.amount, share.arithmetic.rpartition(" ")[2])
    return replace(node, basis=_node(at, share).basis, parts=lambda: split_evenly(posting.amount, [part]))


def applied(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    decision = cast(ProgramBilled, posted.decision)
    place = next(n for n, credit in enumerate(ORDER) if decision.project.endswith(f":{credit.name}"))
    before = ", ".join(credit.line for credit in ORDER[:place])
    left = f"Credits that come first had left {money_text(decision.owed_cents)} of the charges. They are: {before}"
    bank = held_before(at, posted, index, "bank", decision.account)
    return drawn(replace(node, basis=[charges(at, decision)]), bank, [Basis(left)])


def closed(at: Vantage, posted: Posted, index: int, node: Node) -> Node:
    decision = cast(ProgramBilled, posted.decision)
    basis = [at.basis(f"The account's final bill is dated {decision.dated}", decision.refs[0])]
    had = " and ".join(map(money_text, decision.from_pools))
    bank = held_before(at, posted, index, "bank", decision.account)
    return drawn(replace(node, basis=basis), bank, [Basis(f"The pools share it as they gave, in all: {had}")])


def on_the_bill(at: Vantage, posted: Posted, node: Node) -> Node:
    """All of one program's credit on a bill."""
    places = [n for n, posting in enumerate(posted.decision.postings) if posting.target == "bill"]
    if places:
        return posting_node(at, posted, places[0], node)
    owed = cast(ProgramBilled, posted.decision).owed_cents
    return replace(node, basis=[Basis("Nothing of it goes on this bill" if owed else "No charges were left for it")])
