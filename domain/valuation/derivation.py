"""Rates worked out from the tariff's inputs, step by step. docs/rates.md holds the rulings."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from domain.calendar import DAY, add_months, add_years
from domain.filings import RateName
from domain.money import EXACT, round_half_away
from domain.terms import Tariff
from domain.windows import window_marks

DRV_YEARS = 10  # 26.B.6.iv.c; not the term lock_years, which is another rule's ten
H_VALUE_PERCENT = 75  # 26.B.6.ix.6
SHOWN_DECIMALS = 10  # for the reader only: no step is rounded on its way to the next
PER_KWH = "$/kWh"


class NoRateError(ValueError):
    """The terms in force give no such rate."""


class Auction(NamedTuple):
    """One month's price in $/kW-month, and the two percentages that adjust it."""

    price: Decimal
    ucap_percent: Decimal
    adder_percent: Decimal


class Step(NamedTuple):
    name: str
    working: str
    value: Fraction
    unit: str


class Derivation(NamedTuple):
    rate: RateName
    rule: str
    steps: Sequence[Step]  # the last one is the rate

    @property
    def value(self) -> Fraction:
        return self.steps[-1].value

    def rounded_like(self, filed: Decimal) -> Decimal:
        return _rounded(self.value, decimals_of(filed))


def decimals_of(number: Decimal) -> int:
    """Trailing zeros count: they say how finely a rate was filed."""
    return len(f"{number:f}".partition(".")[2])


def _rounded(value: Fraction, decimals: int) -> Decimal:
    return Decimal(round_half_away(value.numerator * 10**decimals, value.denominator)).scaleb(-decimals, EXACT)


def shown(value: Fraction) -> Decimal:
    near = _rounded(value, SHOWN_DECIMALS)
    return near.normalize(EXACT) if near == value else near


def _adjusted_price(month: date, auction: Auction) -> Step:
    """The percentages add, as the two parts of the capacity charge do in 12.C."""
    price, ucap, adder = auction
    value = Fraction(price) * (Fraction(ucap) + Fraction(adder)) / 100
    return Step(f"adjusted price, {month:%Y-%m}", f"{price:f} × ({ucap:f}% + {adder:f}%)", value, "$/kW-month")


def _hours_in_year_from(first: date, window: str) -> int:
    return sum(window_marks(window, first, add_years(first, 1) - DAY))


def _spread(value: Fraction, hours: int, window: str) -> Step:
    if not hours:
        raise NoRateError(f"the window in force, {window}, has no hours to divide by")
    return Step("derived rate", f"{shown(value):f} ÷ {hours}", value / hours, PER_KWH)


def capacity_1(
    tariff: Tariff, day: date, auction: Auction, capacity_factor_percent: Decimal, kwh_per_kw: Decimal
) -> Derivation:
    price = _adjusted_price(day, auction)
    earned = price.value * Fraction(capacity_factor_percent) / 100
    steps = [
        price,
        Step("capacity value", f"{shown(price.value):f} × {capacity_factor_percent:f}%", earned, "$/kW-month"),
        Step("derived rate", f"{shown(earned):f} ÷ {kwh_per_kw:f} kWh/kW", earned / Fraction(kwh_per_kw), PER_KWH),
    ]
    return Derivation("capacity_1", tariff.cite("26.B.6.ii.vi.a.ii"), steps)


def capacity_2(tariff: Tariff, day: date, auctions: Sequence[Auction]) -> Derivation:
    """`auctions` run from May to April of the capability year before the one that holds `day`."""
    may = date(day.year - (day.month < 5), 5, 1)
    months = [add_months(may, back) for back in range(-12, 0)]
    prices = [_adjusted_price(month, auction) for month, auction in zip(months, auctions, strict=True)]
    total = sum((price.value for price in prices), Fraction(0))
    window = tariff.on(day).capacity_2_window
    hours = _hours_in_year_from(may, window)
    steps = [
        *prices,
        Step("sum of prices", f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}", total, "$/kW-year"),
        Step(f"hours, {may.year}", window, Fraction(hours), "hours"),
        _spread(total, hours, window),
    ]
    return Derivation("capacity_2", tariff.cite("26.B.6.ii.vi.b.ii"), steps)


def drv(tariff: Tariff, day: date, per_kw_year: Decimal) -> Derivation:
    window = tariff.on(day).drv_window
    years = range(day.year - DRV_YEARS, day.year)
    hours = {year: _hours_in_year_from(date(year, 1, 1), window) for year in years}
    value, total = Fraction(per_kw_year) * DRV_YEARS, sum(hours.values())
    steps = [
        Step("ten years' value", f"{per_kw_year:f} × {DRV_YEARS}", value, "$/kW"),
        *(Step(f"hours, {year}", window, Fraction(count), "hours") for year, count in hours.items()),
        Step("sum of hours", f"{years[0]} to {years[-1]}", Fraction(total), "hours"),
        _spread(value, total, window),
    ]
    return Derivation("drv", tariff.cite("26.B.6.iv.c"), steps)


def require_h_value(tariff: Tariff, day: date) -> None:
    start = tariff.on(day).h_value_from
    if start is None:
        raise NoRateError(f"{tariff.utility}'s tariff has no H-Value")
    if day < start:
        raise NoRateError(f"H-Value starts on {start} (Rule {tariff.cite('26.B.6.ix.1')})")


def h_value(tariff: Tariff, day: date, environmental: Decimal) -> Derivation:
    require_h_value(tariff, day)
    value = Fraction(environmental) * H_VALUE_PERCENT / 100
    step = Step("derived rate", f"environmental {environmental:f} × {H_VALUE_PERCENT}%", value, PER_KWH)
    return Derivation("h_value", tariff.cite("26.B.6.ix.6"), [step])
