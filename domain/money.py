"""Exact money: whole cents, one rounding, and splits that add up."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Context, Decimal, Inexact, InvalidOperation, Overflow, localcontext
from fractions import Fraction

# Wide enough for any sum of products of the numbers a fact may hold. It raises rather than rounds.
EXACT = Context(prec=120, traps=[Inexact, InvalidOperation, Overflow])
WHOLE = 100_000  # 100% in thousandths of a percent, the finest step on a form (23.3.c, 35.B.4.c)


def round_half_away(numerator: int, denominator: int) -> int:
    """The nearest whole number to a ratio with a positive denominator (ruling: rounding)."""
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def to_cents(amount: Fraction | Decimal) -> int:
    numerator, denominator = amount.as_integer_ratio()
    return round_half_away(100 * numerator, denominator)


def percent_of(cents: int, percent: Decimal) -> int:
    numerator, denominator = percent.as_integer_ratio()
    return round_half_away(cents * numerator, 100 * denominator)


def dollars(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2, EXACT)


def exact_sum(numbers: Iterable[Decimal]) -> Decimal:
    with localcontext(EXACT):
        return sum(numbers, Decimal(0))


def scaled(numbers: Sequence[Decimal]) -> tuple[int, list[int]]:
    """Decimal places that hold them all, and each as a whole number of those."""
    places = max(0, -int(exact_sum(numbers).as_tuple().exponent))  # an exact sum has the most places of its terms
    with localcontext(EXACT):
        return places, list(map(int, map(Decimal(10**places).__mul__, numbers)))


def unscaled(count: int, places: int) -> Decimal:
    """Without trailing zeros, so that it does not show what else was scaled with it."""
    whole, rest = divmod(count, 10**places)
    return Decimal(count).scaleb(-places, EXACT).normalize(EXACT) if rest else Decimal(whole)


def amount_text(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${amount.copy_abs():,f}"


def money_text(cents: int) -> str:
    return amount_text(dollars(cents))


def percent_text(share: int) -> str:
    """A share in thousandths of a percent."""
    return f"{Decimal(share).scaleb(-3)}%"


def split(cents: int, weights: Mapping[str, int] | Mapping[str, Fraction]) -> dict[str, int]:
    """Divide by largest remainder; ties go to the lower id in text order (ruling: splitting)."""
    total = sum(weights.values())
    if cents < 0 or total <= 0:
        raise ValueError(f"cannot split {cents} cents by weights that total {total}")
    parts: dict[str, int] = {}
    remainders: list[tuple[int | Fraction, str]] = []
    for holder, weight in weights.items():
        parts[holder], remainder = divmod(cents * weight, total)
        remainders.append((-remainder, holder))
    for _, holder in sorted(remainders)[: cents - sum(parts.values())]:
        parts[holder] += 1
    return parts
