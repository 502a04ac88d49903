"""A meter's figures as reads in kWh."""

from decimal import Context, Decimal
from fractions import Fraction
from typing import get_args

from domain.calendar import time_text
from domain.money import EXACT
from domain.series import MAX_INTERVAL_MINUTES, Channel, Interval
from readers.hints import EnergyUnit

ZERO = Decimal(0)
UNITS: dict[str, EnergyUnit] = {unit.casefold(): unit for unit in get_args(EnergyUnit)}
MOST_KW = 1_000_000  # far above any customer: meters write such figures to mean that they have none
_POWERS = {"W": -3, "k": 0, "M": 3}
_TWENTY_PLACES = Decimal("1e-20")


def in_kwh(figure: Decimal, unit: str, seconds: int) -> Decimal:
    """Power is the interval's mean. Only a twelfth of an hour and the like are rounded, at 12 decimals."""
    value = figure.scaleb(_POWERS[unit[0]], EXACT)
    if not unit.endswith("h") and seconds != 3_600:
        value = Decimal(round(Fraction(value) * seconds / 3_600 * 10**12)).scaleb(-12, EXACT).normalize(EXACT)
    if int(value.as_tuple().exponent) < -20 and abs(value) < 10**12:
        value = value.quantize(_TWENTY_PLACES, context=Context(prec=40))
    return Decimal(f"{value:f}") if value else ZERO


def interval_of(
    start: int, minutes: int, delivered: Decimal | None, received: Decimal | None, estimated: bool, row: int
) -> tuple[Interval, Channel | None]:
    """With the channel that it lacks. Raises ValueError."""
    if not 0 < minutes <= MAX_INTERVAL_MINUTES:
        raise ValueError(f"the read from {time_text(start)} must end after it starts, and within 400 days")
    for kwh in filter(None, (delivered, received)):
        if kwh < 0:
            raise ValueError(
                f"{kwh:f} kWh from {time_text(start)} is below zero, where each channel has its own figure"
            )
        if kwh * 60 > MOST_KW * minutes:
            raise ValueError(
                f"{kwh:,f} kWh in {minutes} minutes from {time_text(start)} is more than any meter carries"
            )
    lacks: Channel | None = "delivered" if delivered is None else "received" if received is None else None
    return Interval(start, minutes, delivered or ZERO, received or ZERO, estimated, row), lacks


def split_net(net: Decimal) -> tuple[Decimal, Decimal]:
    """(with the sign, against it)."""
    return max(net, ZERO), max(net.copy_negate(), ZERO)
