"""Times as files write them, and the instants that they mean."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from readers import cells
from readers.hints import zone_named

_TIME = r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]0*)?)?(?: ?([AP])\.?M\.?)?"
_TIME_OF_DAY = re.compile(rf"{_TIME}|(\d\d?) ?([AP])M", re.ASCII)
_USUAL = re.compile(r"20\d\d-\d\d-\d\dT\d\d:\d\d(:00)?-0[45]:00", re.ASCII)
_STAMP = re.compile(r"(.*?\d)(?:,? +|T)(\d\d?:\d\d.*?) ?(Z|UTC|GMT|E[SD]T|[-+]\d\d(?::?\d\d)?)?", re.ASCII)


class NeedsOptionError(ValueError):
    def __init__(self, cause: str, option: str) -> None:
        super().__init__(cause)
        self.option = option


@lru_cache(maxsize=4096)
def time_of_day(cell: str) -> timedelta:
    """24:00 is the next midnight."""
    match = _TIME_OF_DAY.fullmatch(cell.upper().replace("\u202f", " "))
    if match is None:
        raise ValueError("it is not a time of day; write it as 14:00")
    hour, half = int(match[1] or match[5]), match[4] or match[6]
    minute, second = int(match[2] or 0), int(match[3] or 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (half and hour > 12):
        raise ValueError("there is no such time of day")
    return timedelta(hours=hour % 12 + 12 * (half == "P") if half else hour, minutes=minute, seconds=second)


def midnight(day: date) -> datetime:
    return datetime.combine(day, time())


@lru_cache(maxsize=16_384)
def stamp(cell: str) -> datetime:
    """With its offset, if it has one. A date alone is its midnight."""
    if _USUAL.fullmatch(cell):
        with suppress(ValueError):  # the long way names the cause
            return datetime.fromisoformat(cell)
    match = _STAMP.fullmatch(cell.upper()) if len(cell) < 60 else None
    if match is None:
        try:
            return midnight(cells.day(cell))
        except ValueError as error:
            if str(error) != cells.NO_DATE:
                raise
            raise ValueError("it is not a time; write it as 2023-07-03T14:00-04:00") from None
    clock = midnight(cells.day(match[1])) + time_of_day(match[2])
    return clock.replace(tzinfo=zone_named(match[3])) if match[3] else clock


def instants(clock: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """In UTC. Autumn's repeated hour has two, the earlier first. In spring's missing hour the first is the later."""
    first = clock.replace(tzinfo=clock.tzinfo or zone)
    return first.astimezone(UTC), first.replace(fold=1).astimezone(UTC)


def moment(cell: str, zone: tzinfo | None) -> datetime:
    """A time that stands alone, so that no order of rows can say which 01:00 it is."""
    value = stamp(cell)
    if value.second:
        raise ValueError("it must be a whole minute")
    if value.tzinfo:
        return value
    if zone is None:
        raise NeedsOptionError("it needs its UTC offset, as in 2023-07-03T14:00-04:00, or a time zone", "time_zone")
    first, second = instants(value, zone)
    if first != second:
        change = "skip this hour" if first > second else "show this hour twice, so it needs its UTC offset"
        raise ValueError(f"the clocks {change}")
    return first
