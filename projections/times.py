"""Recorded times, which the tables hold as microseconds since the epoch."""

from datetime import datetime, timedelta
from functools import lru_cache

from domain.calendar import EPOCH


@lru_cache(maxsize=16)
def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1)


def time_of(stamped: int) -> datetime:
    return EPOCH + timedelta(microseconds=stamped)


def moment_text(stamped: int) -> str:
    return time_of(stamped).isoformat(timespec="microseconds")
