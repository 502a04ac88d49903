"""Double entry. Each project keeps its own books, and a posting moves dollars or kWh from one to another."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from domain.units import Denomination, TimePeriod, Unit

Book = Literal[
    "value_stack",  # where credit is created
    "generation",  # the same, under net metering
    "utility",  # bears a negative period
    "opening",  # what an earlier system handed over
    "manual",  # the other side of a manual adjustment
    "undivided",  # clearing: a period's shared value on its way to the banks
    "between_hosts",  # clearing: a closed satellite's banks, re-divided among its hosts (35.G.2.d)
    "converted",  # kWh go in, and dollars come out at the posting's rate
    "host_bank",
    "bank",  # the bank of the posting's account
    "bill",  # the bill of the posting's account
    "usage",  # the net kWh on that bill: what a bank offset, and what is billed
    "customer",  # the source of what a customer is billed for: kWh, and the CBC
    "cbc",
    "fees",  # subscription fees collected and not yet paid to the host
    "host_payment",
    "admin_fee",
    "forfeited",
    "withheld",  # a pooled project's payments, while it is in arrears
    "pool",
    "program",  # the source of a credit that no project earned
    "paid",  # to the posting's account, apart from its bill
    "charged",
    "arrears",  # the past-due balance of the posting's account
]
# The others are the project's.
OF_AN_ACCOUNT: tuple[Book, ...] = (
    "bank",
    "bill",
    "usage",
    "customer",
    "paid",
    "arrears",
)
EARNED: tuple[Book, ...] = ("value_stack", "generation")


class Posting(NamedTuple):
    """A negative amount moves the other way: a negative price, or an adjustment downward."""

    kind: str
    source: Book
    target: Book
    account: str
    rule: str
    amount: int  # cents or watt-hours
    unit: Unit = "USD"
    tou: TimePeriod = ""
    rate: str = ""  # $/kWh, on both sides of a conversion

    @property
    def denomination(self) -> Denomination:
        return Denomination(self.unit, self.tou)

    @property
    def blank(self) -> "Posting":
        """All of it but the amount."""
        return Posting(*self[:5], 0, *self[6:])

    def into(self, book: Book) -> int:
        """What it adds to a book, in its own unit."""
        return self.amount * ((self.target == book) - (self.source == book))


def net(postings: Iterable[Posting], book: Book, unit: Unit = "USD") -> int:
    """What the postings of one unit add to a book."""
    return sum([p.amount * ((p.target == book) - (p.source == book)) for p in postings if p.unit == unit])


def merged(postings: Iterable[Posting]) -> tuple[Posting, ...]:
    """Postings that differ only in amount become one, so that each has one explanation."""
    alike: dict[tuple[object, ...], Posting] = {}
    for posting in postings:
        earlier = alike.get(key := (posting[:5], posting[6:]))
        alike[key] = earlier._replace(amount=earlier.amount + posting.amount) if earlier else posting
    return tuple(posting for posting in alike.values() if posting.amount)


def difference(now: Iterable[Posting], before: Iterable[Posting]) -> tuple[Posting, ...]:
    """The postings that turn `before` into `now`."""
    change: dict[Posting, int] = defaultdict(int)
    for sign, postings in ((1, now), (-1, before)):
        for posting in postings:
            change[posting.blank] += sign * posting.amount
    return tuple(Posting(*key[:5], amount, *key[6:]) for key, amount in change.items() if amount)
