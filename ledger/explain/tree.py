"""An explanation is a tree of exact amounts, in which every level adds up to its parent."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from itertools import count
from math import floor
from typing import NamedTuple

from domain.money import EXACT, dollars, money_text
from domain.submission import bad_option

UNEXPLAINED = "Not explained by the record"
_STEPS = 10_000  # to the cent: fractions are shown to a millionth of a dollar


class Detail(IntEnum):
    summary = 0
    rates = 1
    days = 2
    hours = 3


class Citation(NamedTuple):
    """Where a fact came from."""

    event: int
    file: str
    rows: str
    sha256: str | None
    correction: str | None  # the reason, if it corrected an earlier version


class Basis(NamedTuple):
    """A fact or a reason that an amount rests on."""

    text: str
    sources: tuple[Citation, ...] = ()


@dataclass(frozen=True)
class Node:
    """Its parts are worked out only if the detail asked for reaches `opens_at`."""

    label: str
    cents: Fraction | int
    arithmetic: str = ""
    rule: str = ""
    basis: Sequence[Basis] = ()
    entries: Sequence[str] = ()
    parts: Callable[[], Iterable["Node"]] | None = None
    opens_at: Detail = Detail.summary

    def times(self, ratio: Fraction, factor: str) -> "Node":
        """A share of this amount, and so the same share of each part."""
        if ratio == 1:
            return self
        own = self.arithmetic or (money_text(int(self.cents)) if self.cents.denominator == 1 else "")
        return self._changed(self.cents * ratio, lambda part: part.times(ratio, factor), own and f"{own} × {factor}")

    def negated(self) -> "Node":
        return self._changed(-self.cents, Node.negated, self.arithmetic)

    def _changed(self, cents: Fraction | int, change: Callable[["Node"], "Node"], arithmetic: str) -> "Node":
        parts = self.parts
        return replace(self, cents=cents, arithmetic=arithmetic, parts=parts and (lambda: map(change, parts())))


@dataclass(frozen=True)
class Explanation:
    label: str
    amount: Decimal
    arithmetic: str
    rule: str
    basis: Sequence[Basis]
    entries: Sequence[str]
    parts: Sequence["Explanation"]
    more: str  # the detail that opens its parts, if this one does not


def rounded(cents: int, parts: Iterable[Node], roundings: int = 1) -> list[Node]:
    """The parts, and the rounding that makes them whole cents (ruling: rounding)."""
    return _closed(cents, parts, Fraction(roundings, 2), "Rounded to the cent", "rounding")


def split_evenly(cents: int, parts: Iterable[Node]) -> list[Node]:
    """The same for one part of a split, which can be almost a cent off (ruling: splitting)."""
    return _closed(cents, parts, 1, "Rounded so that the shares make the whole", "splitting")


def _closed(cents: int, parts: Iterable[Node], most: Fraction | int, label: str, rule: str) -> list[Node]:
    found = list(parts)
    gap = Fraction(cents - sum(part.cents for part in found))
    return [*found, Node(label, gap, rule=rule)] if 0 < abs(gap) <= most else found


def _amount(steps: int) -> Decimal:
    return Decimal(steps).scaleb(-6, EXACT) if steps % _STEPS else dollars(steps // _STEPS)


def unfold(node: Node, detail: Detail, most_lines: int | None = None) -> Explanation:
    lines = count(1)

    def counted() -> None:
        if most_lines and next(lines) > most_lines:
            raise bad_option("detail", f"that is over {most_lines:,} lines: ask for less detail, or for one part")

    return _unfold(node, detail, floor(node.cents * _STEPS), counted)


def _unfold(node: Node, detail: Detail, steps: int, count_line: Callable[[], None]) -> Explanation:
    count_line()
    closed = node.parts is not None and node.opens_at > detail
    parts = list(node.parts()) if node.parts and not closed else []
    if node.parts and not closed and (gap := node.cents - sum(part.cents for part in parts)):
        parts.append(Node(UNEXPLAINED, gap))
    shown = _apportion(steps, [part.cents * _STEPS for part in parts])
    return Explanation(
        label=node.label,
        amount=_amount(steps),
        arithmetic=node.arithmetic,
        rule=node.rule,
        basis=node.basis,
        entries=node.entries,
        parts=[_unfold(part, detail, own, count_line) for part, own in zip(parts, shown, strict=True)],
        more=node.opens_at.name if closed else "",
    )


def _apportion(total: int, exact: Sequence[Fraction | int]) -> list[int]:
    """Largest remainder, so that the figures shown add up as well as the exact ones do."""
    shown = [floor(amount) for amount in exact]
    by_remainder = sorted(range(len(exact)), key=lambda index: shown[index] - exact[index])
    for index in by_remainder[: total - sum(shown)]:
        shown[index] += 1
    return shown
