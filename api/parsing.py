"""What a person types, to values. Each parser raises ValueError with the cause."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from domain.units import Denomination, TimePeriod, Unit

S = TypeVar("S", bound=str)


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:60]!r} is not a date; write it as YYYY-MM-DD") from None
    if not 1900 < day.year < 2200:
        raise ValueError("the year must lie between 1901 and 2199")
    return day


def parse_month(text: str) -> date:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text):
        raise ValueError(f"{text[:60]!r} is not a month; write it as YYYY-MM")
    return parse_day(f"{text}-01")


def parse_cents(text: str) -> int:
    if not re.fullmatch(r"[-+]?\$?(\d{1,10}|[1-9]\d{0,2}(,\d{3}){1,2}|(?=\.))(\.\d{1,2})?", text.strip(), re.ASCII):
        raise ValueError(f"{text[:60]!r} is not dollars and cents; write it as 12.50")
    return int(100 * Decimal(re.sub(r"[$,]", "", text)))


def parse_credit(text: str, unit: str) -> int:
    """Cents, or watt-hours."""
    if unit == "USD":
        return parse_cents(text)
    if not re.fullmatch(r"[-+]?(\d{1,9}|[1-9]\d{0,2}(,\d{3}){1,2})(\.\d{1,3})?", text.strip(), re.ASCII):
        raise ValueError(f"{text[:60]!r} is not kWh to three decimals; write it as 120.5")
    return int(1000 * Decimal(text.replace(",", "")))


def adjustment_of(text: str, unit: "Unit", tou: "TimePeriod | None") -> tuple[int, "Denomination"]:
    from domain.submission import bad_option
    from domain.units import Denomination

    try:
        return parse_credit(text, unit), Denomination(unit, tou or "")
    except ValueError as error:
        raise bad_option("amount", str(error)) from None


def parse_moment(text: str) -> datetime | int:
    """Without an offset it is New York time, a bare date is the end of that day, and @N is the time of event N."""
    from domain.calendar import NEW_YORK

    if re.fullmatch(r"@[0-9]{1,18}", text):
        return int(text[1:])
    whole = re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:\d\d)$", r"\1+\2", text)  # a bare + in a URL arrives as a space
    try:
        moment = datetime.fromisoformat(whole if len(text) > len("YYYY-MM-DD") else f"{text}T23:59:59.999999")
    except ValueError:
        raise ValueError(f"{text[:60]!r} is not a time; write it as 2024-03-01T17:00-05:00, or @EVENT") from None
    parse_day(moment.date().isoformat())
    return moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK)


def parse_minutes(text: str) -> tuple[int, int]:
    """The first and last minute of a day; or twice that of a start time with its offset."""
    from domain.calendar import DAY, first_hour, minute_of
    from readers.clock import moment

    if len(text) <= len("YYYY-MM-DD"):
        return 60 * first_hour(parse_day(text)), 60 * first_hour(parse_day(text) + DAY) - 1
    try:
        return (minute_of(moment(text, None)),) * 2
    except ValueError as error:
        raise ValueError(f"{text[:60]!r}: {error}") from None


def one_of(*options: S) -> Callable[[str], S]:
    def parse(text: str) -> S:
        for option in options:
            if option == text:
                return option
        raise ValueError(f"it must be one of: {', '.join(options)}")

    return parse


def as_text(argument: str) -> str:
    """An argument can hold bytes that are not text."""
    return argument.encode("utf-8", "replace").decode().replace("\0", "\ufffd")
