"""What a user may say about files that do not say it themselves."""

import codecs
import re
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from domain.calendar import NEW_YORK
from domain.schedules import PriceMarket
from domain.series import Channel
from domain.submission import bad_option

Stamps = Literal["beginning", "ending"]
EnergyUnit = Literal["Wh", "kWh", "MWh", "W", "kW", "MW"]
_HOURS_FROM_UTC = {"utc": 0, "gmt": 0, "z": 0, "est": -5, "edt": -4}


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


@lru_cache(maxsize=64)
def zone_named(name: str) -> tzinfo:
    """`EST` is standard time all year, as meters keep it. `Eastern` follows the clock."""
    folded = name.strip().casefold().replace("\u2212", "-")
    if folded in ("eastern", "et", "ept", "new york"):
        return NEW_YORK
    if folded in _HOURS_FROM_UTC:
        return timezone(timedelta(hours=_HOURS_FROM_UTC[folded]))
    if match := re.fullmatch(r"(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", folded, re.ASCII):
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    if folded not in _zone_names():
        raise ValueError("it is no time zone; write America/New_York, UTC, EST or an offset such as -05:00")
    return ZoneInfo(_zone_names()[folded])


@dataclass(frozen=True)
class Hints:
    account: str | None = None
    project: str | None = None
    received_on: date | None = None
    time_zone: str | None = None
    stamps: Stamps | None = None
    minutes: int | None = None
    unit: EnergyUnit | None = None
    positive: Channel | None = None
    meter: tuple[str, ...] = ()
    market: PriceMarket | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        try:
            self.zone  # noqa: B018
        except ValueError as error:
            raise bad_option("time_zone", f"{self.time_zone!r}: {error}") from None
        try:
            codecs.getincrementaldecoder(self.encoding or "ascii")
            "a".encode(self.encoding or "ascii")  # some codecs are not for text
        except (LookupError, ValueError):
            raise bad_option("encoding", f"{self.encoding!r} is no encoding; write it as cp1250 or mac-roman") from None

    @property
    def zone(self) -> tzinfo | None:
        return zone_named(self.time_zone) if self.time_zone else None
