"""The options of `hostbank import` for files that do not say everything themselves."""

from datetime import date
from enum import StrEnum
from typing import Annotated, Any

import typer

from api.cli.parsing import as_text, parse_day

PANEL = "For files that do not say"


class Stamps(StrEnum):
    beginning = "beginning"
    ending = "ending"


class EnergyUnit(StrEnum):
    Wh = "Wh"
    kWh = "kWh"  # noqa: N815
    MWh = "MWh"
    W = "W"
    kW = "kW"  # noqa: N815
    MW = "MW"


class Channel(StrEnum):
    delivered = "delivered"
    received = "received"


class Market(StrEnum):
    day_ahead = "day_ahead"
    real_time = "real_time"


def _option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=PANEL, **more)


Account = Annotated[str | None, _option("The account of a meter file.", metavar="ID", parser=as_text)]
Project = Annotated[str | None, _option("The project of an allocation form.", metavar="ID", parser=as_text)]
ReceivedOn = Annotated[date | None, _option("The day on which a form came.", metavar="DATE", parser=parse_day)]
TimeZone = Annotated[str | None, _option("Such as America/New_York, UTC, EST or -05:00.", metavar="ZONE")]
StampsOption = Annotated[Stamps | None, _option("Which end of its interval a time is.", case_sensitive=False)]
Minutes = Annotated[int | None, _option("How long a read lasts.", metavar="N", min=1, max=400 * 24 * 60)]
Unit = Annotated[EnergyUnit | None, _option("The unit of a meter's figures.", case_sensitive=False)]
Positive = Annotated[Channel | None, _option("What a figure above zero is, in a lone column.", case_sensitive=False)]
Meter = Annotated[list[str] | None, _option("The meter that counts. Repeat it to add meters up.", metavar="ID")]
MarketOption = Annotated[Market | None, _option("The market of hourly prices.", case_sensitive=False)]
Encoding = Annotated[str | None, _option("The code page of text that is not Unicode.", metavar="NAME")]
