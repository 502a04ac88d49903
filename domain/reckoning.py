"""The recorded arithmetic of a posting, line by line, so that explaining it reruns no tariff logic."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from domain.money import EXACT, round_half_away


class Step(NamedTuple):
    label: str
    cents: str  # exact, as a fraction
    arithmetic: str = ""
    because: str = ""
    refs: tuple[int, ...] = ()  # the facts behind it
    under: str = ""  # the heading of a run of steps, such as a day's hours


Reckonings = tuple[tuple[str, tuple[Step, ...]], ...]  # by the kind of posting


def step(
    label: str,
    dollars: Fraction | Decimal | int,
    arithmetic: str = "",
    because: str = "",
    refs: Iterable[int] = (),
    under: str = "",
) -> Step:
    return Step(label, str(100 * Fraction(dollars)), arithmetic, because, tuple(filter(None, refs)), under)


def worth(steps: Iterable[Step]) -> Fraction:
    """In cents."""
    return sum((Fraction(each.cents) for each in steps), Fraction(0))


def closed(steps: Iterable[Step], cents: int | None = None) -> tuple[int, list[Step]]:
    """Whole cents, and the steps with the rounding that leads to them. `cents` is given for a part of a split."""
    found = list(steps)
    exact = worth(found)
    label = "Rounded to the cent" if cents is None else "Rounded so that the shares make the whole"
    cents = round_half_away(*exact.as_integer_ratio()) if cents is None else cents
    return cents, found + [Step(label, str(cents - exact))] * (cents != exact)


def plain(number: Decimal | Fraction | int) -> str:
    """For arithmetic that people read. A fraction that does not end is cut at six decimals."""
    if isinstance(number, Fraction):
        cut = Decimal(int(number * 10**6)).scaleb(-6)
        return plain(cut) + "…" * (cut != number)
    return f"{Decimal(number).normalize(EXACT):,f}"
