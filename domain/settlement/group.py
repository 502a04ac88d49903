"""Projects that settle together, and what they know of the accounts that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property

from domain.bills import Bill
from domain.casework import ManualAdjustment
from domain.cutover import OpeningBalances
from domain.facts import AccountProfile
from domain.roster import Moves
from domain.settlement.books import Books, ProjectFacts
from domain.units import to_amount

Step = Bill | ManualAdjustment | OpeningBalances


@dataclass(frozen=True)
class GroupFacts:
    projects: Sequence[ProjectFacts]
    steps: Sequence[Step]  # of every project, host and satellite, from the first month to settle
    closed: frozenset[str]  # accounts whose final bill came before that month
    profile: Callable[[str, date], AccountProfile]
    moves: Moves

    @cached_property
    def usage_wh(self) -> dict[tuple[str, date], int]:
        """Of each account's bills of one day."""
        found: dict[tuple[str, date], int] = {}
        for bill in self.steps:
            if isinstance(bill, Bill) and bill.delivered_kwh:
                key = bill.account, bill.day
                found[key] = found.get(key, 0) + to_amount(bill.delivered_kwh, "kWh")
        return found


class Group:
    def __init__(self, facts: GroupFacts) -> None:
        self.facts = facts
        self.books = sorted(map(Books, facts.projects), key=lambda books: books.project.project)
        self.hosted = {books.host: books for books in self.books}
        self.closed = set(facts.closed)
        self.usage_wh = facts.usage_wh

    def of(self, project: str) -> Books:
        return next(books for books in self.books if books.project.project == project)

    def serving(self, account: str) -> list[Books]:
        """The projects whose governing form lists the account, while it is open."""
        return [books for books in self.books if account in books.members and not self.is_closed(account, books)]

    def is_closed(self, account: str, books: Books) -> bool:
        return account in self.closed or account in books.closed_before_opening

    def must_wait(self, account: str, books: Books, day: date) -> bool:
        """A moving member gets no share from its next host yet (23.10.d, 35.F.1.c). Rule 28 has no such wait."""
        moves = self.facts.moves
        if account not in moves or books.program.in_turn:
            return False
        exempt = {other.project.project for other in self.books if other.program.in_turn}
        return bool(moves.awaited(account, books.project.project, day) - exempt)

    def is_suspended(self, account: str, books: Books, day: date) -> bool:
        """35.C.2.a (ruling: 5000-kw)."""
        if not books.program.by_capacity:
            return False
        # A CDG host that it is moving from or to need not be in this group, and so never counts.
        hosts = (other for other in self.books if not other.standing.ended and other.program.by_capacity)
        kw = sum((other.allotted_kw(account) for other in hosts), Fraction(0))
        own = self.hosted.get(account)
        if own and own.project.interconnected_on <= day:
            kw += Fraction(own.project.ac_kw)
        return kw > books.docket.tariff.on(day).max_satellite_kw
