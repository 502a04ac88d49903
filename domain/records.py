"""What an event can say: the base of every fact and decision, and the names of streams."""

from datetime import date
from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class Frozen(BaseModel):
    # Strict, so that a float can never stand in for a Decimal.
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class Record(Frozen):
    """The body of an event. `stored_as` is its name in the store, and never changes."""

    stored_as: ClassVar[str]

    @property
    def stream(self) -> str:
        raise NotImplementedError

    @property
    def day(self) -> date:
        """The date it applies to."""
        raise NotImplementedError


def stream_name(aggregate: str, owner: str) -> str:
    return f"{aggregate}/{owner}"
