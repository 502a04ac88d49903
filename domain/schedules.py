"""What buy-back's energy payment needs besides meter reads and zonal day-ahead prices (SC5)."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from domain.calendar import day_of, minute_of, time_text
from domain.facts import Label, Moment, ProjectFact, Quantity, identity_of
from domain.series import ZoneFact

PriceMarket = Literal["day_ahead", "real_time"]


class Schedule(ProjectFact):
    """The energy scheduled for one hour in the day-ahead market."""

    stored_as = "project.energy_scheduled.v1"
    noun = "schedule"

    start: Moment
    scheduled_kwh: Quantity

    @property
    def hour(self) -> int:
        return minute_of(self.start) // 60

    @property
    def identity(self) -> str:
        return time_text(minute_of(self.start))

    @property
    def day(self) -> date:
        return day_of(self.hour)


class BusPrice(ZoneFact):
    """One hour's price at a generator bus, or in real time for the whole zone. It never prices the Value Stack."""

    stored_as = "zone.bus_priced.v1"
    noun = "bus price"

    market: PriceMarket
    bus: Label = Field(default="", validate_default=True)
    start: Moment
    lbmp: Annotated[Decimal, Field(gt=-(10**6), lt=10**6, decimal_places=20)]

    @field_validator("bus")
    @classmethod
    def _not_the_zones_day_ahead(cls, bus: str, info: ValidationInfo) -> str:
        if not bus and info.data.get("market") == "day_ahead":
            raise ValueError("a zone's day-ahead prices come in NYISO's own file, so a day_ahead row needs a bus")
        return bus

    @property
    def hour(self) -> int:
        return minute_of(self.start) // 60

    @property
    def identity(self) -> str:
        return identity_of(self.market, time_text(minute_of(self.start)), self.bus)

    @property
    def day(self) -> date:
        return day_of(self.hour)
