"""What an upload may say about files that do not say it themselves."""

from typing import Annotated, Any

from pydantic import Field

from api.models.base import Asked, Day, Id
from domain.schedules import PriceMarket
from domain.series import MAX_INTERVAL_MINUTES, Channel
from readers.hints import EnergyUnit, Hints, Stamps


class AboutFiles(Asked):
    account: Id | None = None
    """The account of a meter file that names none."""
    project: Id | None = None
    """The project of an allocation form that names none."""
    received_on: Day | None = None
    """The day on which such a form was received."""
    time_zone: Id | None = None
    """Of times without an offset: `America/New_York`, `UTC`, `EST` or an offset."""
    stamps: Stamps | None = None
    """Whether a meter file's one time is that of an interval's beginning or its ending."""
    minutes: Annotated[int, Field(ge=1, le=MAX_INTERVAL_MINUTES)] | None = None
    """How long a read lasts, where the times do not show it."""
    unit: EnergyUnit | None = None
    """Of a meter's figures, where the file names none."""
    positive: Channel | None = None
    """What a figure above zero is, in a column such as `Net` or `kWh`."""
    meter: Annotated[list[Id], Field(max_length=100)] = Field([])
    """The meters that count, where an account has several. They are added up."""
    market: PriceMarket | None = None
    """Of an hourly price file whose name does not show it."""
    encoding: Id | None = None
    """Of text that is not Unicode, such as `cp1250`."""

    def about_files(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(AboutFiles.model_fields))

    def hints(self) -> Hints:
        return Hints(**self.model_dump(include=set(AboutFiles.model_fields) - {"meter"}), meter=tuple(self.meter))
