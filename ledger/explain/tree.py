"""An explanation is a tree of exact amounts, in which every level adds up to its parent."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from itertools import count
from math import floor
from typing import NamedTuple

from domain.money import EXACT
from domain.submission import bad_option
from domain.units import Unit, credit_text, in_units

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
    amount: Fraction | int  # cents or watt-hours
    arithmetic: str = ""
    rule: str = ""
    basis: Sequence[Basis] = ()
    entries: Sequence[str] = ()
    parts: Callable[[], Iterable["Node"]] | None = None
    opens_at: Detail = Detail.summary
    unit: Unit | None = None  # by default, that of the line above
    converted_from: Callable[[], Iterable["Node"]] | None = None  # kWh, which are no part of its sum

    def times(self, ratio: Fraction, factor: str) -> "Node":
        """A share of this amount, and so the same share of each part."""
        if ratio == 1:
            return self
        own = self.arithmetic or (
            credit_text(int(self.amount), self.unit or "USD") if self.amount.denominator == 1 else ""
        )
        return self._changed(self.amount * ratio, lambda part: part.times(ratio, factor), own and f"{own} × {factor}")

    def negated(self) -> "Node":
        return self._changed(-self.amount, Node.negated, self.arithmetic)

    def _changed(self, amount: Fraction | int, change: Callable[["Node"], "Node"], arithmetic: str) -> "Node":
        parts = self.parts
        return replace(self, amount=amount, arithmetic=arithmetic, parts=parts and (lambda: map(change, parts())))


@dataclass(frozen=True)
class Explanation:
    label: str
    amount: Decimal
    unit: Unit
    arithmetic: str
    rule: str
    basis: Sequence[Basis]
    entries: Sequence[str]
    parts: Sequence["Explanation"]
    converted_from: Sequence["Explanation"]
    more: str  # the detail that opens its parts, if this one does not


def summed(label: str, parts: Sequence[Node], unit: Unit | None = None, basis: Sequence[Basis] = ()) -> Node:
    return Node(label, sum(part.amount for part in parts), basis=basis, parts=lambda: parts, unit=unit)


def rounded(amount: int, parts: Iterable[Node], roundings: int = 1) -> list[Node]:
    """The parts, and the rounding that makes them whole cents (ruling: rounding)."""
    found = list(parts)
    step = "watt-hour" if found and found[0].unit == "kWh" else "cent"
    return _closed(amount, found, Fraction(roundings, 2), f"Rounded to the {step}", "rounding")


def split_evenly(amount: int, parts: Iterable[Node]) -> list[Node]:
    """The same for one part of a split, which can be almost a cent off (ruling: splitting)."""
    return _closed(amount, parts, 1, "Rounded so that the shares make the whole", "splitting")


def _closed(amount: int, parts: Iterable[Node], most: Fraction | int, label: str, rule: str) -> list[Node]:
    found = list(parts)
    gap = Fraction(amount - sum(part.amount for part in found))
    return [*found, Node(label, gap, rule=rule)] if 0 < abs(gap) <= most else found


def _amount(steps: int, unit: Unit) -> Decimal:
    return in_units(steps, unit).scaleb(-4, EXACT) if steps % _STEPS else in_units(steps // _STEPS, unit)


def unfold(node: Node, detail: Detail, most_lines: int | None = None) -> Explanation:
    lines = count(1)

    def counted() -> None:
        if most_lines and next(lines) > most_lines:
            raise bad_option("detail", f"that is over {most_lines:,} lines: ask for less detail, or for one part")

    return _unfold(node, detail, floor(node.amount * _STEPS), "USD", counted)


def _unfold(node: Node, detail: Detail, steps: int, unit: Unit, count_line: Callable[[], None]) -> Explanation:
    count_line()
    unit, sources = node.unit or unit, node.converted_from() if node.converted_from else ()
    closed = node.parts is not None and node.opens_at > detail
    parts = list(node.parts()) if node.parts and not closed else []
    if node.parts and not closed and (gap := node.amount - sum(part.amount for part in parts)):
        parts.append(Node(UNEXPLAINED, gap))
    shown = _apportion(steps, [part.amount * _STEPS for part in parts])
    return Explanation(
        label=node.label,
        amount=_amount(steps, unit),
        unit=unit,
        converted_from=[_unfold(kwh, detail, floor(kwh.amount * _STEPS), "kWh", count_line) for kwh in sources],
        arithmetic=node.arithmetic,
        rule=node.rule,
        basis=node.basis,
        entries=node.entries,
        parts=[_unfold(part, detail, own, unit, count_line) for part, own in zip(parts, shown, strict=True)],
        more=node.opens_at.name if closed else "",
    )


def _apportion(total: int, exact: Sequence[Fraction | int]) -> list[int]:
    """Largest remainder, so that the figures shown add up as well as the exact ones do."""
    shown = [floor(amount) for amount in exact]
    by_remainder = sorted(range(len(exact)), key=lambda index: shown[index] - exact[index])
    for index in by_remainder[: total - sum(shown)]:
        shown[index] += 1
    return shown
