"""Files in which each row is one fact."""

from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from domain.facts import Fact
from domain.submission import Offer
from domain.terms import Utility
from readers.cells import Choice
from readers.table import Table, Values, cause_of_invalid

utility = Choice(Utility, {"rochestergasandelectric": "RGE", "newyorkstateelectricandgas": "NYSEG"})


def read_facts(kind: type[Fact], table: Table, tidy: Callable[[Table, Values], None] | None = None) -> None:
    for row, values, readable in table.rows():
        fact = None
        try:
            if readable and tidy:
                tidy(table, values)
            fact = kind(**values) if readable else None
        except ValidationError as invalid:
            for column, error in {str(error["loc"][0]): error for error in invalid.errors()}.items():
                table.complain(row, column, cause_of_invalid(error))
        except _CellError as error:
            table.complain(row, *error.args)
        if fact:
            table.submission.offer(Offer(fact, table.source, row))
        elif kind.noun in values:
            table.submission.unreadable.add((kind.noun, values[kind.noun]))


class _CellError(Exception):
    """(column, cause), for a cell whose meaning depends on another."""


def reparse(values: Values, column: str, parser: Callable[[str], Any]) -> None:
    if column in values:
        try:
            values[column] = parser(values[column])
        except ValueError as error:
            raise _CellError(column, f"{values[column][:60]!r}: {error}") from error
