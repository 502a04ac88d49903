"""Rows of cells to rows of values, whatever the rows came from."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from pydantic_core import ErrorDetails

from domain.submission import Problem, SourceFile, Submission
from readers import cells, clock, limits
from readers.hints import Hints

Parser = Callable[[str], Any]
Values = dict[str, Any]
ACCOUNT_HEADINGS = ("accountnumber", "accountno", "accountnum", "accountid", "acct", "acctno", "acctnumber")
_REMARK = re.compile(r"[(\[]\s*(\$|%|usd|percent|optional|required|yes/no|y/n)\s*[)\]]", re.IGNORECASE)


def numeric(cell: str) -> Decimal:
    """Marks a column of numbers. The table parses these itself, since the decimal mark is the whole file's."""
    return cells.number(cell)


def measured(cell: str) -> Decimal:
    """Marks a column of numbers that keep every digit."""
    return cells.number(cell)


def percent(cell: str) -> Decimal:
    """Marks a column of percentages. They never reach a thousand, so `33,333` is not ambiguous."""
    return cells.number(cell)


def moment(cell: str) -> Any:
    """Marks a column of times, which need an offset or the time zone that was given."""
    return clock.moment(cell, None)


def whole(cell: str) -> int:
    value = cells.number(re.sub(r",0{1,2}$", "", cell))
    if value != value.to_integral_value():
        raise ValueError("it must be a whole number")
    return int(value)


NUMBERS = (numeric, measured, percent, whole)


def cause_of_invalid(error: ErrorDetails) -> str:
    cause = re.sub("Input should|Decimal input should", "it must", error["msg"].removeprefix("Value error, "))
    shown = isinstance(error["input"], Decimal | int) or error["type"] == "literal_error"
    return f"{error['input']}: {cause}" if shown else cause


@dataclass(frozen=True)
class Layout:
    name: str
    required: Mapping[str, Parser]
    optional: Mapping[str, Parser]
    read: Callable[["Table"], None]
    unused: Sequence[str] = ()  # columns that belong, and that we have no use for
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)  # other headings, by column
    suppliable: Sequence[str] = ()  # columns for which an option or the title may stand
    passes_over: Callable[["Table", Mapping[str, str]], bool] | None = None  # rows that are no data

    @cached_property
    def columns(self) -> dict[str, Parser]:
        return {**self.required, **self.optional}

    @cached_property
    def _by_heading(self) -> dict[str, str]:
        others = {cells.fold(other): name for name, own in self.aliases.items() for other in own}
        others |= dict.fromkeys(ACCOUNT_HEADINGS, "account") if "account" in self.columns else {}
        return others | {cells.fold(name): name for name in (*self.columns, *self.unused)}

    def column_for(self, heading: str) -> str | None:
        """A unit in brackets, as in `Supply charges ($)`, is no part of the name."""
        known = self._by_heading
        return known.get(cells.fold(heading)) or known.get(cells.fold(_REMARK.sub("", heading)))

    def fit(self, headings: Sequence[str]) -> tuple[float, int]:
        """The part of its needed columns that a header has, and how many of all its columns."""
        found = set(filter(None, map(self.column_for, headings)))
        needed = self.required.keys() - set(self.suppliable)
        return len(needed & found) / len(needed) if len(found & self.required.keys()) > 1 else 0, len(found)


class Column(NamedTuple):
    name: str
    place: int | None  # in a row
    parser: Parser
    required: bool


def _remembering(parser: Parser) -> Parser:
    """A column's cells repeat: its dates, its zeros, its hours."""
    return lru_cache(maxsize=4_096)(lambda cell: parser(cells.as_saved(cell) if cell[0] == "#" else cell))


class Table:
    _columns: list[Column]

    def __init__(self, layout: Layout, source: SourceFile, submission: Submission, hints: Hints) -> None:
        self.layout, self.source, self.submission, self.hints = layout, source, submission, hints
        self.header_row: int | None = None
        self.headings: Mapping[str, str] = {}  # as the file writes them, by column
        self.unknown: Sequence[str] = ()  # the other headings
        self.title: dict[str, str] = {}  # what the rows above the data say
        self.total: tuple[int, Mapping[str, str]] | None = None  # the last total row so far, and its cells
        self._defaults: Mapping[str, str] = {}
        self.problems = 0
        self.has_percent_signs = False

    def _cells(self) -> Iterator[tuple[int, list[str], str | None]]:
        """(row number, its cells, what is wrong with the row as a whole)."""
        raise NotImplementedError

    def number(self, cell: str, below_a_thousand: bool = False) -> Decimal:
        raise NotImplementedError

    def warn(self, cause: str, row: int | None = None, column: str | None = None, option: str | None = None) -> None:
        self.submission.warnings.append(Problem(cause, self.source.name, row, column, option))

    def complain(self, row: int | None, column: str | None, cause: str, option: str | None = None) -> None:
        self.problems += 1
        if self.problems <= limits.MAX_PROBLEMS + 1:
            self.submission.problems.append(Problem(cause, self.source.name, row, column, option))

    def amount(self, cell: str, below_a_thousand: bool = False) -> Decimal:
        if cell.endswith("%"):
            raise ValueError("it is no percentage, so it takes no % sign")
        value = self.number(cell, below_a_thousand)
        return cells.without_noise(value) if len(cell) > 15 else value

    def percentage(self, cell: str) -> Decimal:
        if "$" in cell:
            raise ValueError("it is a percentage, so it takes no $ sign")
        self.has_percent_signs |= cell.endswith("%")
        return cells.as_typed(self.number(cell, below_a_thousand=True))

    def _measure(self, cell: str) -> Decimal:
        return self.amount(cell) if cell.endswith("%") else self.number(cell)

    def rows(self) -> Iterator[tuple[int, Values, bool]]:
        """(row number, its values without the blanks, whether all of it could be read)."""
        zone, defaults = self.hints.zone, self._defaults
        own: dict[Parser, Parser] = {numeric: self.amount, measured: self._measure, percent: self.percentage}
        own[moment] = lambda cell: clock.moment(cell, zone)
        columns = [
            (name, place, _remembering(own.get(parser, parser)), required)
            for name, place, parser, required in self._columns
            if place is not None or name in defaults
        ]
        for number, row, flaw in self._cells():
            if self.problems >= limits.MAX_PROBLEMS:
                self.submission.problems.append(
                    Problem("reading stopped here, after so many errors", self.source.name, number)
                )
                return
            before, values, width = self.problems, {}, len(row)
            if flaw:
                self.complain(number, None, flaw)
            for name, place, parser, required in columns:
                if cell := (row[place].strip() if place is not None and place < width else "") or defaults.get(name):
                    try:
                        values[name] = parser(cell)
                    except ValueError as error:
                        self.complain(number, name, f"{cell[:60]!r}: {error}", getattr(error, "option", None))
                elif required:
                    self.complain(number, name, "it is blank")
            yield number, values, self.problems == before
