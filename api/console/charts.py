"""Charts as shapes for an SVG. Whole-number arithmetic places them, and the style sheet colours them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from domain.calendar import add_months, month_of

WIDTH, HEIGHT = 1000, 250
LEFT, RIGHT, TOP, BOTTOM = 68, 946, 12, 222
Amount = int | Decimal | Fraction


class Bar(NamedTuple):
    style: str
    x: Decimal
    y: Decimal
    width: Decimal
    height: Decimal
    title: str
    link: str | None


class Label(NamedTuple):
    x: Amount
    y: Amount
    text: str
    anchor: str
    style: str = "axis"


class Dot(NamedTuple):
    style: str
    x: Decimal
    y: Decimal
    title: str
    link: str | None


def _tenths(number: Amount) -> Decimal:
    return Decimal(round(10 * Fraction(number))).scaleb(-1)


class Scale:
    """Takes in zero and all the amounts, in round steps."""

    def __init__(self, amounts: Iterable[Amount], least_step: int = 1) -> None:
        known = [Fraction(amount) for amount in (0, *amounts)]
        low, high = min(known), max(known)
        steps = (least_step * size * 10**power for power in range(30) for size in (1, 2, 5))
        step = next(step for step in steps if high - low <= 5 * step)
        self.ticks = range(low // step * step, max(-(-high // step), 1) * step + 1, step)

    def y(self, amount: Amount) -> Decimal:
        low, high = self.ticks[0], self.ticks[-1]
        return _tenths(BOTTOM - (Fraction(amount) - low) * (BOTTOM - TOP) / (high - low))


def whole_dollars(cents: int) -> str:
    return f"{'−' * (cents < 0)}${abs(cents) // 100:,}"


def whole_kwh(wh: int) -> str:
    return f"{wh // 1000:,}"


@dataclass
class Chart:
    """`slots` equal stretches lie along it: months, days or hours."""

    slots: int
    scale: Scale
    tick_text: Callable[[int], str] = whole_dollars
    legend: list[tuple[str, str]] = field(default_factory=list)  # (style, name)
    bars: list[Bar] = field(default_factory=list)
    lines: list[tuple[str, str]] = field(default_factory=list)  # (style, path)
    dots: list[Dot] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    height: int = HEIGHT

    def __post_init__(self) -> None:
        for tick in self.scale.ticks:
            self.labels.append(Label(LEFT - 8, self.scale.y(tick) + 4, self.tick_text(tick), "end"))

    @property
    def grid(self) -> str:
        return " ".join(f"M{LEFT} {self.scale.y(tick)}H{RIGHT}" for tick in self.scale.ticks)

    def x(self, slot: Amount) -> Decimal:
        return _tenths(LEFT + Fraction(slot) * (RIGHT - LEFT) / self.slots)

    def bar(
        self, style: str, span: tuple[Amount, Amount], ends: tuple[Amount, Amount], title: str, link: str | None = None
    ) -> None:
        (left, right), (top, bottom) = map(self.x, span), sorted(map(self.scale.y, ends))
        if ends[0] != ends[1]:
            self.bars.append(Bar(style, left, top, right - left, bottom - top, title, link))

    def line(
        self,
        style: str,
        points: Sequence[tuple[Amount, Amount | None]],
        steps: bool = False,
        scale: Scale | None = None,
    ) -> str:
        """A point without an amount breaks it. Returns its path."""
        path, drawing = [], False
        for slot, amount in points:
            if amount is not None:
                x, y = self.x(slot), (scale or self.scale).y(amount)
                path.append(f"M{x} {y}h0" if not drawing else f"H{x}V{y}" if steps else f"L{x} {y}")
            drawing = amount is not None
        self.lines.append((style, "".join(path)))
        return self.lines[-1][1]

    def below(self, slot: Amount, text: str) -> None:
        self.labels.append(Label(self.x(slot), BOTTOM + 19, text, "middle"))

    def months_below(self, first: date, last: date, slot_of: Callable[[date], Amount]) -> None:
        count = 12 * (last.year - first.year) + last.month - first.month + 1
        every = next(step for step in (1, 2, 3, 6, 12, 24, 60, 600) if count <= 11 * step)
        for month in (add_months(month_of(first), number) for number in range(count)):
            if (12 * month.year + month.month - 1) % every == 0 and 0 <= slot_of(month) <= self.slots:
                self.below(slot_of(month), f"{month:%b %Y}" if every < 12 else str(month.year))
