"""The parsers of `api.parsing`, with their errors as usage errors."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import typer

from api import parsing
from api.parsing import as_text

__all__ = ["as_text", "parse_cents", "parse_day", "parse_minutes", "parse_moment", "parse_month"]

T = TypeVar("T")


def _for_arguments(parser: Callable[[str], T]) -> Callable[[str], T]:
    @wraps(parser)
    def parse(text: str) -> T:
        try:
            return parser(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parse


parse_cents = _for_arguments(parsing.parse_cents)
parse_day = _for_arguments(parsing.parse_day)
parse_minutes = _for_arguments(parsing.parse_minutes)
parse_moment = _for_arguments(parsing.parse_moment)
parse_month = _for_arguments(parsing.parse_month)
