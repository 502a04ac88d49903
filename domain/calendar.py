"""New York's days and hours (rulings: local-time, holidays).

An instant is a whole number of minutes or hours since 1970-01-01T00:00Z, so a clock change cannot make
two of them equal.
"""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
DAY = timedelta(days=1)

# Every date a fact holds lies between these two.
BEGINNING = date(1900, 1, 1)
END = date(2200, 1, 1)


def minute_of(moment: datetime) -> int:
    return (moment - EPOCH) // MINUTE


def local_time(minute: int) -> datetime:
    return (EPOCH + minute * MINUTE).astimezone(NEW_YORK)


def time_text(minute: int) -> str:
    return local_time(minute).isoformat(timespec="minutes")


@lru_cache(maxsize=65_536)
def day_of(hour: int) -> date:
    return local_time(60 * hour).date()


@cache
def first_hour(day: date) -> int:
    return minute_of(datetime.combine(day, time(), NEW_YORK)) // 60


@cache
def hours_of(day: date) -> tuple[tuple[int, int], ...]:
    """The day's 23, 24 or 25 hours, each with its hour-beginning on the clock."""
    return tuple((hour, local_time(60 * hour).hour) for hour in range(first_hour(day), first_hour(day + DAY)))


def days(first: date, last: date) -> Iterator[date]:
    return (first + offset * DAY for offset in range((last - first).days + 1))


def month_of(day: date) -> date:
    return day.replace(day=1)


@lru_cache(maxsize=4096)
def add_months(day: date, months: int) -> date:
    """The same day of a later or earlier month, or that month's last day if it is too short."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    first = date(year, month + 1, 1)
    return min(first + (day.day - 1) * DAY, month_end(first))


def add_years(day: date, years: int) -> date:
    return add_months(day, 12 * years)


def month_end(day: date) -> date:
    return month_of(day.replace(day=28) + 4 * DAY) - DAY


@cache
def hours_of_month(month: date) -> range:
    return range(first_hour(month), first_hour(month_end(month) + DAY))


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays  # slow to import, and only valuation needs it

    return frozenset(holidays.country_holidays("US", years=year))


def is_business_day(day: date) -> bool:
    """A non-holiday weekday."""
    return day.weekday() < 5 and day not in _holidays(day.year)


Runs = list[tuple[int, int]]


def runs(hours: Iterable[int]) -> Runs:
    """Ascending hours as (first, count) for each unbroken run."""
    found: Runs = []
    for hour in hours:
        if found and sum(found[-1]) == hour:
            found[-1] = (found[-1][0], found[-1][1] + 1)
        else:
            found.append((hour, 1))
    return found
