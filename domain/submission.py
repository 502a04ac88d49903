"""Facts on their way in: where each came from, and what is wrong with any of them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.facts import Fact
from domain.series import Interval, Price


class SourceFile(NamedTuple):
    name: str
    sha256: str


class Problem(NamedTuple):
    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


class RefusedError(Exception):
    """Bad input or usage. Nothing was recorded."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = [Problem(problem) if isinstance(problem, str) else problem for problem in problems]
        super().__init__("\n".join(map(str, self.problems[:100])))


class Offer(NamedTuple):
    fact: Fact
    file: SourceFile
    row: int
    account_rows: Mapping[str, int] | None = None  # a form has a row for each account

    def problem(self, column: str | None, cause: str) -> Problem:
        return Problem(cause, self.file.name, self.row, column)


@dataclass
class Submission:
    files: list[SourceFile] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    reads: dict[str, list[tuple[Interval, SourceFile]]] = field(default_factory=lambda: defaultdict(list))
    prices: dict[str, list[tuple[Price, SourceFile]]] = field(default_factory=lambda: defaultdict(list))
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # (noun, id) of accounts and projects on unreadable rows, so that one mistake gives one message.
    unreadable: set[tuple[str, str]] = field(default_factory=set)
