"""What every step of a host's bill works on."""

from collections.abc import Iterable
from functools import cached_property

from domain.facts import AccountProfile
from domain.notices import Notice
from domain.postings import Book
from domain.reckoning import Step, closed
from domain.settlement.books import Books
from domain.settlement.group import Group
from domain.valuation.worksheet import Worksheet


class HostStep:
    def __init__(self, group: Group, books: Books, sheet: Worksheet) -> None:
        self.group = group
        self.books = books
        self.sheet = sheet
        self.docket = books.docket
        self.bill = sheet.bill
        self.day = sheet.bill.billed_on
        self.terms = books.docket.tariff.on(sheet.bill.period_start)

    @cached_property
    def host(self) -> AccountProfile:
        profile = self.group.facts.profile(self.books.host, self.bill.period_end)
        self.sheet.refs.add(profile.ref)
        return profile

    def post(self, kind: str, source: Book, target: Book, rule: str, cents: int, account: str = "") -> None:
        self.books.post(self.day, kind, source, target, account or self.books.host, rule, cents)

    def reckon(
        self, kind: str, source: Book, target: Book, rule: str, steps: Iterable[Step], cents: int | None = None
    ) -> int:
        """Post an amount, and record its arithmetic."""
        cents, shown = closed(steps, cents)
        self.sheet.reckonings[kind] = tuple(shown)
        self.sheet.refs.update(ref for each in shown for ref in each.refs)
        self.post(kind, source, target, rule, cents)
        return cents

    def notice(self, notice: Notice) -> None:
        self.sheet.notices.append(notice._replace(rule=self.docket.tariff.cite(notice.rule)))
