"""How a host's bill shares credit with the satellites: by the form, and by disbursement."""

from collections.abc import Mapping

from domain.calendar import BEGINNING, DAY
from domain.decisions import Disbursement, Withheld
from domain.facts import AllocationForm
from domain.money import WHOLE, money_text, split, to_cents
from domain.notices import Notice
from domain.postings import Book
from domain.settlement.books import Books
from domain.settlement.group import Group
from domain.settlement.host_step import HostStep
from domain.valuation.period import Allocation
from domain.valuation.personal import opted_in_for_personal_value
from domain.valuation.worksheet import Worksheet


class Sharing(HostStep):
    def __init__(self, group: Group, books: Books, sheet: Worksheet) -> None:
        super().__init__(group, books, sheet)
        self.withheld: dict[str, Withheld] = {}
        self.disbursements: list[Disbursement] = []

    def disburse(self) -> None:
        """Ruling: disbursement."""
        books, rule = self.books, self.books.program.rules.disbursement
        for request in self.docket.requests("disburse"):
            if not (books.standing.billed_on or BEGINNING) < request.received_on <= self.day:
                continue
            self.sheet.refs.add(request.ref)
            account, asked = request.account or "", to_cents(request.number)
            member = books in self.group.serving(account)
            paid = min(asked, books.host_bank.amount) if member else 0
            self.post("disbursement", "host_bank", "bank", rule, paid, account)
            self.disbursements.append(Disbursement(request.ref, account, paid))
            if paid < asked:
                cause = "the host bank ran out" if member else "the account is not a member"
                detail = f"{money_text(asked - paid)} of the {money_text(asked)} asked for on {request.day}"
                self.notice(Notice("unpaid_disbursement", rule, f"{detail} was not paid: {cause}", account))

    def annual_form(self) -> AllocationForm | None:
        """23.8.a (ruling: annual-form)."""
        last_start = self.books.standing.last_anniversary or BEGINNING
        for entry in reversed(self.docket.annual):
            due = entry.received_on + self.docket.tariff.on(entry.received_on).annual_form_days * DAY
            if last_start < due <= self.bill.period_start:  # one that came too late waits a year
                return self.docket.form(entry.ref)
        return None

    def allocation(self, form: AllocationForm | None) -> Allocation:
        """Ruling: host-share."""
        books, group = self.books, self.group
        rows = form.satellite_shares(books.host) if form else {}
        self.sheet.refs.update(used.ref for used in (form, books.form) if used)
        for account in rows:
            if account not in books.members:
                self.withheld[account] = "not_a_member"
            elif group.is_closed(account, books):
                self.withheld[account] = "closed"
            elif group.is_suspended(account, books, self.day):
                self.withheld[account] = "suspended"
            elif group.must_wait(account, books, self.day):
                self.withheld[account] = "moving"
        shares = {account: share for account, share in rows.items() if account not in self.withheld}
        if books.program.community:
            return Allocation(shares, shares, all_to_members=sum(rows.values()) == WHOLE)
        own = books.program.name == "on_site" and opted_in_for_personal_value(self.sheet, self.host)
        own |= books.program.name == "solar_for_all"  # 39.b.ii.a
        return Allocation(shares, {books.host: WHOLE} if own else None, all_to_members=False)

    def share_bank(self, kind: str, allocation: Allocation, rule: str) -> None:
        books = self.books
        for each, bank in books.host_banks.items() if allocation.shares else ():
            weights = {**allocation.shares, books.host: WHOLE - sum(allocation.shares.values())}
            for account, part in split(bank.amount, weights).items() if bank.amount else ():
                if account != books.host:
                    books.post(self.day, kind, "host_bank", "bank", account, rule, part, each)

    def divide(
        self, kind: str, source: Book, cents: int, shares: Mapping[str, int], rule: str, whole: int = WHOLE
    ) -> None:
        """Split among the satellites and the host, who holds the rest of `whole`."""
        if not cents:
            return
        parts = split(cents, {**shares, self.books.host: whole - sum(shares.values())})
        host_part = parts.pop(self.books.host)
        for account, part in parts.items():
            self.post(kind, source, "bank", rule, part, account)
        self.post(kind, source, "host_bank", rule, host_part)
