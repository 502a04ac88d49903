"""The types of fields, and the two kinds of model."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, WithJsonSchema

from api.limits import MAX_NUMBER
from api.parsing import as_text, parse_cents, parse_day, parse_minutes
from domain.casework import MAX_TEXT

T = TypeVar("T")
_DECIMAL = r"^-?[0-9]{1,15}(\.[0-9]{1,20})?$"


class Asked(BaseModel):
    """A misspelt field must not pass for one that was left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Told(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


def example(*examples: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(examples)})


def from_text(parser: Callable[[str], Any], like: str, keep: bool = False) -> BeforeValidator:
    """With `keep`, the text is only checked."""

    def parse(value: object) -> object:
        if not isinstance(value, str):
            raise ValueError(f'write it as a string, such as "{like}"')
        parsed = parser(value := as_text(value))
        return value if keep else parsed

    return BeforeValidator(parse)


def _string(like: str, **schema: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "examples": [like], **schema})


# In requests. A JSON number may have passed through a float, so no amount is taken as one.
Id = Annotated[str, Field(min_length=1, max_length=64)]
Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT)]
Number = Annotated[int, Field(ge=1, le=MAX_NUMBER, strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Day = Annotated[date, from_text(parse_day, "2024-03-20")]
Exact = Annotated[str, Field(pattern=_DECIMAL), from_text(str, "12.50")]
Dollars = Annotated[str, Field(pattern=r"^-?[0-9]{1,10}(\.[0-9]{1,2})?$"), from_text(parse_cents, "12.50", keep=True)]
Start = Annotated[str, Field(max_length=40), _string("2024-02-12T13:00:00-05:00", format="date-time")]
DayOrStart = Annotated[str, from_text(parse_minutes, "2024-02-12", keep=True), _string("2024-02-12")]
Tou = Literal["on_peak", "mid_peak", "off_peak"]

# In replies.
_AS_TEXT = PlainSerializer(lambda number: f"{number:f}", str)
Money = Annotated[Decimal, _AS_TEXT, _string("12.50", pattern=r"^-?[0-9]+\.[0-9]{2}$")]
Quantity = Annotated[Decimal, _AS_TEXT, _string("49755.2576", pattern=r"^-?[0-9]+(\.[0-9]+)?$")]
Credit = Annotated[Decimal, _AS_TEXT, _string("12.50", pattern=r"^-?[0-9]+\.[0-9]{2,3}$")]  # dollars or kWh, by `unit`
Date = Annotated[date, Field(examples=["2024-03-20"])]
Time = Annotated[datetime, Field(examples=["2024-03-22T16:36:31.291956Z"])]
Account = Annotated[str, Field(examples=["02001000002"])]
Project = Annotated[str, Field(examples=["maple-ridge"])]
Rule = Annotated[str, Field(examples=["23.8"], description="A tariff rule, or the name of a ruling.")]
Position = Annotated[int, Field(examples=[25242], description="An event's place in the ledger.")]


class Page(Told, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(examples=[None])
    """Repeat the request with this as `cursor`. Null on the last page."""
    notes: list[str] = []
    """Why these figures may still change."""
