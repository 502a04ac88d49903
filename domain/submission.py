"""Facts on their way in: where each came from, and what is wrong with any of them."""

import re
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
    option: str | None = None  # the argument at fault, or the one that would help. Each door names it its own way.

    @property
    def rule(self) -> str | None:
        """The tariff rule or the ruling that the cause cites."""
        cited = re.findall(r"\((?:Rule|ruling) ([\w.-]+)\)", self.cause)
        return cited[-1] if cited else None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


class RefusedError(Exception):
    """Bad input or usage. Nothing was recorded."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = [Problem(problem) if isinstance(problem, str) else problem for problem in problems]
        super().__init__("\n".join(map(str, self.problems[:100])))


class NotFoundError(RefusedError):
    """What was asked about is not in the ledger."""


class ConflictError(RefusedError):
    """It is well formed, but the ledger as it stands does not allow it."""


class UnavailableError(RefusedError):
    """The ledger cannot be used just now."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"cannot use the ledger at {place}: {cause}")
        self.cause = cause


def bad_option(option: str, cause: str) -> RefusedError:
    return RefusedError(Problem(cause, option=option))


class Offer(NamedTuple):
    fact: Fact
    file: SourceFile
    row: int
    account_rows: Mapping[str, int] | None = None  # a form has a row for each account

    def problem(self, column: str | None, cause: str, option: str | None = None) -> Problem:
        return Problem(cause, self.file.name, self.row, column, option)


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
