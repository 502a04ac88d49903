"""Rows of cells to rows of values, whatever the rows came from."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from domain.submission import Problem, SourceFile, Submission
from readers import cells

MAX_PROBLEMS = 1_000  # for each file

Parser = Callable[[str], Any]


def numeric(cell: str) -> Decimal:
    """Marks a column of numbers. The table parses these itself, since the decimal mark is the whole file's."""
    return cells.number(cell)


def small(cell: str) -> Decimal:
    """Marks a column of numbers that never reach a thousand, so that `33,333` is not ambiguous."""
    return cells.number(cell)


def whole(cell: str) -> int:
    value = cells.number(re.sub(r",0{1,2}$", "", cell))
    if value != value.to_integral_value():
        raise ValueError("it must be a whole number")
    return int(value)


def cause_of_invalid(error: Any) -> str:
    shown = (
        f"{error['input']}: " if isinstance(error["input"], Decimal | int) or error["type"] == "literal_error" else ""
    )
    return shown + str(error["msg"]).removeprefix("Value error, ").replace("Input should", "it must").replace(
        "Decimal input should", "it must"
    )


@dataclass(frozen=True)
class Layout:
    name: str
    required: Mapping[str, Parser]
    optional: Mapping[str, Parser]
    read: Callable[["Table"], None]
    unused: Sequence[str] = field(default=())  # columns that belong, and that we have no use for


class Table:
    _columns: list[tuple[str, int | None, Parser, bool]]  # (name, index in a row, parser, required)

    def __init__(self, layout: Layout, source: SourceFile, submission: Submission) -> None:
        self.layout, self.source, self.submission = layout, source, submission
        self._defaults: Mapping[str, str] = {}
        self._problems = 0

    def _cells(self) -> Iterator[tuple[int, list[str], str | None]]:
        """(row number, its cells, what is wrong with the row as a whole)."""
        raise NotImplementedError

    def number(self, cell: str, below_a_thousand: bool = False) -> Decimal:
        raise NotImplementedError

    def warn(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.submission.warnings.append(Problem(cause, self.source.name, row, column))

    def complain(self, row: int | None, column: str | None, cause: str) -> None:
        self._problems += 1
        self.submission.problems.append(Problem(cause, self.source.name, row, column))

    def _parse(self, parser: Parser, cell: str) -> Any:
        if parser is numeric or parser is small:
            return self.number(cell, parser is small)
        return parser(cell)

    def rows(self) -> Iterator[tuple[int, dict[str, Any], bool]]:
        """(row number, its values without the blanks, whether all of it could be read)."""
        for number, row, flaw in self._cells():
            if self._problems >= MAX_PROBLEMS:
                self.complain(number, None, "reading stopped here, after so many errors")
                return
            before, values = self._problems, {}
            if flaw:
                self.complain(number, None, flaw)
            for name, index, parser, required in self._columns:
                cell = (row[index].strip() if index is not None and index < len(row) else "") or self._defaults.get(
                    name
                )
                if cell:
                    try:
                        values[name] = self._parse(parser, cell)
                    except ValueError as error:
                        self.complain(number, name, f"{cell[:60]!r}: {error}")
                elif required:
                    self.complain(number, name, "it is blank")
            yield number, values, self._problems == before
