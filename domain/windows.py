"""The hours of the year in which a component pays, written as `06-24..08-31 14-18 weekdays`."""

import re
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from domain.calendar import days, hours_of, is_business_day

_WINDOW = re.compile(r"(\d\d)-(\d\d)\.\.(\d\d)-(\d\d) (\d\d?)-(\d\d?) (weekdays|daily)")
_LEAP_YEAR = 2000


class Window(NamedTuple):
    first: tuple[int, int]
    last: tuple[int, int]
    hours: range
    weekdays_only: bool


def _window(text: str) -> Window:
    match = _WINDOW.fullmatch(" ".join(text.split()))
    if not match:
        raise ValueError("write a window as '06-24..08-31 14-18 weekdays' (or 'daily'); join two with '+'")
    month, day, last_month, last_day, hour, last_hour = map(int, match.groups()[:6])
    if date(_LEAP_YEAR, month, day) > date(_LEAP_YEAR, last_month, last_day) or not hour <= last_hour <= 23:
        raise ValueError("a window runs forward within one year, and within hours 0-23")
    return Window((month, day), (last_month, last_day), range(hour, last_hour + 1), match[7] == "weekdays")


@cache
def parse_windows(text: str) -> tuple[Window, ...]:
    return tuple(_window(part) for part in text.split("+"))


@cache
def window_hours(text: str, day: date) -> frozenset[int]:
    """The hours-beginning of `day` that lie in the windows."""
    return frozenset(
        hour
        for window in parse_windows(text)
        if window.first <= (day.month, day.day) <= window.last and (not window.weekdays_only or is_business_day(day))
        for hour in window.hours
    )


@lru_cache(maxsize=4096)
def window_marks(text: str, first: date, last: date) -> bytes:
    """For each hour of the days, 1 if it lies in the windows."""
    return bytes(clock in window_hours(text, day) for day in days(first, last) for _, clock in hours_of(day))
