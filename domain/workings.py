"""The arithmetic behind a period's value, as its decision records it."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Literal, NamedTuple

from domain.facts import RateName
from domain.money import WHOLE


class Quote(NamedTuple):
    """A rate as it was used, and why that one. An `unlocked` rate floats because its lock has run out."""

    rate: RateName
    key: str
    value: Decimal
    basis: Literal["locked", "floating", "unlocked"]
    ref: int
    basis_on: date | None = None  # the day whose rate is locked, or the day the lock ran out


class Working(NamedTuple):
    """Dollars = quantity × each rate × factor × share."""

    quantity: Decimal
    rates: tuple[Quote, ...]
    factor: str  # a ratio, such as "6/5"
    hours: tuple[tuple[int, int], ...]  # (first, count) of the runs of hours whose injection makes the quantity
    share: int = WHOLE  # the part of the project that earns it
    holders: tuple[str, ...] = ()  # who holds that part, where the rate goes by service class

    @property
    def unit_dollars(self) -> Fraction:
        """What one unit of the quantity is worth to the whole project."""
        return Fraction(self.factor) * prod(Fraction(quote.value) for quote in self.rates)


class Component(NamedTuple):
    name: str
    cents: int
    rule: str
    workings: tuple[Working, ...]


def worth(workings: Iterable[Working]) -> Fraction:
    """Exact dollars."""
    return sum((Fraction(w.quantity) * w.unit_dollars * Fraction(w.share, WHOLE) for w in workings), Fraction(0))
