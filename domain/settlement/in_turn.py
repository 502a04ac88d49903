"""The credit that reaches a satellite's bill one host after another: kWh, and Remote Net Metering's dollars."""

from collections.abc import Sequence
from fractions import Fraction

from domain.bills import Bill
from domain.programs.remote_net_metering import precedence
from domain.settlement.books import Books, leftover_rule
from domain.settlement.conversion import convert, kwh_charges
from domain.settlement.group import Group
from domain.units import DENOMINATIONS, DOLLARS
from domain.valuation.worksheet import Worksheet


class InTurn:
    def __init__(self, group: Group, bill: Bill, owed_cents: int, billed_wh: int | None) -> None:
        self._group = group
        self.bill = bill
        self.owed_cents = owed_cents
        self.billed_wh = billed_wh
        self.owed_before: dict[str, int] = {}  # by remote host: what was left for its dollars
        self.sheets: dict[str, Worksheet] = {}  # by project, where kWh were converted
        self._room: Fraction | None = None  # the per-kWh charges not yet offset

    def credit(self, paying: Sequence[Books]) -> None:
        hosts = [books for books in paying if books.has_kwh or books.program.in_turn]
        for books in sorted(hosts, key=self._precedence) if len(hosts) > 1 else hosts:
            if self.owed_cents and books.reaches_kwh(self.bill.account):
                self._convert(books)
            if books.program.in_turn:
                self._pay_and_hand_back(books)

    def _precedence(self, books: Books) -> int:
        if not books.program.in_turn:
            return 0
        host = self._group.facts.profile(books.host, self.bill.period_end)
        return precedence(books.docket, host, self.bill.period_start)

    def _convert(self, books: Books) -> None:
        bill = self.bill
        sheet = self.sheets[books.project.project] = Worksheet(books.docket, books.facts.market, bill)
        profile = self._group.facts.profile(bill.account, bill.period_end)
        sheet.refs.add(profile.ref)
        if self._room is None:
            self._room = kwh_charges(sheet, profile, self.billed_wh)
        spent, cents = convert(books, sheet, profile, self._room, self.owed_cents, books.rule_of("satellite"))
        self._room -= spent
        self.owed_cents -= cents

    def _pay_and_hand_back(self, books: Books) -> None:
        """28.F.3.b.ii and 28.F.4.b.ii (ruling: leftovers)."""
        account, day = self.bill.account, self.bill.billed_on
        self.owed_before[books.project.project] = self.owed_cents
        books.top_up(day, account, DOLLARS, self.owed_cents)
        cents = min(self.owed_cents, books.held(account, DOLLARS))
        books.post(day, "bill_credit", "bank", "bill", account, "28.F.3.b.ii.b", cents)
        self.owed_cents -= cents
        for each in DENOMINATIONS:
            books.leftovers[each] = books.leftovers.get(each, 0) + books.held(account, each)
            books.move_bank(day, "unused", "host_bank", account, leftover_rule(each), each)
        books.forfeit_if_ended(day)
