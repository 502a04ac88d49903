"""Facts on their way in: where each came from, and what is wrong with any of them."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from domain.facts import AccountProfile, Fact, ProjectProfile
from domain.series import Channel, Interval, Price
from domain.shelf import Shelf
from domain.terms import Utility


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
        self.place, self.cause = place, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.place, self.cause)


def bad_option(option: str, cause: str) -> RefusedError:
    return RefusedError(Problem(cause, option=option))


class Offer(NamedTuple):
    fact: Fact
    file: SourceFile
    row: int
    account_rows: Mapping[str, int] | None = None  # a form has a row for each account

    def problem(self, column: str | None, cause: str, option: str | None = None) -> Problem:
        return Problem(cause, self.file.name, self.row, column, option)


class Read(NamedTuple):
    interval: Interval
    file: SourceFile
    lacks: Channel | None = None  # the channel that its file says nothing of, and that is 0 here
    meter: str = ""

    def problem(self, column: str | None, cause: str, option: str | None = None) -> Problem:
        return Problem(cause, self.file.name, self.interval.row, column, option)


def shelf_of(fact: Fact) -> str:
    """Facts that are checked against each other share a shelf."""
    return "" if isinstance(fact, ProjectProfile) or fact.aggregate == "utility" else fact.owner


def room_for(fact: Fact) -> int:
    """On a shelf: that of about four reads, and one more for each of its rows."""
    fields = vars(fact)
    return 4 + len(fields.get("rows") or fields.get("prices") or ())


class Submission:
    def __init__(self, new_shelf: Callable[[], Shelf[Any]] = Shelf) -> None:
        self.new_shelf = new_shelf
        self.files: dict[SourceFile, None] = {}  # in order
        self.offers: Shelf[Offer] = new_shelf()
        self.reads: Shelf[Read] = new_shelf()  # by account
        self.prices: Shelf[tuple[Price, SourceFile]] = new_shelf()  # by zone
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        # What other rows may refer to.
        self.accounts: dict[str, Utility] = {}
        self.projects: dict[str, ProjectProfile] = {}
        # (noun, id) of accounts and projects on unreadable rows, so that one mistake gives one message.
        self.unreadable: set[tuple[str, str]] = set()
        self.metered: set[str] = set()  # the accounts that have reads
        self.downloaded: set[str] = set()  # those that a utility's download names
        self.stand_in: str | None = None  # for one of those, if it is not on file
        self.meters: frozenset[str] = frozenset()  # the ones that count, where an account has several

    def offer(self, offer: Offer) -> None:
        if isinstance(fact := offer.fact, AccountProfile):
            self.accounts[fact.account] = fact.utility
        elif isinstance(fact, ProjectProfile):
            self.projects[fact.project] = fact
        self.offers.add(shelf_of(fact), offer, room_for(fact))

    def offer_read(self, account: str, read: Read) -> None:
        self.metered.add(account)
        self.reads.add(account, read)
