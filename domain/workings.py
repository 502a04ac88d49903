"""The arithmetic behind a period's value, as its decision records it."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from domain.filings import RateName
from domain.money import WHOLE, round_half_away

_ratio = lru_cache(maxsize=64)(Fraction)


class Quote(NamedTuple):
    """A rate as it was used, and why that one. An `unlocked` rate floats because its lock has run out."""

    rate: RateName
    key: str
    value: Decimal
    basis: Literal["locked", "floating", "unlocked", "averaged"]
    ref: int
    basis_on: date | None = None  # the day whose rate is locked, the day the lock ran out, or one averaged


class Working(NamedTuple):
    """Dollars = quantity × each rate × factor × share."""

    quantity: Decimal
    rates: tuple[Quote, ...]
    factor: str  # a ratio, such as "6/5"
    hours: tuple[tuple[int, int], ...]  # (first, count) of the runs of hours whose injection makes the quantity
    share: int = WHOLE  # the part of the project that earns it
    holders: tuple[str, ...] = ()  # who holds that part, where the rate goes by service class
    netted: tuple[Decimal, Decimal] | None = None  # a hybrid's kWh consumed, and the injection they come off

    @property
    def unit_dollars(self) -> Fraction:
        """What one unit of the quantity is worth to the whole project."""
        return Fraction(*_product(*self.multipliers))

    @property
    def multipliers(self) -> list[Decimal | Fraction]:
        return [
            _ratio(self.factor),
            *[quote.value for quote in self.rates],
            *([kept(self.netted)] if self.netted else []),
        ]


def kept(netted: tuple[Decimal, Decimal] | None) -> Fraction:
    """The part of each injected kWh that still earns (26.B.7.v.d)."""
    return max(Fraction(0), 1 - Fraction(netted[0]) / Fraction(netted[1])) if netted else Fraction(1)


class Component(NamedTuple):
    name: str
    cents: int
    rule: str
    workings: tuple[Working, ...]


def worth(workings: Iterable[Working]) -> Fraction:
    """Exact dollars."""
    return Fraction(*_total(workings))


def worth_cents(workings: Iterable[Working]) -> int:
    numerator, denominator = _total(workings)
    return round_half_away(100 * numerator, denominator)


def _total(workings: Iterable[Working]) -> tuple[int, int]:
    numerator, denominator = 0, 1
    for working in workings:
        above, below = _product(working.quantity, *working.multipliers)
        numerator, denominator = (
            numerator * below * WHOLE + above * working.share * denominator,
            denominator * below * WHOLE,
        )
    return numerator, denominator


def _product(*numbers: Decimal | Fraction) -> tuple[int, int]:
    """As a ratio. Fractions would reduce it at every step."""
    above = below = 1
    for number in numbers:
        numerator, denominator = number.as_integer_ratio()
        above, below = above * numerator, below * denominator
    return above, below
