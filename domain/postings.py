"""Double entry. Each project keeps its own books, and a posting moves cents from one to another."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

Book = Literal[
    "value_stack",  # where credit is created
    "utility",  # bears a negative period
    "opening",  # what an earlier system handed over
    "manual",  # the other side of a manual adjustment
    "undivided",  # clearing: a period's shared value on its way to the banks
    "between_hosts",  # clearing: a closed satellite's banks, re-divided among its hosts (35.G.2.d)
    "host_bank",
    "bank",  # the bank of the posting's account
    "bill",  # the bill of the posting's account
    "fees",  # subscription fees collected and not yet paid to the host
    "host_payment",
    "admin_fee",
    "forfeited",
]


class Posting(NamedTuple):
    """A negative amount moves the other way: a negative price, or an adjustment downward."""

    kind: str
    source: Book
    target: Book
    account: str
    rule: str
    cents: int


def net(postings: Iterable[Posting], book: Book) -> int:
    """What the postings add to a book."""
    return sum(posting.cents * ((posting.target == book) - (posting.source == book)) for posting in postings)


def merged(postings: Iterable[Posting]) -> tuple[Posting, ...]:
    """Postings that differ only in amount become one, so that each has one explanation."""
    return difference(postings, ())


def difference(now: Iterable[Posting], before: Iterable[Posting]) -> tuple[Posting, ...]:
    """The postings that turn `before` into `now`."""
    change: dict[tuple[str, Book, Book, str, str], int] = defaultdict(int)
    for sign, postings in ((1, now), (-1, before)):
        for posting in postings:
            change[posting[:-1]] += sign * posting.cents
    return tuple(Posting(*key, cents) for key, cents in change.items() if cents)
