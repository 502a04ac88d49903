"""What a bank holds: whole cents, or whole watt-hours of one time-of-use period (ruling: kwh-banks)."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from domain.money import EXACT, amount_text, round_half_away

Unit = Literal["USD", "kWh"]
TimePeriod = Literal["on_peak", "mid_peak", "off_peak", ""]  # blank where the meter has none
UNITS: tuple[Unit, ...] = get_args(Unit)
DECIMALS: dict[Unit, int] = {"USD": 2, "kWh": 3}


class Denomination(NamedTuple):
    unit: Unit
    tou: TimePeriod = ""


DOLLARS = Denomination("USD")
KILOWATT_HOURS = tuple(Denomination("kWh", tou) for tou in get_args(TimePeriod))
DENOMINATIONS = (*KILOWATT_HOURS, DOLLARS)  # the order in which they are used


def to_amount(number: Decimal | Fraction, unit: Unit) -> int:
    """Dollars to cents, or kWh to watt-hours."""
    numerator, denominator = number.as_integer_ratio()
    return round_half_away(10 ** DECIMALS[unit] * numerator, denominator)


def in_units(amount: int, unit: Unit) -> Decimal:
    return Decimal(amount).scaleb(-DECIMALS[unit], EXACT)


def units_text(number: Decimal, unit: Unit) -> str:
    return amount_text(number) if unit == "USD" else f"{number.normalize(EXACT):,f} kWh"


def credit_text(amount: int, unit: Unit, tou: str = "") -> str:
    return f"{units_text(in_units(amount, unit), unit)} {tou.replace('_', '-')}".rstrip()


def rate_text(rate: Decimal) -> str:
    return f"{rate.normalize(EXACT):f}"
